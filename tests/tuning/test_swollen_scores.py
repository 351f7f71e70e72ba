"""A huge part of the scores that no model changes decides no choice."""

import warnings

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose
from scipy.special import huber
from sklearn.model_selection import KFold

from pie_sparse import PiELassoCV, PiERegressor, PiERegressorCV

FAST = {"alphas": 12, "concavities": [0.1, 3], "cv": 3}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|seem to be ordered|kept no features)"
)


def coded(code):
    X, y = regression(150)
    y[[0, 1, 2, 3, 4, 70]] = code
    return X, y


def squared_error(model, X, y):
    return np.mean((X @ model.coef_ + model.intercept_ - y) ** 2)


@pytest.mark.parametrize("code", [-999, 999_999_999])
def test_codes_for_a_missing_target_change_no_rule_s_features(code):
    tuned = PiERegressorCV(loss="huber", delta=0.7, rule="1se", **FAST).fit(*coded(code))
    assert tuned.get_support(indices=True).tolist() == [0, 3, 6]
    assert -1 < tuned.best_score_ < 0
    assert tuned.summary().more["rules"]["n_features"].min() == 3


@pytest.mark.parametrize("is_explained", [False, True])
def test_huber_scores_lose_only_a_constant_and_only_for_unexplained_outliers(is_explained):
    X, y = coded(500) if not is_explained else regression(150)
    if is_explained:
        X[::10, 1] += 300
        y += X[:, 1]
    options = {"loss": "huber", "delta": 0.7, "standardize": False}
    results = PiERegressorCV(alphas=[1, 0.1, 0.01], sigmas=[1], **options).fit(X, y).cv_results_
    train, test = next(KFold(5).split(X))
    fits = [PiERegressor(**each, **options).fit(X[train], y[train]) for each in results["params"]]
    deviances = [2 * huber(0.7, y[test] - fit.predict(X[test])).mean() for fit in fits]
    constant = 0 if is_explained else 2 * huber(0.7, 500 - np.sort(y)[74]) * 5 / 30
    assert_allclose(results["split0_test_score"], constant - np.array(deviances), atol=1e-4)


@pytest.mark.parametrize("rule", ["min", "1se", "paired"])
def test_a_constant_in_the_score_changes_no_choice(rule):
    options = {"alphas": 8, "concavities": [3], "init_strategy": ["fixed", "adaptive"], "cv": 2}
    plain, swollen = (
        PiELassoCV(scoring=lambda *args, c=c: c - squared_error(*args), rule=rule, **options)
        for c in (0, -1e10)
    )
    assert swollen.fit(*regression()).best_index_ == plain.fit(*regression()).best_index_


def test_one_disastrous_candidate_makes_no_others_tie():
    def scoring(model, X, y):
        return -1e30 if model.coef_.all() else -squared_error(model, X, y)

    tuned = PiELassoCV(alphas=[10, 0.1, 0], sigmas=[1], scoring=scoring).fit(*regression())
    assert tuned.get_support(indices=True).tolist() == [0, 3, 6]


def test_a_given_score_that_outliers_swamp_warns():
    tuned = PiERegressorCV(loss="huber", delta=0.7, scoring="neg_mean_absolute_error")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        tuned.set_params(alphas=5, concavities=[1], cv=3).fit(*coded(999_999_999))
    assert tuned.get_support()[[0, 3, 6]].all()
    with pytest.warns(UserWarning, match="clearly beats.*rule='paired'"):
        tuned.choose(rule="1se")
    with pytest.warns(UserWarning, match="All the candidates score"):
        PiELassoCV(alphas=5, cv=2, scoring=lambda *args: -1e20 - squared_error(*args)).fit(
            *regression()
        )
