import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import classification, quick, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer

import pie_sparse as ps

NAMES = list("abcdefghijkl")


def frame():
    X, y = regression()
    return pd.DataFrame(X, columns=NAMES), y


@pytest.mark.parametrize("kind", [ps.PiELasso, quick(ps.PiELassoCV), quick(ps.PiELassoIC)])
@pytest.mark.parametrize("container", [dict, pd.Series])
def test_factors_go_by_name_and_omitted_names_get_one(kind, container):
    model = kind(penalty_factor=container({"l": 0.0, "a": np.inf})).fit(*frame())
    expected = kind(penalty_factor=np.r_[np.inf, np.ones(10), 0]).fit(*frame())
    assert_array_equal(model.coef_, expected.coef_)
    with pytest.raises(ValueError, match="penalty_factor names 'typo'"):
        kind(penalty_factor=container({"typo": 0.0, "a": 2.0})).fit(*frame())


def test_a_path_takes_factors_by_name():
    assert not ps.pie_path(*frame(), penalty_factor={"a": np.inf}).coefs[0].any()


def test_a_series_that_names_no_feature_is_read_by_position():
    factors = np.r_[np.inf, np.ones(11)]
    assert not ps.PiELasso(penalty_factor=pd.Series(factors)[::-1][::-1]).fit(*frame()).coef_[0]
    with pytest.warns(UserWarning, match="read by position"):
        assert not ps.PiELasso(penalty_factor=pd.Series(factors, NAMES)).fit(*regression()).coef_[0]


@pytest.mark.parametrize("kind", [ps.PiELassoCV, ps.PiELassoIC, ps.PiESVMCV])
def test_a_common_multiple_of_the_factors_changes_only_alpha(kind):
    X, y = (classification if kind is ps.PiESVMCV else regression)(60, 100)
    factors = np.linspace(0.5, 2, 100)
    one, other = (kind(alphas=20, penalty_factor=k * factors).fit(X, y) for k in (1, 1e-3))
    assert_allclose(other.coef_, one.coef_, atol=1e-4)
    assert_allclose([other.alpha_, other.sigma_], [1e3 * one.alpha_, one.sigma_])


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_a_text_column_is_named_with_a_remedy(container):
    X = container({"size": [1.0, 2, 3, 4], "city": ["Oslo", "Lima", "Oslo", "Pune"]})
    with pytest.raises(ValueError, match="Column 'city' of X .* 'Oslo'.*OneHotEncoder"):
        ps.PiELasso().fit(X, [1, 2, 3, 4])


def test_a_summary_keeps_each_name_on_one_line_and_speaks_of_the_fit():
    X, y = frame()
    model = ps.PiELasso(0.2).fit(X.rename(columns={"a": "two\nlines"}), y)
    text = str(model.set_params(alpha=7).summary())
    assert "\ntwo lines " in text
    assert "alpha=0.2," in text


def test_predicting_does_not_copy_a_csr_matrix():
    X = sparse.random(2000, 500, density=0.2, format="csr", random_state=0)
    model = ps.PiELasso(1e-3).fit(X, X @ np.eye(500)[0])
    tracemalloc.start()
    model.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.data.nbytes / 4


@pytest.mark.parametrize("kind", [ps.PiELogisticRegression, quick(ps.PiELogisticRegressionCV)])
def test_the_default_ridge_warns_of_small_columns_and_a_chosen_one_does_not(kind):
    X, y = classification()
    with pytest.warns(UserWarning, match="default ridge is large.*standardize=True"):
        kind().fit(0.01 * X, y)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kind(ridge=1e-3).fit(0.01 * X, y)
    assert not any("default ridge" in str(each.message) for each in caught)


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
        for text in (counts, TfidfTransformer().fit_transform(counts).toarray()):
            ps.PiELogisticRegression(1e-3).fit(container(text), counts[:, 30] > 0)


def test_a_long_summary_shows_each_class_s_largest_effects_and_folds_the_rest():
    X, y = classification(200, 60, n_classes=3)
    model = ps.PiELogisticRegression(1e-4, penalty_factor={"x0": 0}).fit(X, y)
    summary = model.summary()
    lines, frame = str(summary).splitlines(), pd.DataFrame(summary)
    assert len(lines) < 45 < len(frame)
    assert "200 rows" in lines[1]
    assert sum("(intercept)" in line for line in lines) == 3
    assert all(f" x{j} " in str(summary) for j in np.abs(model.effects_).argmax(axis=1))
    assert_allclose(frame.odds_ratio, np.exp(frame.coef))
    assert set(frame.feature[frame.unpenalised]) == {"x0"}
    assert "deviates" in frame
    assert not re.search("deviates|exact prox|convex", str(summary))
    assert "<details>" in summary._repr_html_()
