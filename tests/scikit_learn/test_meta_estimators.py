"""The estimators inside scikit-learn's selectors, calibrators and searches."""

import pytest
from helpers import regression, wine
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV

import pie_sparse as ps

each_classifier = pytest.mark.parametrize(
    "model", [ps.PiESVM(), ps.PiESVM(loss="hinge"), ps.PiELogisticRegression()], ids=repr
)
pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|standard deviations)")


@each_classifier
def test_selectors_calibrators_and_searches_give_accurate_classifiers(model):
    X, y = wine()
    selector = SelectFromModel(model).fit(X, y)
    assert_array_equal(selector.get_support(), selector.estimator_.get_support())
    assert 3 < selector.get_support().sum() < 13
    assert RFE(model, n_features_to_select=5, step=4).fit(X, y).score(X, y) > 0.9
    assert CalibratedClassifierCV(model, cv=3).fit(X, y).score(X, y) > 0.95
    grid = ps.pie_param_grid(model, X, y, alphas=2, concavities=[1])
    assert GridSearchCV(model, grid, cv=3).fit(X, y).best_score_ > 0.9


def test_select_from_model_keeps_the_support():
    X, y = regression()
    assert SelectFromModel(ps.PiELasso()).fit(X, y).get_support(indices=True).tolist() == [0, 3, 6]


def test_effects_rank_features_whatever_their_units():
    X, y = regression()
    X[:, 0] *= 1e7
    for model in (ps.PiELasso(standardize=True), ps.PiELassoCV(standardize=True)):
        selector = SelectFromModel(model, importance_getter="effects_", max_features=2).fit(X, y)
        assert_array_equal(selector.get_support(indices=True), [0, 3])
        assert_allclose(selector.estimator_.effects_, selector.estimator_.coef_ * X.std(axis=0))
