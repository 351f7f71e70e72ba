"""How far cross-validation follows a grid, and what it says at the edge."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import regression
from sklearn.model_selection import KFold

from pie_sparse import PiELasso, PiELassoCV, pie_path

FAST = {"alphas": 20, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features)")


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"eps": 0.5}, "Lower eps"),
        ({"alphas": [0.5, 1], "sigmas": [1]}, "Add lower alphas"),
        ({"alphas": [1e-4, 1e-3], "sigmas": [1]}, "Add higher alphas"),
        ({"concavities": [1e-4, 1e-3, 0.03], "alphas": 30}, "highest concavity"),
    ],
)
def test_a_choice_on_the_edge_warns(grid, message):
    with pytest.warns(UserWarning, match=message):
        PiELassoCV(**grid).fit(*regression(60, 100))


def test_a_dense_truth_at_the_end_of_the_grid_does_not_warn():
    X, y = regression(500, 8)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert PiELassoCV().fit(X, y + X.sum(axis=1)).get_support().all()


def test_one_dominant_feature_does_not_hide_the_others():
    X, y = regression(100, 300, noise=0.1)
    y = y + 5000 * X[:, 0]
    assert PiELassoCV(eps=1e-7, rule="1se").fit(X, y).get_support()[[0, 3, 6]].all()
    with pytest.warns(UserWarning, match="Lower eps"):
        PiELassoCV().fit(X, y - 4000 * X[:, 0])


def test_large_models_are_fitted_while_they_help_and_not_far_beyond():
    X, y = regression(600, 250, noise=3.0)
    assert PiELassoCV(**FAST).fit(X, y).cv_results_["n_features"].max() < 200
    assert PiELassoCV(**FAST).fit(X, X.sum(axis=1)).get_support().all()


def test_the_scores_of_large_models_are_those_of_lone_fits():
    X, y = regression(240, 400, noise=1.0)
    y = y + 0.3 * X[:, 200:].sum(axis=1)
    tuned = PiELassoCV(alphas=30, concavities=[0.1], cv=3, tol=1e-10).fit(X, y)
    large = pd.DataFrame(tuned.cv_results_).query("n_features > 64")
    assert len(large) > 1
    train, test = next(KFold(3).split(X))
    for candidate in large.iloc[[0, -1]].itertuples():
        predictions = PiELasso(**candidate.params).fit(X[train], y[train]).predict(X[test])
        error = np.mean((predictions - y[test]) ** 2)
        assert -candidate.split0_test_score == pytest.approx(error, 1e-4)


def test_paths_end_early_but_lose_under_a_tenth_of_a_standard_error():
    X, y = regression(600, 250, noise=3.0)
    y = y + X[:, 50::8].sum(axis=1)
    tuned = PiELassoCV(alphas=40, eps=1e-3, concavities=[0.03, 3], cv=3, tol=1e-9).fit(X, y)
    for concavity, results in pd.DataFrame(tuned.cv_results_).groupby("concavity"):
        # Given alphas are all fitted, so these go on to the end of the automatic grid.
        alphas = pie_path(X, y, alphas=40, eps=1e-3, concavity=concavity).alphas
        whole = PiELassoCV(alphas=alphas, concavities=[concavity], cv=3).fit(X, y).cv_results_
        assert len(results) < len(whole["params"])
        best = whole["mean_test_score"].argmax()
        shortfall = whole["mean_test_score"][best] - results.mean_test_score.max()
        assert abs(shortfall) < 0.1 * whole["sem_test_score"][best]


def many_true(coef, noise, n=600, p=200):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    return X, X[:, : len(coef)] @ coef + noise * rng.standard_normal(n)


@pytest.mark.parametrize("alphas", [4, 9, 10])
def test_a_coarse_grid_goes_on_while_its_score_rises(alphas):
    X, y = many_true(0.97 ** np.arange(150), 0.05)
    assert PiELassoCV(alphas=alphas, cv=3).fit(X, y).get_support()[:120].all()


@pytest.mark.parametrize("concavity", [0.1, 1, 3])
def test_a_path_crosses_the_plateau_between_strong_and_weak_features(concavity):
    X, y = many_true(np.repeat([10, 0.1], [70, 60]), 0.1)
    assert PiELassoCV(concavities=[concavity], cv=3).fit(X, y).get_support()[:130].all()


def test_a_score_that_is_undefined_for_the_empty_model_ends_no_path():
    def correlation(model, X, y):
        return np.corrcoef(model.predict(X), y)[0, 1] if model.coef_.any() else np.nan

    X, y = many_true(np.ones(100), 0.5)
    assert PiELassoCV(alphas=40, cv=3, scoring=correlation).fit(X, y).best_score_ > 0.99


@pytest.mark.parametrize("n_unpenalised", [70, 150])
def test_many_unpenalised_features_do_not_cut_a_wide_search_short(n_unpenalised):
    X, y = many_true(np.r_[np.ones(160), np.zeros(20), np.ones(5)], 0.5)
    options = {"penalty_factor": np.arange(200) >= n_unpenalised, "alphas": 30, "cv": 3}
    default = PiELassoCV(**options).fit(X, y)
    wide = PiELassoCV(ridge="auto", **options).fit(X, y)
    assert wide.best_score_ >= default.best_score_ - 1e-3
