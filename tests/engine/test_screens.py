"""A screen may list too many columns, but never too few."""

import numpy as np
import pytest
from scipy import sparse

from pie_sparse._designs.columns import Scaling
from pie_sparse._designs.data import MANY_FITS, RowData
from pie_sparse._designs.design import Response
from pie_sparse._designs.screen import BoundedScreen


def awkward_columns(rng):
    """Heavy tails, units from 1e-6 to 1e6, means far from zero, and a few huge values."""
    X = rng.standard_t(3, (151, 603)) + rng.choice([0.0, 100.0], 603)
    X[rng.random(X.shape) < 0.001] *= 1e3
    return X * 10.0 ** rng.uniform(-6, 6, 603)


@pytest.mark.parametrize("n_fits", [1, MANY_FITS], ids=["drift", "drift and sketch"])
@pytest.mark.parametrize(
    "store",
    [np.asarray, np.asfortranarray, np.float32, lambda X: sparse.csc_array(np.maximum(X, 0.0))],
    ids=["C", "F", "float32", "sparse"],
)
def test_the_bounds_hold_as_the_derivatives_wander(store, n_fits):
    rng = np.random.default_rng(0)
    X, weights = store(awkward_columns(rng)), rng.choice([0.0, 0.01, 1.0, 30.0], 151)
    data = RowData(X, Response(np.zeros((1, 151)), weights))
    design = data.design(Scaling(centred=True, standardize=True), n_fits, False)
    screen, weights = design.new_screen(1), weights / weights.sum()
    assert isinstance(screen, BoundedScreen)
    columns = X.toarray() if sparse.issparse(X) else X.astype(float)
    columns = (columns - weights @ columns) / design.columns.scales
    errors, n_bounded = rng.standard_normal(151), 0
    for change in 10.0 ** rng.uniform(-9, 0.5, 60):
        errors = rng.uniform(0.8, 1.2) * errors + change * rng.standard_normal(151)
        screen.derivatives[0] = weights * (errors - weights @ errors)
        gradient = np.abs(screen.derivatives[0] @ columns)
        bar = np.sort(gradient)[-10] * (1.0 - 1e-9)
        suspects = screen.suspects[: screen.update(bar)]
        assert set(np.flatnonzero(gradient > bar)) <= set(suspects)
        if not screen.is_exact:
            n_bounded += 1
            assert (screen.bounds >= gradient - 1e-12 * gradient.max()).all()
    assert n_bounded > 20
