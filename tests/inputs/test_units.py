"""Every estimator copes with columns of any mean and unit."""

import numpy as np
import pytest
from helpers import survival_target
from inputs.cases import (
    assert_same,
    both_shapes,
    each_model_with,
    fitted,
    inner,
    loss_of,
    problem,
)
from numpy.testing import assert_allclose
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


def far_from_zero(model, y):
    """The target plus 1e9, for the losses whose slopes that leaves alone."""
    if loss_of(model) == "cox":
        return survival_target(y.event, y.time + 1e9)
    return y + 1e9 if loss_of(model) in ("squared_error", "huber") else y


@each_model_with("container", np.asarray, sparse.csc_matrix)
@both_shapes
def test_huge_means_give_the_slopes_of_the_centred_data(model, p, container):
    X, y = problem(model, p)
    X = np.round(X * 1024) / 1024
    moved = X + 1e8 * (np.arange(p) % 3 == 0)
    assert_same(fitted(model, container(moved), far_from_zero(model, y)), fitted(model, X, y))


@each_model_with("container", np.asarray, sparse.csc_matrix)
@both_shapes
def test_standardize_makes_units_irrelevant(model, p, container):
    X, y = problem(model, p)
    units = np.geomspace(1e-8, 1e8, p)
    scaled = inner(fitted(model, container(X * units), y, standardize=True))
    expected = inner(fitted(model, X / X.std(axis=0), y, standardize=True))
    assert_allclose(scaled.coef_ * units * X.std(axis=0), expected.coef_, atol=2e-4)
    assert_allclose(scaled.intercept_, expected.intercept_, atol=2e-4)
