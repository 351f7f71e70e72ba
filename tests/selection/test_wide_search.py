import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, real_data, reference, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Lasso
from sklearn.model_selection import cross_val_score

import pie_sparse as ps

WIDE = {"ridge": "auto", "guide": "auto", "alphas": 12, "random_state": 0, "cv": 3}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|kept no features|seem to be ordered)"
)


@pytest.mark.parametrize("guide", ["signs", "marginal"])
def test_a_guide_at_a_huge_sigma_is_the_lasso_on_signed_and_weighted_columns(guide):
    X, y = regression(60, 40, correlation=0.8)
    X = X * np.linspace(0.5, 2, 40)
    pulls = np.corrcoef(X.T, y)[-1, :-1]
    scales = pulls / abs(pulls).max() if guide == "marginal" else np.sign(pulls)
    expected = (
        Lasso(0.02, positive=True, tol=1e-12, max_iter=10**6).fit(X * scales, y).coef_ * scales
    )
    assert_allclose(
        ps.PiELasso(0.02e12, 1e12, guide=guide, tol=1e-10).fit(X, y).coef_, expected, atol=1e-6
    )


def test_a_guide_leaves_free_columns_alone_meets_bounds_and_only_weighs_a_group():
    X, y = regression(200, correlation=0.9)
    assert np.corrcoef(X[:, 3], y)[0, 1] > 0 == ps.PiELasso(guide="signs").fit(X, y).coef_[3]
    assert ps.PiELasso(guide="marginal", penalty_factor={"x3": 0}).fit(X, y).coef_[3] < -1
    assert ps.PiELasso(0.01, guide="signs", bounds=(None, {"x0": 0})).fit(X, y).coef_[0] == 0
    assert ps.PiELasso(0.01, guide="marginal", feature_groups={"g": [0, 3]}).fit(X, y).coef_[3] < -1


def test_each_fold_takes_its_guide_from_its_own_rows():
    X, y = regression(60, 100)
    tuned = ps.PiELassoCV(alphas=[0.02], sigmas=[0.5], guide=["marginal"]).fit(X, y)
    expected = cross_val_score(tuned.best_estimator_, X, y, scoring="neg_mean_squared_error").mean()
    assert (tuned.guide_, tuned.best_score_) == ("marginal", pytest.approx(expected, 1e-4))


@pytest.mark.parametrize(
    ("tuned", "data"),
    [
        (ps.PiELassoCV(**WIDE), regression(60, 40)),
        (ps.PiELogisticRegressionCV(**WIDE), classification()),
        (ps.PiESVMCV(**WIDE | {"alphas": 4, "concavities": [1]}, loss="hinge"), classification()),
        (ps.PiERegressorCV(**WIDE, loss="poisson"), generalised("poisson")),
        (ps.PiECoxCV(**WIDE), generalised("cox")),
    ],
    ids=["lasso", "logistic", "hinge", "poisson", "cox"],
)
def test_the_wide_search_has_the_lasso_and_ends_on_a_plain_model(tuned, data):
    results = pd.DataFrame(tuned.fit(*data).cv_results_)
    assert results.concavity.min() == 1e-4
    assert (results.param_ridge.nunique() > 1) == (getattr(tuned, "loss", "") != "hinge")
    assert results.fdr[results.param_guide.notna()].isna().all()
    assert_allclose(clone(tuned.best_estimator_).fit(*data).coef_, tuned.coef_, atol=1e-3)
    assert "The Lasso's best score is" in str(tuned.summary())


