"""Every estimator copes with columns of any mean and unit."""

import numpy as np
import pytest
from inputs.cases import (
    MODELS,
    assert_same,
    both_shapes,
    each,
    fitted,
    problem,
)
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import is_classifier

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix])
def test_huge_means_give_the_slopes_of_the_centred_data(model, p, container):
    X, y = problem(model, p)
    X = np.round(X * 1024) / 1024
    moved = X + 1e8 * (np.arange(p) % 3 == 0)
    other = fitted(model, container(moved), y if is_classifier(model) else y + 1e9)
    assert_same(other, fitted(model, X, y))


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix])
def test_standardize_makes_units_irrelevant(model, p, container):
    X, y = problem(model, p)
    units = np.geomspace(1e-8, 1e8, p)
    scaled = fitted(model, container(X * units), y, standardize=True)
    expected = fitted(model, X / X.std(axis=0), y, standardize=True)
    assert_allclose(scaled.coef_ * units * X.std(axis=0), expected.coef_, atol=2e-4)
    assert_allclose(scaled.intercept_, expected.intercept_, atol=2e-4)
