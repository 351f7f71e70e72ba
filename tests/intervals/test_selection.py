"""What the intervals do about the search for features, and where the data set no bounds."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import curved_table, regression, response, survival_target
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from pie_sparse import (
    ByVariable,
    PiECox,
    PiELasso,
    PiELassoIC,
    PiELogisticRegression,
    PiERegressor,
    confidence_intervals,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def lasso(**options):
    return PiELasso(0.1, 0.5, standardize=True, **options)


def fitted_quietly(estimator, X, y):
    """The fit's own warnings of separation are tested elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return estimator.fit(X, y)


def is_unbounded(table):
    ends = zip(table["low"], table["high"], table["p_value"], table["estimate"], strict=True)
    return [(*row,) == (-np.inf, np.inf, 1.0) and np.isnan(value) for *row, value in ends]


def confounded(seed, n=200, p=40):
    """Column 1 has no effect, and follows the weak columns 2 and 4."""
    X, y = regression(n, p, seed, correlation=0.0, noise=1.0)
    X[:, 1] = 0.5 * X[:, 1] + X[:, 2] + X[:, 4]
    return X, y + 0.17 * (X[:, 2] + X[:, 4])


def test_the_controls_are_the_model_s_features_and_those_that_the_criterion_finds():
    X, y = regression(150, 200, correlation=0.7)
    fitted = lasso().fit(X, y)
    for j in (0, 50):
        others = np.delete(np.arange(200), j)
        second = PiELassoIC(alphas=20, concavities=[1.0], standardize=True)
        partners = others[second.fit(X[:, others], X[:, j]).get_support()]
        assert j + 1 in partners
        controls = sorted({*partners, *fitted.get_support(indices=True)} - {j})
        fit = sm.OLS(y, sm.add_constant(X[:, [j, *controls]])).fit()
        table = confidence_intervals(fitted, X, y, features=[j])
        assert table["estimate"] == pytest.approx([fit.params[1]], rel=1e-8)


def overfitted(loss, seed, n_true=3, n=150, alpha=0.05):
    """A model with the true features and many more, which only fit the noise."""
    X = np.random.default_rng(seed).standard_normal((n, 300))
    y = response(loss, X[:, :n_true].sum(axis=1), seed + 100)
    kinds = {"logistic": PiELogisticRegression, "cox": PiECox}
    kind = kinds.get(loss, partial(PiERegressor, loss=loss))
    fitted = fitted_quietly(kind(alpha=alpha, sigma=1.0, relative=True), X, y)
    assert fitted.get_support()[:n_true].all()
    assert fitted.get_support().sum() >= n_true + 5
    return fitted, X, y


@pytest.mark.parametrize("loss", ["squared_error", "logistic", "gamma", "cox"])
def test_features_that_only_fit_the_noise_are_no_controls(loss):
    n_equal = 0
    for seed in range(10):
        fitted, X, y = overfitted(loss, seed)
        table = confidence_intervals(fitted, X, y, features=[0])
        true_model = clone(fitted).set_params(alpha=0.0, relative=False)
        expected = confidence_intervals(true_model, X[:, :3], y, features=[0])
        n_equal += all(np.allclose(table[end], expected[end]) for end in ("low", "high"))
    assert n_equal >= 6  # One sample in five has a false control.


def test_the_controls_of_a_poisson_model_do_not_depend_on_the_target_s_unit():
    fitted, X, y = overfitted("poisson", 0)
    counts = confidence_intervals(fitted, X, y, features=[0])
    rates = confidence_intervals(clone(fitted), X, y / 1000.0, features=[0])
    assert_allclose([rates["low"], rates["high"]], [counts["low"], counts["high"]], rtol=1e-6)


def test_many_equal_effects_are_controls_although_each_is_faint_alone():
    fitted, X, y = overfitted("squared_error", 0, n_true=16, n=200, alpha=0.03)
    assert sm.OLS(y, sm.add_constant(X[:, 0])).fit().pvalues[1] > 0.2 / 300
    table = confidence_intervals(fitted, X, y, features=[0])
    fit = sm.OLS(y, sm.add_constant(X[:, :16])).fit()
    assert table["high"][0] - table["low"][0] == pytest.approx(2 * 1.96 * fit.bse[1], rel=0.2)


def test_weak_effects_on_wide_data_are_covered_where_a_plain_refit_misses():
    ours = plain = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((100, 500))
        y = 0.4 * X[:, :3].sum(axis=1) + rng.standard_normal(100)
        fitted = PiELasso(1.5, 10.0).fit(X, y)
        table = confidence_intervals(fitted, X, y, features=[0, 1, 2])
        ours += np.sum((np.array(table["low"]) < 0.4) & (np.array(table["high"]) > 0.4))
        columns = np.union1d([0, 1, 2], fitted.get_support(indices=True))
        low, high = sm.OLS(y, sm.add_constant(X[:, columns])).fit(cov_type="HC3").conf_int()[1:4].T
        plain += np.sum((low < 0.4) & (high > 0.4))
    assert ours >= 0.9 * 120
    assert plain <= 0.75 * 120