def test_the_wide_search_goes_on_where_many_small_effects_need_large_models():
    rng = np.random.default_rng(0)
    factor = rng.standard_normal(24)
    X = rng.standard_normal((24, 200)) + factor[:, None]
    options = {"alphas": 30, "concavities": [0.1], "cv": 3}
    plain, wide = (
        ps.PiELassoCV(ridge=ridge, **options).fit(X, factor) for ridge in ([0, 0.6], "auto")
    )
    assert plain.cv_results_["n_features"].max() < 24 < wide.cv_results_["n_features"].max()
    assert wide.best_score_ > plain.best_score_
    assert_allclose(clone(wide.best_estimator_).fit(X, factor).coef_, wide.coef_, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_paired_rule_is_the_sparsest_within_half_an_error_of_its_difference(seed):
    X, y = regression(60, 50, seed, noise=1.0 + 2 * seed)
    tuned = ps.PiELassoCV(rule="paired", alphas=30).fit(X, y)
    results = pd.DataFrame(tuned.cv_results_)
    folds, best = results.filter(regex="^split"), results.mean_test_score.idxmax()
    gaps = folds.loc[best] - folds
    close = results[
        (gaps.mean(axis=1) <= 0.5 * gaps.sem(axis=1))
        & ((results.n_features > 0) | (results.n_features[best] == 0))
    ]
    assert tuned.get_support().sum() == close.n_features.min()


@pytest.mark.parametrize(
    "choice", [{"rule": "1se"}, {"rule": "paired"}, {"max_features": 2}, {"max_fdr": 0.05}], ids=str
)
def test_choose_gives_what_a_new_fit_with_that_choice_would(choice):
    X, y = regression(60, 30, noise=1.5)
    chosen = ps.PiELassoCV(alphas=12).fit(X, y).choose(**choice)
    assert not hasattr(chosen, "coef_")
    assert_allclose(
        chosen.fit(X, y).coef_, ps.PiELassoCV(alphas=12, **choice).fit(X, y).coef_, atol=1e-4
    )
    raw = ps.ByVariable(ps.PiELassoCV(alphas=30, penalty_factor={"x9": 0})).fit(X, y)
    assert {"x0", "x9"} <= set(raw.choose(**choice).fit(X, y).selected_features_)


@pytest.mark.parametrize("name", ["prostate", "eyedata"])
def test_at_a_huge_sigma_the_false_discovery_rate_is_ncvreg_s(name):
    fits = reference("mfdr")[name]["fits"]
    alphas = [fit["lambda"] * 1e12 for fit in fits]
    tuned = ps.PiELassoCV(alphas=alphas, sigmas=[1e12], standardize=True, tol=1e-10).fit(
        *real_data(name)
    )
    assert_allclose(tuned.cv_results_["fdr"], [fit["mFDR"] for fit in fits], rtol=1e-6)
    assert tuned.fdr_ == tuned.cv_results_["fdr"][tuned.best_index_]


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "gamma", "cox", "groups"])
def test_the_expected_number_of_false_features_is_about_the_real_one(loss):
    real = expected = 0
    for seed in range(6):
        X, y = generalised(loss.replace("groups", "squared_error"), 200, 120, seed, correlation=0.0)
        if loss == "cox":
            y.time += 1e-4 * np.arange(200)
        grid = {"alphas": 10, "eps": 0.08, "concavities": [0.1], "cv": 2, "standardize": True}
        groups = {"feature_groups": np.arange(120) // 3} if loss == "groups" else {}
        tuned = (
            ps.PiECoxCV(**grid)
            if loss == "cox"
            else ps.PiERegressorCV(loss=loss.replace("groups", "squared_error"), **grid, **groups)
        )
        results = tuned.fit(X, y).cv_results_
        rows = (results["n_features"] >= 3) & (results["fdr"] < 0.9)
        real += (results["n_features"][rows] - 3).sum()
        expected += results["n_features"][rows] @ results["fdr"][rows]
    assert 0.7 * real < expected < 2.5 * real


def test_a_rate_needs_a_likelihood_and_no_guide():
    assert np.isnan(ps.PiESVMCV(alphas=5).fit(*classification()).fdr_)
    with pytest.raises(ValueError, match="max_fdr cannot take a loss that is no likelihood"):
        ps.PiESVMCV(max_fdr=0.1).fit(*classification())
    with pytest.raises(ValueError, match="guided candidate"):
        ps.PiELassoCV(alphas=5, max_fdr=0.1, guide="signs").fit(*regression())
    assert_array_equal(ps.PiELassoCV(max_fdr=0.1, **WIDE).fit(*regression()).guide_, None)


def test_class_weights_leave_no_false_discovery_rate():
    tuned = ps.PiELogisticRegressionCV(alphas=4, concavities=[1], class_weight="balanced")
    assert np.isnan(tuned.fit(*classification()).fdr_)
    with pytest.raises(ValueError, match="max_fdr cannot take class_weight"):
        tuned.set_params(max_fdr=0.1).fit(*classification())


def test_choices_and_guides_that_cannot_act_say_so():
    X, y = regression()
    tuned = ps.PiELassoCV(alphas=8, concavities=[0.1], max_features=2).fit(X, y)
    with pytest.warns(UserWarning, match="search had max_features=2"):
        tuned.choose(max_features=10)
    with pytest.warns(UserWarning, match="a block has no sign"):
        ps.PiELasso(guide="signs", shared_support=True).fit(X, np.c_[y, -y])
