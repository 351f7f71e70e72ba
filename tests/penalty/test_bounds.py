import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, only_convergence_warnings, orthonormal, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog, lsq_linear
from sklearn.base import clone, is_classifier

import pie_sparse as ps

SOLVERS = ["cd", "pg", "irl1"]
pytestmark = only_convergence_warnings


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("alpha", "sigma"), [(2, 1), (1, 2), (1, 0.2)])
def test_the_bounded_prox_is_that_of_a_grid_search(solver, alpha, sigma):
    rng = np.random.default_rng(0)
    tau = rng.uniform(-4, 4, 150)
    lower = -rng.choice([0, 0.3, 1, 9], 150)
    upper = rng.choice([0, 0.2, 0.8, 9], 150)
    model = ps.PiELasso(alpha, sigma, solver=solver, bounds=(lower, upper), tol=1e-10).fit(
        *orthonormal(tau)
    )
    grid = np.linspace(-5, 5, 20_001)[:, None].clip(lower, upper)
    values = 0.5 * (grid - tau) ** 2 - alpha * np.expm1(-abs(grid) / sigma)
    assert_allclose(model.coef_, grid[values.argmin(axis=0), range(150)], atol=1e-3)
    assert (
        alpha < sigma**2
        or (model.coef_ != 0).sum() < (ps.pie_prox(tau, alpha, sigma).clip(lower, upper) != 0).sum()
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", [0.0, 0.1, 3.0])
def test_a_fixed_start_reaches_the_limit_of_the_bounded_iteration(solver, start):
    tau = np.linspace(0.01, 6, 120)
    x = np.full(120, min(start, 0.25))
    for _ in range(2000):
        x = (tau - 5 * np.exp(-x / 0.2)).clip(0, 0.25)
    options = {"solver": solver, "init_strategy": "fixed", "init_value": start, "bounds": (0, 0.25)}
    assert_allclose(ps.PiELasso(1, 0.2, **options).fit(*orthonormal(tau)).coef_, x, atol=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_without_a_penalty_it_is_bounded_least_squares_even_on_copies(solver):
    X, y = regression(correlation=0.8)
    X[:, 1] = X[:, 0]
    model = ps.PiELasso(0, solver=solver, bounds=(-0.4, 0.7), fit_intercept=False, tol=1e-10).fit(
        X, y
    )
    assert_allclose(model.coef_, lsq_linear(X, y, (-0.4, 0.7), tol=1e-14).x, atol=1e-6)


@pytest.mark.parametrize("strategy", ["adaptive", "fixed"])
def test_the_bounded_hinge_matches_the_linear_programme(strategy):
    X, y = classification(50, 20)
    margins = (2 * y - 1)[:, None] * X
    signs = 2 * y - 1
    bounds = [(0, 0.4)] * 20 + [(0, 0.2)] * 20 + [(0, None)] * 50 + [(None, None)]
    costs = np.r_[np.full(40, 0.02), np.full(50, 0.02), 0]
    expected = linprog(
        costs, -np.c_[margins, -margins, np.eye(50), signs], -np.ones(50), bounds=bounds
    )
    model = ps.PiESVM(0.02e10, 1e10, loss="hinge", bounds=(-0.2, 0.4), init_strategy=strategy).fit(
        X, y
    )
    assert model.objective_ == pytest.approx(expected.fun, 1e-6)


@pytest.mark.parametrize(
    "model",
    [
        ps.PiELasso(0.01, 0.05, local_search=True),
        ps.PiELassoCV(alphas=10),
        ps.PiELassoIC(),
        ps.PiESVM(loss="hinge"),
        ps.PiELogisticRegression(multi_class="multinomial"),
        ps.PiERegressor(loss="poisson"),
        ps.PiECox(),
    ],
    ids=repr,
)
def test_bounds_hold_in_the_user_s_units_and_positive_is_a_case_of_them(model):
    loss = "cox" if isinstance(model, ps.PiECox) else "poisson"
    X, y = classification(150, n_classes=3) if is_classifier(model) else generalised(loss, 150)
    X = pd.DataFrame(np.c_[X * 100, np.ones(150)]).add_prefix("f")
    upper = pd.Series({"f0": 0.003, "f12": 1.0})
    fitted = clone(model).set_params(bounds=(-0.002, upper), standardize=True).fit(X, y)
    assert fitted.coef_[..., 0].max() == pytest.approx(0.003, 1e-12)
    assert fitted.coef_[..., 0].max() <= 0.003
    assert fitted.coef_.min() >= -0.002
    assert not fitted.coef_[..., 12].any()
    assert upper.tolist() == [0.003, 1.0]
    pair = [
        clone(fitted).set_params(bounds=b, positive=b is None).fit(X, y) for b in (None, (0, None))
    ]
    assert_array_equal(pair[0].coef_, pair[1].coef_)


def test_the_first_alpha_of_a_bounded_path_is_the_least_with_an_empty_model():
    options = {"sigma": 0.05, "bounds": (-0.2, 0.2)}
    first = ps.pie_path(*regression(), alphas=1, **options).alphas[0]
    path = ps.pie_path(*regression(), alphas=[first, 0.999 * first], **options)
    assert path.coefs.any(axis=0).tolist() == [False, True]


def test_a_bounded_fit_can_be_certified():
    X, y = regression(30, 8, correlation=0.9)
    proof = ps.certify(ps.PiELasso(0.05, 0.1, bounds=(-0.5, 1)).fit(X, y), X, y)
    assert proof.proved
    assert (proof.coef.min(), proof.coef.max()) == (-0.5, 1)


@pytest.mark.parametrize(
    "bounds", [(0.5, 1), (-1, -0.1), (np.nan, 1), (0, [1, 2]), 3, (0, {"typo": 1})], ids=str
)
def test_bad_bounds_are_named(bounds):
    with pytest.raises(ValueError, match="bounds"):
        ps.PiELasso(bounds=bounds).fit(*regression())
