"""Constant and duplicated columns, constant targets, and tiny problems."""

import numpy as np
import pytest
from inputs.cases import (
    CROSS_VALIDATED,
    MODELS,
    PLAIN,
    ROWS,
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
def test_constant_columns_get_exactly_zero(model, p, container):
    X, y = problem(model, p)
    rounded = np.where(ROWS % 2, 0.1 + 0.2, 0.3)
    padded = np.c_[X, np.zeros(60), np.full(60, 0.1), rounded]
    result = fitted(model, container(padded), y, standardize=True)
    assert not result.coef_[..., p:].any()
    assert_allclose(result.coef_[..., :p], fitted(model, X, y, standardize=True).coef_, atol=2e-4)


@each(CROSS_VALIDATED)
def test_a_column_may_be_constant_within_a_fold(model):
    X, y = problem(model)
    result = fitted(model, np.c_[X, np.where(ROWS == 0, 5.0, 0.1)], y, standardize=True)
    assert np.isfinite(result.cv_results_["mean_test_score"]).all()


@each([model for model in MODELS if model.init_strategy == "adaptive"])
@both_shapes
def test_of_duplicated_columns_the_first_is_kept(model, p):
    X, y = problem(model, p)
    dummies = np.eye(3)[np.digitize(X[:, 6], [-0.5, 0.5])]
    support = fitted(model, np.c_[X, X[:, 0], -X[:, 3], dummies], y).get_support()
    assert support[0]
    assert not support[p : p + 2].any()


@each([model for model in MODELS if not is_classifier(model)])
@both_shapes
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_a_constant_target_gives_only_the_intercept(model, p):
    result = fitted(model, problem(model, p)[0], np.full(60, 0.1))
    assert not result.coef_.any()
    assert result.intercept_ == pytest.approx(0.1)


@each(PLAIN)
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_tiny_and_overfull_problems_have_the_usual_shapes(model):
    X, y = problem(model, 70)
    two = [y.argmin(), y.argmax()]
    for data in ((X[:, :1], y), (X[two], y[two]), (np.ones((60, 3)), y)):
        result = fitted(model, *data)
        assert result.coef_.shape[-1] == data[0].shape[1]
        assert np.isfinite(result.predict(data[0])).all()
    if getattr(model, "loss", None) != "hinge":
        assert fitted(model, X, y, alpha=1e-6, ridge=0.1).get_support().sum() > 60
