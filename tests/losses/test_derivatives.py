import numpy as np
import pytest
from numpy.testing import assert_allclose

from pie_sparse._designs.design import Response
from pie_sparse._losses import LOSSES

OPTIONS = {"huber": [{"delta": 0.7}], "cox": [{"ties": "breslow"}, {"ties": "efron"}]}


@pytest.mark.parametrize(
    ("name", "options"), [(n, o) for n in LOSSES for o in OPTIONS.get(n, [{}])]
)
def test_a_loss_agrees_with_its_derivatives_and_its_bound(name, options):
    rng, kind = np.random.default_rng(0), LOSSES[name]
    targets = {
        "regression": rng.gamma(2, size=(1, 30)) * (rng.random(30) > 0.3 * (name != "gamma")),
        "classification": 2 * np.eye(3)[:, rng.integers(3, size=30)] - 1,
        "survival": np.array([rng.integers(8, size=30), rng.random(30) < 0.7], float),
    }[kind.task]
    weights, offset = rng.uniform(0.5, 2, 30), None if name == "multinomial" else rng.random(30)
    loss = kind(**options).on(Response(targets, weights, offset, np.arange(30) % 2))
    z = rng.standard_normal((loss.width(len(targets)), 30))
    steps = 1e-6 * np.eye(z.size).reshape(-1, *z.shape)

    def at(z):
        return loss.evaluate(z), loss.gradient.ravel().copy()

    pairs = [(at(z + step), at(z - step)) for step in steps]
    assert_allclose(at(z)[1], [(up[0] - down[0]) / 2e-6 for up, down in pairs], atol=1e-6)
    hessian = np.empty((len(z), 30, len(z), 30))
    for output, row, other in np.ndindex(hessian.shape[:3]):
        loss.multiply(np.eye(30)[row], output, other, hessian[output, row, other])
    hessian = hessian.reshape(z.size, z.size)
    assert_allclose(hessian, [(up[1] - down[1]) / 2e-6 for up, down in pairs], atol=1e-6)
    assert (
        np.linalg.eigvalsh(
            hessian / np.tile(weights, len(z)) ** 0.5 / np.tile(weights, len(z))[:, None] ** 0.5
        )[-1]
        <= loss.max_curvature + 1e-9
    )
