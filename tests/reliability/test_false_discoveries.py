"""The estimated false discovery rate."""

import numpy as np
import pytest
from helpers import classification, generalised, real_data, reference, regression
from numpy.testing import assert_allclose, assert_array_equal

import pie_sparse as ps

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