def test_columns_that_share_a_factor_are_partners():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 2000)) + rng.standard_normal((200, 1))
    y = X[:, 1:].mean(axis=1) + rng.standard_normal(200)
    fitted = fitted_quietly(PiELasso(10.0, 1.0), X, y)
    assert not fitted.get_support().any()
    alone = sm.OLS(y, sm.add_constant(X[:, 0])).fit().params[1]
    assert confidence_intervals(fitted, X, y, features=[0])["estimate"][0] < 0.5 * alone


def test_a_feature_can_have_many_partners():
    X, y = regression(400, 80, correlation=0.0)
    X[:, 1] = X[:, 10:60].sum(axis=1) + 0.3 * X[:, 1]
    table = confidence_intervals(lasso(), X, y, features=[1])
    error = sm.OLS(y, sm.add_constant(X)).fit().bse[2]
    assert table["high"][0] - table["low"][0] == pytest.approx(2 * 1.96 * error, rel=0.2)
    assert "further columns predict x1." in table.notes[-1]


def test_a_confounded_null_is_covered_where_a_plain_refit_misses():
    ours = plain = 0
    for seed in range(40):
        X, y = confounded(seed)
        fitted = lasso().fit(X, y)
        ours += confidence_intervals(fitted, X, y, features=[1])["p_value"][0] > 0.05
        controls = sorted({*fitted.get_support(indices=True)} - {1})
        plain += sm.OLS(y, sm.add_constant(X[:, [1, *controls]])).fit().pvalues[1] > 0.05
    assert ours >= 35
    assert plain <= 15


def test_the_selected_are_widened_over_the_penalised_coefficients_and_the_forced_are_not():
    X, y = regression(noise=2.0)
    fitted = lasso(penalty_factor={"x5": 0, "x7": np.inf}).fit(X, y)
    table = confidence_intervals(fitted, X, y)
    chosen = [name for name in fitted.selected_features_ if name != "x5"]
    assert table["feature"] == ["x5", *chosen]
    assert table["widened"] == [False] + [True] * len(chosen)
    assert "among 10 coefficients" in table.notes[0]
    alone = confidence_intervals(fitted, X, y, features=table["feature"], level=1 - 0.05 / 10)
    assert_allclose(table["high"][1:], alone["high"][1:])
    assert_allclose(table["p_value"][1:], np.minimum(10 * np.array(alone["p_value"][1:]), 1))
    assert table["p_value"][0] == alone["p_value"][0]
    assert table["high"][0] < alone["high"][0]
    assert f"The model selected {', '.join(chosen)}, and" in alone.notes[-1]


def test_without_a_penalty_there_is_no_search():
    table = confidence_intervals(PiELasso(0.0, 1.0), *regression())
    assert table["widened"] == [False] * 12


def test_bounds_search_too():
    table = confidence_intervals(PiELasso(0.0, 1.0, positive=True), *regression())
    assert set(table["widened"]) == {True}


def test_a_feature_that_the_model_may_not_use_is_no_control():
    X, y = confounded(0)
    barred = confidence_intervals(lasso(penalty_factor={"x2": np.inf}), X, y, features=[1])
    dropped = confidence_intervals(lasso(), np.delete(X, 2, axis=1), y, features=[1])
    assert barred["estimate"] == pytest.approx(dropped["estimate"])


def test_a_selected_curve_has_no_row_and_a_forced_one_is_straight():
    X, z = curved_table()
    X = X.drop(columns="shop")
    inner = PiELasso(0.005, 0.5, penalty_factor={"drift": 0})
    table = confidence_intervals(ByVariable(inner, smooth=True), X, response("squared_error", z))
    assert table["feature"] == ["drift", "city", "city", "city", "dose"]
    assert "no row for wave, income." in table.notes[-2]
    assert table.notes[-1].endswith("in the model: drift.")


def test_a_level_s_partners_are_found():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"site": rng.choice(list("abc"), 500), "noise": rng.standard_normal(500)})
    X["age"] = 3.0 * (X.site == "c") + rng.standard_normal(500)
    y = 0.05 * X.age + rng.standard_normal(500)
    with pytest.warns(UserWarning, match="kept no"):
        fitted = ByVariable(PiELasso(1.0, 1.0)).fit(X, y)
    table = confidence_intervals(fitted, X, y, features=["site"], reference={"site": "a"})
    fit = sm.OLS(y, sm.add_constant(np.c_[X.site == "b", X.site == "c", X.age])).fit()
    assert_allclose(table["estimate"], fit.params[1:3])


