"""Every estimator reads weights as repeated rows, in any order."""

import numpy as np
import pytest
from inputs.cases import (
    FOLDS,
    PLAIN,
    ROWS,
    assert_same,
    both_shapes,
    each,
    each_model_with,
    fitted,
    problem,
)

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each_model_with("standardize", True, False)
@both_shapes
def test_integer_weights_equal_repeated_rows(model, p, standardize):
    X, y = problem(model, p)
    weights = np.random.default_rng(0).integers(0, 4, 60)
    rows = np.repeat(ROWS, weights)
    given = weights * 1.0
    before = X.copy(), y.copy(), given.copy()
    weighted = fitted(model, X, y, given, standardize=standardize)
    folds = [tuple(np.flatnonzero(np.isin(rows, part)) for part in fold) for fold in FOLDS]
    changes = {"standardize": standardize, **({"cv": folds} if hasattr(model, "cv") else {})}
    assert_same(weighted, fitted(model, X[rows], y[rows], **changes))
    if not isinstance(model, ps.PiELassoIC):
        assert_same(weighted, fitted(model, X, y, 1000 * given, standardize=standardize))
    assert all(map(np.array_equal, before, (X, y, given)))


@each(PLAIN)
@both_shapes
def test_row_order_changes_nothing(model, p):
    X, y = problem(model, p)
    assert_same(fitted(model, X[::-1], y[::-1]), fitted(model, X, y))
