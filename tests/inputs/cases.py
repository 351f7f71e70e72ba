"""The estimators and problems that the tests of awkward input share."""

import numpy as np
import pytest
from helpers import classification, generalised, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier

import pie_sparse as ps

ROWS = np.arange(60)
FOLDS = [(ROWS[k != ROWS % 3], ROWS[k == ROWS % 3]) for k in range(3)]
GRID = {"alphas": 6, "eps": 0.05, "concavities": [0.1, 3]}
GROUPS = {"pair": [2, 3], "triple": [4, 5, 6]}
LEAST_SQUARES = [
    ps.PiELasso(0.05, 0.2),
    ps.PiELasso(0.05, 0.2, solver="pg"),
    ps.PiELasso(0.05, 0.2, solver="irl1"),
    ps.PiELasso(0.05, 0.2, solver="irl1", init_strategy="fixed"),
    ps.PiELasso(0.05, 0.2, local_search=True),
    ps.PiELasso(0.05, 0.2, feature_groups=GROUPS),
    ps.ByVariable(ps.PiELasso(0.05, 0.2)),
]
PLAIN = [
    *LEAST_SQUARES,
    ps.PiESVM(0.04, 0.5),
    ps.PiESVM(0.04, 0.5, loss="hinge"),
    ps.PiELogisticRegression(0.03, class_weight="balanced"),
    ps.PiELogisticRegression(0.03, multi_class="multinomial"),
    ps.PiELogisticRegression(0.03, feature_groups=GROUPS),
    ps.ByVariable(ps.PiELogisticRegression(0.03)),
    ps.PiERegressor(0.05, 0.2, loss="huber"),
    ps.PiERegressor(0.05, 0.2, loss="poisson"),
    ps.PiECox(0.05, 0.5),
]
CROSS_VALIDATED = [
    ps.PiELassoCV(cv=FOLDS, **GRID),
    ps.PiESVMCV(cv=FOLDS, class_weight="balanced", **GRID),
    ps.PiELogisticRegressionCV(cv=FOLDS, **GRID),
    ps.PiERegressorCV(cv=FOLDS, loss="poisson", **GRID),
    ps.PiECoxCV(cv=FOLDS, **GRID),
]
MODELS = [*PLAIN, *CROSS_VALIDATED, ps.PiELassoIC(**GRID)]


def is_by_variable(model):
    return isinstance(model, ps.ByVariable)


def inner(model):
    """The estimator that has the penalty and the coefficients."""
    return getattr(model, "estimator_", model.estimator) if is_by_variable(model) else model


def loss_of(model):
    model = inner(model)
    if isinstance(model, ps.PiECox | ps.PiECoxCV):
        return "cox"
    if getattr(model, "multi_class", None) == "multinomial":
        return "multinomial"
    return getattr(model, "loss", "logistic" if is_classifier(model) else "squared_error")


CLASSIFIERS = [model for model in MODELS if is_classifier(model)]
SURVIVAL = [model for model in MODELS if loss_of(model) == "cox"]
REGRESSORS = [model for model in MODELS if model not in CLASSIFIERS + SURVIVAL]


def name_of(value):
    if not hasattr(value, "fit"):
        return None
    shown = clone(value).set_params(cv=3) if hasattr(value, "cv") else value
    return " ".join(repr(shown).split())


def each(models):
    return pytest.mark.parametrize("model", models, ids=name_of)


def each_model_with(name, always, unless_by_variable):
    """Every model with both values, but ByVariable is always dense and standardised."""
    pairs = [(model, always) for model in MODELS]
    pairs += [(model, unless_by_variable) for model in MODELS if not is_by_variable(model)]
    return pytest.mark.parametrize(("model", name), pairs, ids=name_of)


both_shapes = pytest.mark.parametrize("p", [10, 70])


def problem(model, p=10):
    loss = loss_of(model)
    if loss in ("poisson", "cox"):
        return generalised(loss, 60, p)
    if is_classifier(model):
        return classification(60, p, n_classes=3 if loss == "multinomial" else 2)
    return regression(60, p)


def fitted(model, *data, **changes):
    model = clone(model)
    inner(model).set_params(**changes)
    return model.fit(*data)


def assert_same(model, other, atol=2e-4):
    assert_array_equal(model.get_support(), other.get_support())
    assert_allclose(inner(model).coef_, inner(other).coef_, atol=atol)
