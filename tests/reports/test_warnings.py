"""A doubtful fit warns with its cause and a remedy."""

import re
import warnings

import numpy as np
import pytest
from helpers import classification, regression
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|standard deviations)")


@pytest.mark.parametrize("model", [ps.PiESVM(), ps.PiESVMCV(alphas=3, concavities=[1])], ids=repr)
def test_an_empty_hinge_model_on_a_rare_class_points_to_class_weight(model):
    X, score = regression(600, 8, noise=6.0)
    with pytest.warns(UserWarning, match="class_weight='balanced'"):
        model.set_params(loss="hinge").fit(X, score > np.quantile(score, 0.97))


def test_the_empty_model_warning_claims_no_bound_for_a_fixed_start():
    with pytest.warns(UserWarning, match="own limit can differ"):
        ps.PiELasso(50, 0.1, init_strategy="fixed", init_value=0).fit(*regression())


@pytest.mark.parametrize("sigma", [0.01, 1.0, 100.0])
def test_an_empty_model_warns_with_the_largest_useful_alpha(sigma):
    X, y = regression()
    with pytest.warns(UserWarning, match="kept no features") as caught:
        ps.PiELasso(1e4, sigma).fit(X, y)
    assert caught[0].filename == __file__
    largest = float(re.search(r"above ([\d.]+),", str(caught[0].message))[1])
    assert ps.PiELasso(0.99 * largest, sigma).fit(X, y).coef_.any()
    with pytest.warns(UserWarning, match="kept no features"):
        ps.PiELasso(1.01 * largest, sigma).fit(X, y)


def test_very_different_spreads_warn_only_if_standardize_is_not_set():
    X, y = regression()
    X[:, 1] *= 1000
    with pytest.warns(UserWarning, match="standardize=True"):
        ps.PiELasso().fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ps.PiELasso(standardize=False).fit(X, y)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_mixed_units_warn_but_words_and_levels_do_not(container):
    rng = np.random.default_rng(0)
    levels = np.eye(4)[np.r_[0, rng.integers(1, 4, 49_999)]]
    counts = rng.poisson(30.0 / np.arange(1, 801) ** 1.3, (600, 800))
    with pytest.warns(UserWarning, match="standard deviations run from"):
        ps.PiESVM().fit(container(np.c_[levels, rng.normal(5e4, 1e4, 50_000)]), levels[:, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ps.PiESVM().fit(container(levels), levels[:, 1])
        warnings.filterwarnings("ignore", ".*default ridge")  # It does cost much on TF-IDF.
        for text in (counts, TfidfTransformer().fit_transform(counts).toarray()):
            ps.PiELogisticRegression(1e-3).fit(container(text), counts[:, 30] > 0)


def test_a_fit_above_the_empty_model_warns_with_the_cause():
    with pytest.warns(UserWarning, match="above the empty model's 1. IRL1's fixed start"):
        ps.PiESVM(1, 0.1, solver="irl1", init_strategy="fixed").fit(*classification())
    X, y = regression()
    X[:, 1] = X[:, 0] + 0.01 * y
    warm = ps.PiELasso(0, 1e-4, warm_start=True).fit(X, y)
    with pytest.warns(UserWarning, match="above the empty model's .* warm_start=False"):
        warm.set_params(alpha=10).fit(X, y)
