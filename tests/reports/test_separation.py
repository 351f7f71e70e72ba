"""A fit warns if its loss falls for ever along some columns, and names them."""

import re
import warnings

import numpy as np
import pytest
from helpers import survival_target
from scipy import sparse
from scipy.optimize import linprog

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error:.*(falls for ever|default ridge)")
MODELS = {
    "poisson": ps.PiERegressor(1e-3, loss="poisson"),
    "tweedie": ps.PiERegressor(1e-3, loss="tweedie"),
    "logistic": ps.PiELogisticRegression(1e-3, ridge=0),
    "cox": ps.PiECox(1e-3),
}


def factor_data(loss, empty_levels):
    """Dummies for the levels 1 to 3, and a number. Nothing happens at the `empty_levels`."""
    rng = np.random.default_rng(0)
    levels = np.arange(160) % 4
    X = np.c_[np.eye(4)[levels, 1:], rng.standard_normal(160)]
    counts = rng.poisson(np.exp(0.5 * X[:, 3])) * ~np.isin(levels, empty_levels)
    if loss == "cox":
        return X, survival_target(counts > 0, rng.exponential(size=160).round(1))
    return X, counts > 0 if loss == "logistic" else counts


def named(model, X, y, words):
    with pytest.warns(UserWarning, match=words) as caught:
        model.fit(X, y)
    (warning,) = caught
    return set(re.findall(r"'(x\d)'", str(warning.message)))


@pytest.mark.parametrize("loss", MODELS)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_an_empty_level_warns_whether_or_not_it_has_a_column(loss, container):
    def columns(empty_levels, words):
        X, y = factor_data(loss, empty_levels)
        return named(MODELS[loss], container(X), y, words)

    assert columns([0], "the columns .* together .* reference level") == {"x0", "x1", "x2"}
    assert columns([2], "the column '") == {"x1"}
    assert columns([1, 3], "the columns '.* their coefficients") == {"x0", "x2"}


@pytest.mark.parametrize("loss", MODELS)
def test_a_full_set_of_dummies_with_no_empty_level_is_silent(loss):
    X, y = factor_data(loss, [])
    X = np.c_[X, 1 - X[:, :3].sum(axis=1)]
    options = MODELS[loss].get_params() | {"feature_groups": [0, 0, 0, 1, 0], "alpha": 1e-5}
    assert type(MODELS[loss])(**options).fit(X, y).coef_.all()


def test_a_bound_or_a_firm_penalty_that_holds_the_coefficients_is_silent():
    X, y = factor_data("poisson", [0])
    ps.PiERegressor(1e-3, loss="poisson", bounds=(-2, 2)).fit(X, y)
    assert ps.PiERegressor(30, 1e3, loss="poisson").fit(X, y).coef_.all()


@pytest.mark.parametrize("ridge", [0, None])
def test_two_columns_whose_difference_orders_the_times_warn(ridge):
    X = np.random.default_rng(0).standard_normal((100, 2))
    y = survival_target(np.arange(100) % 5, np.exp(X[:, 1] - 2 * X[:, 0]))
    assert named(ps.PiECox(ridge=ridge), X, y, "together order the events") == {"x0", "x1"}


def test_an_unpenalised_cox_fit_warns_just_when_a_linear_programme_finds_separation():
    verdicts = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.integers(3, size=(12, 3)).astype(float)
        times, events, strata = rng.integers(5, size=12), rng.random(12) < 0.4, np.arange(12) % 2
        events[0] = True
        first, later = np.nonzero(
            events[:, None] & (times[:, None] <= times) & (strata[:, None] == strata)
        )
        gaps = X[first] - X[later]
        is_separable = linprog(-gaps.sum(axis=0), -gaps, 0 * first, bounds=(-1, 1)).fun < -1e-6
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ps.PiECox(0, ridge=0).fit(X, survival_target(events, times), strata=strata)
        assert any("for ever" in str(each.message) for each in caught) == is_separable, seed
        verdicts.append(is_separable)
    assert 5 < sum(verdicts) < 35


@pytest.mark.parametrize("loss", ["poisson", "cox"])
def test_sparse_dummies_are_named_as_dense_ones_are(loss):
    for empty_levels in ([2], [1, 3], [0, 1, 2]):
        X, y = factor_data(loss, empty_levels)
        dense = named(MODELS[loss], X, y, "falls for ever")
        assert named(MODELS[loss], sparse.csc_array(X), y, "falls for ever") == dense


def test_a_level_with_one_class_is_named_under_the_default_ridge_too():
    X, y = factor_data("logistic", [2])
    assert named(ps.PiELogisticRegression(1e-3), X, y, "falls for ever") == {"x1"}
    ps.PiELogisticRegression(1e-3).fit(*factor_data("logistic", []))