@pytest.mark.parametrize("loss", ["logistic", "poisson", "tweedie", "cox"])
def test_a_level_without_events_is_unbounded_and_spoils_nothing_else(loss):
    X, z = regression(200, 7, noise=0.0)
    y = response(loss, z / 4)
    X[:, 1] = np.arange(200) < 15
    (y.event if loss == "cox" else y)[:15] = 0
    options = {"alpha": 0.0, "sigma": 1.0, "ridge": 0.01}
    kinds = {"logistic": PiELogisticRegression(**options), "cox": PiECox(**options)}
    estimator = kinds.get(loss) or PiERegressor(loss=loss, **options)
    table = confidence_intervals(fitted_quietly(clone(estimator), X, y), X, y)
    assert is_unbounded(table) == [j == 1 for j in range(7)]
    assert "Unbounded for x1: the refit separates" in table.notes[-1]
    assert (table["ratio_low"][1], table["ratio_high"][1]) == (0.0, np.inf)
    others = confidence_intervals(estimator, X[15:], y[15:], features=range(7))
    for name in ("estimate", "low", "high"):
        assert_allclose(np.delete(table[name], 1), np.delete(others[name], 1), rtol=1e-6)


def test_separable_classes_and_ordered_times_are_unbounded():
    X, z = regression(60, 12, noise=0.0)
    for estimator, y in (
        (PiELogisticRegression(0.003, 1.0), z > 1),
        (PiECox(0.003, 1.0), survival_target(np.ones(60), np.exp(-z))),
    ):
        fitted = fitted_quietly(estimator.set_params(ridge=0.01), X, y)
        table = confidence_intervals(fitted, X, y, features=[0, 1, 3])
        assert is_unbounded(table) == [True] * 3


@pytest.mark.parametrize("n_rows", [6, 12, 13])
def test_too_few_rows_are_unbounded(n_rows):
    table = confidence_intervals(PiELasso(0.0, 1.0, ridge=0.1), *regression(n_rows))
    assert is_unbounded(table) == [True] * 12
    assert "too few rows" in table.notes[-1]


def test_one_row_or_one_group_cannot_bound_its_effect():
    X, y = regression()
    X[:, 1] = np.arange(80) == 5
    X[:, 2] = np.arange(80) < 4
    table = confidence_intervals(lasso(penalty_factor={"x1": 0}), X, y, features=[0, 1, 2])
    assert is_unbounded(table) == [False, True, False]
    table = confidence_intervals(lasso(), X, y, features=[0, 2], groups=np.arange(80) // 4)
    assert is_unbounded(table) == [False, True]
    assert all(is_unbounded(confidence_intervals(lasso(), X, y, groups=np.zeros(80))))


def test_a_near_copy_gives_a_wide_interval_and_a_copy_or_a_constant_none():
    X, y = regression(200)
    (narrow,) = confidence_intervals(lasso(), X, y, features=[0])["high"]
    X[:, 9] = X[:, 0] + 0.01 * X[:, 9]
    X[:, 10] = -2.0 * X[:, 3]
    X[:, 11] = 0.1
    table = confidence_intervals(lasso(), X, y, features=[0, 3, 11, 6])
    assert table["high"][0] - table["low"][0] > 50 * (narrow - 2.0)
    assert is_unbounded(table) == [False, True, True, False]
    assert table.notes[2].startswith("Unbounded for x3: it follows exactly from x10,")
    assert table.notes[3].startswith("Unbounded for x11: it is constant")
    assert "over 10 times as long: x0 (from x9). Drop" in table.notes[-1]
    scaled = confidence_intervals(make_pipeline(StandardScaler(), lasso()), X, y, features=[3])
    assert "dummies" not in scaled.notes[2]


def test_scaled_dummies_are_unbounded_and_the_note_s_remedy_bounds_them():
    X, z = curved_table()
    X = X[["city"]].fillna("Lima")
    steps = [OneHotEncoder(sparse_output=False), StandardScaler(), PiELasso(0.001, 0.5)]
    table = confidence_intervals(make_pipeline(*steps), X, z)
    assert set(is_unbounded(table)) == {True}
    assert "one factor's dummies, leave them unscaled" in table.notes[2]
    del steps[1]
    assert is_unbounded(confidence_intervals(make_pipeline(*steps), X, z)) == [False, False]


def test_a_total_is_unbounded_beside_its_parts_which_the_note_names():
    X, z = curved_table()
    X = X.assign(total=X.wave + 2.0 * X.drift - (X.city == "Oslo"))
    table = confidence_intervals(ByVariable(PiELasso(0.01, 0.5)), X, z, features="total")
    assert is_unbounded(table) == [True]
    assert "total: it follows exactly from wave, city, drift," in table.notes[2]


def test_cox_cannot_tell_a_feature_from_its_strata():
    X, z = regression(100, 7, noise=0.0)
    X[:, 1] = X[:, 1] > 0
    table = confidence_intervals(
        PiECox(0.01, 1.0), X, response("cox", z / 3), features=[0, 1], strata=X[:, 1]
    )
    assert is_unbounded(table) == [False, True]


def test_rounding_is_no_evidence():
    X, y = regression(noise=0.0)
    table = confidence_intervals(lasso(), X, y, features=[0, 1, 2])
    assert table["p_value"][0] < 1e-100 < 0.5 < min(table["p_value"][1:])
