"""The estimators and problems that the tests of awkward input share."""

import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier

import pie_sparse as ps

ROWS = np.arange(60)
FOLDS = [(ROWS[k != ROWS % 3], ROWS[k == ROWS % 3]) for k in range(3)]
GRID = {"alphas": 6, "eps": 0.05, "concavities": [0.1, 3]}
PLAIN = [
    ps.PiELasso(0.05, 0.2),
    ps.PiELasso(0.05, 0.2, solver="pg"),
    ps.PiELasso(0.05, 0.2, solver="irl1"),
    ps.PiELasso(0.05, 0.2, solver="irl1", init_strategy="fixed"),
    ps.PiELasso(0.05, 0.2, local_search=True),
    ps.PiESVM(0.04, 0.5),
    ps.PiESVM(0.04, 0.5, loss="hinge"),
    ps.PiELogisticRegression(0.03, class_weight="balanced"),
]
CROSS_VALIDATED = [
    ps.PiELassoCV(cv=FOLDS, **GRID),
    ps.PiESVMCV(cv=FOLDS, class_weight="balanced", **GRID),
    ps.PiELogisticRegressionCV(cv=FOLDS, **GRID),
]
MODELS = [*PLAIN, *CROSS_VALIDATED, ps.PiELassoIC(**GRID), ps.PiERegressor(0.05, 0.2, loss="huber")]


def name_of(value):
    return repr(clone(value).set_params(cv=3) if hasattr(value, "cv") else value).replace("\n", "")


def each(models):
    return pytest.mark.parametrize("model", models, ids=name_of)


both_shapes = pytest.mark.parametrize("p", [10, 70])


def problem(model, p=10):
    return (classification if is_classifier(model) else regression)(60, p)


def fitted(model, *data, **changes):
    return clone(model).set_params(**changes).fit(*data)


def assert_same(model, other, atol=2e-4):
    assert_array_equal(model.get_support(), other.get_support())
    assert_allclose(model.coef_, other.coef_, atol=atol)
