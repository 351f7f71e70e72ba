import numpy as np
import pandas as pd
import pytest
from helpers import classification
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import scale

from pie_sparse import PiELogisticRegression, PiESVM, pie_param_grid

each = pytest.mark.parametrize(
    "model", [PiESVM(), PiESVM(loss="hinge"), PiELogisticRegression()], ids=repr
)


def wine():
    X, y = load_wine(return_X_y=True)
    return scale(X), y


@each
def test_one_vs_rest_is_a_binary_fit_for_each_class_with_any_n_jobs(model):
    X, y = wine()
    together = clone(model).set_params(n_jobs=2).fit(X, y)
    alone = [clone(model).fit(X, y == label) for label in range(3)]
    assert_array_equal(together.coef_, [binary.coef_[0] for binary in alone])
    assert_allclose(
        together.decision_function(X).T, [binary.decision_function(X) for binary in alone]
    )
    assert pd.DataFrame(together.summary())["class"].unique().tolist() == [0, 1, 2]


@each
def test_class_weights_are_sample_weights(model):
    X, y = classification(90, n_classes=3)
    y = y == 0
    for class_weight in ("balanced", {True: 2}):
        weighted = clone(model).set_params(class_weight=class_weight).fit(X, y)
        assert_allclose(weighted.coef_, clone(model).fit(X, y, 1 + y).coef_, atol=1e-6)


@each
def test_it_works_inside_scikit_learn_meta_estimators(model):
    X, y = wine()
    selector = SelectFromModel(model).fit(X, y)
    assert_array_equal(selector.get_support(), selector.estimator_.get_support())
    assert 3 < selector.get_support().sum() < 13
    assert RFE(model, n_features_to_select=5, step=4).fit(X, y).score(X, y) > 0.9
    assert CalibratedClassifierCV(model, cv=3).fit(X, y).score(X, y) > 0.95
    grid = pie_param_grid(model, X, y, alphas=2, concavities=[1])
    assert GridSearchCV(model, grid, cv=3).fit(X, y).best_score_ > 0.9


@each
def test_a_class_left_with_no_feature_is_named(model):
    X, y = classification(300, n_classes=3)
    with pytest.warns(UserWarning, match="kept no features for class 'mid'"):
        clone(model).set_params(alpha=0.2).fit(X, np.array(["low", "mid", "top"])[y])


@each
def test_a_warm_start_with_other_classes_is_cold(model):
    X, y = wine()
    warm = clone(model).set_params(warm_start=True).fit(X, y)
    assert_array_equal(warm.fit(X, y == 1).coef_, clone(model).fit(X, y == 1).coef_)
    objective = warm.objective_
    assert warm.fit(X, y == 1).objective_ <= objective + 1e-9


def test_probabilities_are_the_logistic_function_of_the_scores():
    X, y = wine()
    binary, multiple = PiELogisticRegression().fit(X, y == 0), PiELogisticRegression().fit(X, y)
    assert_allclose(binary.predict_proba(X)[:, 1], expit(binary.decision_function(X)))
    odds = expit(multiple.decision_function(X))
    assert_allclose(multiple.predict_proba(X), odds / odds.sum(axis=1, keepdims=True))
    assert np.isfinite(multiple.predict_log_proba(X * 1e4)).all()


@each
def test_separable_classes_give_finite_coefficients(model):
    X, _ = classification()
    model = clone(model).fit(X, X[:, 0] > 0)
    assert np.abs(model.coef_).max() < 1e3
    assert model.score(X, X[:, 0] > 0) > 0.95


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_logistic_regression_says_when_there_is_no_minimum(solver):
    X, _ = classification()
    with pytest.warns(ConvergenceWarning, match="no minimum.*Set ridge"):
        model = PiELogisticRegression(ridge=0, solver=solver).fit(X, X[:, 0] > 0)
    assert np.isfinite(model.coef_).all()


@pytest.mark.parametrize(
    "option", [{"solver": "cd"}, {"solver": "pg"}, {"ridge": 0.1}, {"local_search": True}]
)
def test_the_hinge_refuses_what_cannot_work_and_says_what_to_use(option):
    with pytest.raises(ValueError, match=f"cannot take {next(iter(option))}.*squared_hinge"):
        PiESVM(loss="hinge", **option).fit(*classification())


@each
def test_one_class_and_continuous_targets_are_refused(model):
    X, y = classification()
    with pytest.raises(ValueError, match="only one class"):
        model.fit(X, y, sample_weight=y)
    with pytest.raises(ValueError, match="continuous"):
        model.fit(X, X[:, 0])
    with pytest.raises(ValueError, match=r"class_weight names \['a'\]"):
        clone(model).set_params(class_weight={"a": 2}).fit(X, y)


@each
def test_running_out_of_iterations_warns(model):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        clone(model).set_params(alpha=1e-3, max_iter=1).fit(*classification(200, 600))
