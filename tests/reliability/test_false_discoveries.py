"""The estimated false discovery rate."""

import warnings

import numpy as np
import pytest
from helpers import classification, generalised, real_data, reference, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.stats import chi2

import pie_sparse as ps
from pie_sparse._tuning.chi_squares import weighted_tail

WIDE = {"ridge": "auto", "guide": "auto", "alphas": 12, "random_state": 0, "cv": 3}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|kept no features|seem to be ordered)"
)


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


def noisy_case(name, z, rng):
    """A tuner, and a response to `z` whose noise is neither the model's nor alike by output."""
    n = z.size
    grid = {"alphas": 12, "eps": 0.05, "concavities": [0.1], "cv": 2, "standardize": True}
    if name == "overdispersed":
        counts = rng.poisson(8 * np.exp(0.4 * z) * rng.gamma(2, 0.5, n))
        return ps.PiERegressorCV(loss="poisson", **grid), counts
    grid["shared_support"] = True
    if name == "softmax":
        utilities = np.outer(z, [1, -1, 0, 0]) + rng.gumbel([1, 1, -0.5, -0.5], size=(n, 4))
        return ps.PiELogisticRegressionCV(multi_class="multinomial", **grid), utilities.argmax(1)
    Y = z[:, None] + rng.standard_normal((n, 5))
    if name == "correlated":
        return ps.PiELassoCV(**grid), Y + 2 * rng.standard_normal((n, 1))
    return ps.PiELassoCV(**grid), Y * [20, 1, 1, 1, 3]


@pytest.mark.parametrize("name", ["overdispersed", "correlated", "scaled", "softmax"])
def test_the_rate_allows_for_the_noise_that_the_residuals_show(name):
    real = expected = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((200, 80))
        tuned, y = noisy_case(name, X[:, :3] @ [1, -1, 1], rng)
        results = tuned.fit(X, y).cv_results_
        rows = (results["n_features"] >= 3) & (results["n_features"] < 20)
        real += (results["n_features"][rows] - 3).sum()
        expected += results["n_features"][rows] @ results["fdr"][rows]
    assert 0.7 * real < expected < 1.8 * real


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix])
def test_a_shared_rate_is_that_of_simulated_scores_with_the_residuals_covariance(
    form, fit_intercept
):
    rng = np.random.default_rng(0)
    X, y = regression(100, 30, correlation=0.0, noise=1.0)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    Y = (y[:, None] + rng.standard_normal((100, 3))) * [3, 1, 0.5] + 2
    options = {"shared_support": True, "fit_intercept": fit_intercept}
    slope = 0.5 if fit_intercept else 0.95
    tuned = ps.PiELassoCV(alphas=[slope * 1e9], sigmas=[1e9], cv=2, **options).fit(form(X), Y)
    kept = tuned.get_support().sum()
    residuals = Y - tuned.predict(X)
    covariance = residuals.T @ residuals / (100 - kept - fit_intercept)
    scores = rng.multivariate_normal(np.zeros(3), covariance / 100, 100_000)
    expected = 30 * np.mean((scores**2).mean(axis=1) > slope**2)
    assert 0.05 < tuned.fdr_ < 1
    assert tuned.fdr_ == pytest.approx(expected / kept, rel=0.08)


@pytest.mark.parametrize("chance", [0.9, 0.3, 1e-3, 1e-12])
def test_the_weighted_tail_is_close_to_the_known_ones(chance):
    assert weighted_tail(2 * chi2.isf(chance, 6), np.array([2.0, 2.0, 0.0]), 3) == pytest.approx(
        chance, rel=0.02, abs=0
    )
    # With two degrees of freedom each, the terms are exponentials with the means 6 and 1.
    limit = -6 * np.log(chance)
    exact = (6 * np.exp(-limit / 6) - np.exp(-limit)) / 5
    assert weighted_tail(limit, np.array([3.0, 0.5]), 2) == pytest.approx(exact, rel=0.08, abs=0)


def test_one_overwhelming_feature_has_a_low_rate_at_every_threshold():
    X, y = regression(80, 500, correlation=0.0)
    X[:, 1] += 4 * (y > 1)
    tuned = ps.PiELogisticRegressionCV(alphas=12, concavities=[1, 3], cv=2, max_features=1)
    results = tuned.fit(X, y > 1).cv_results_
    assert tuned.get_support(indices=True).tolist() == [1]
    assert np.count_nonzero(results["n_features"] == 1) > 4
    assert results["fdr"][results["n_features"] == 1].max() < 1e-3


def test_a_guided_candidate_borrows_no_rate_from_another_with_its_features():
    tuned = ps.PiELassoCV(alphas=6, concavities=[1], guide=[None, "signs"])
    results = tuned.fit(*regression()).cv_results_
    assert_array_equal(np.isnan(results["fdr"]), results["param_guide"] == "signs")


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix])
def test_weights_that_are_shares_warn_only_where_a_rate_chooses(form):
    X, y = regression()
    shares = np.full(80, 1 / 80)
    tuned = ps.PiELassoCV(alphas=8, concavities=[1], max_fdr=0.1)
    with pytest.warns(UserWarning, match="max_fdr counts each row.*divide them by their mean"):
        tuned.fit(form(X), y, shares)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert tuned.fit(form(X), y, shares / shares.mean()).get_support()[[0, 3, 6]].all()
        assert "sample_weight" not in str(tuned.summary().more["rules"])
        tuned.fit(form(X), y, np.arange(80) % 4 == 0)
        tuned.set_params(max_fdr=None).fit(form(X), y, shares)
    assert "sample_weight" in str(tuned.summary().more["rules"])
    with pytest.warns(UserWarning, match="max_fdr counts each row"):
        tuned.choose(max_fdr=0.1)


@pytest.mark.parametrize("are_precisions", [False, True])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_rate_holds_under_weights_that_are_no_counts(are_precisions):
    n_false = n_true = 0
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((200, 100))
        weights = rng.lognormal(0, 1.2, 200)
        noise = rng.standard_normal(200) / (np.sqrt(weights) if are_precisions else 1)
        tuned = ps.PiELassoCV(alphas=30, concavities=[1], cv=3, max_fdr=0.1)
        support = tuned.fit(X, X[:, :4].sum(axis=1) + noise, 7 * weights).get_support()
        n_true += support[:4].sum()
        n_false += support[4:].sum()
    assert n_true >= 24
    assert n_false <= 0.1 * (n_true + n_false)
