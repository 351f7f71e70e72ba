"""A level's printed ratio is against a named reference."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import survival_target
from numpy.testing import assert_allclose
from scipy import sparse

import pie_sparse as ps

# Three wards of 100, 60 and 40 patients, with 20, 30 and 30 deaths.
WARDS = np.repeat(["a", "b", "c"], [100, 60, 40])
DIED = np.concatenate([np.arange(n) < k for n, k in ((100, 20), (60, 30), (40, 30))])
ODDS = np.array([20 / 80, 30 / 30, 30 / 10])
DUMMIES = pd.get_dummies(WARDS, dtype=float).assign(blank=0.0).to_numpy()


def by_feature(table):
    return pd.DataFrame(table).set_index("feature")


def test_a_factor_s_odds_ratios_are_those_of_its_table():
    model = ps.ByVariable(ps.PiELogisticRegression(1e-6, 1e-2, ridge=0, tol=1e-9))
    model.fit(pd.DataFrame({"ward": WARDS}), DIED)
    for summary in (model.summary().more["columns"], model.estimator_.summary()):
        table = by_feature(summary)
        levels = table.loc[["ward=a", "ward=b", "ward=c"]]
        assert_allclose(levels.odds_ratio, ODDS / ODDS[0], rtol=1e-5)
        assert set(levels.reference) == {"ward=a"}
        assert table.odds_ratio["(intercept)"] == pytest.approx(ODDS[0], 1e-5)
        assert_allclose(levels.coef, model.estimator_.coef_[0])
        assert "1 of 1 variables" in summary.title
        assert " coef " not in str(summary)


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_matrix, da.from_array])
@pytest.mark.parametrize(
    "options",
    [
        {"feature_groups": [0, 0, 0, 1], "standardize": True},
        {"feature_groups": [0, 0, 0, 1], "fit_intercept": False},
        {"penalty_factor": [0, 0, 0, 1]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*kept no")
def test_dummies_that_the_user_made_have_a_reference_too(store, options):
    model = ps.PiELogisticRegression(1e-6, 1e-2, ridge=1e-7, tol=1e-9, **options)
    table = by_feature(model.fit(store(DUMMIES), DIED).summary(list("abcd")))
    assert_allclose(table.odds_ratio[list("bc")], ODDS[1:] / ODDS[0], rtol=1e-3)
    assert table.reference["c"] == "a"


def test_flags_whose_shares_happen_to_sum_to_one_are_no_factor():
    flags = np.tile([[0, 0], [0, 1], [1, 0], [1, 1]], (10, 1))
    summary = ps.PiELasso(1e-4, feature_groups=[0, 0]).fit(flags, flags @ [1, 3]).summary()
    assert "reference" not in summary


def test_a_boolean_has_the_hazard_ratio_of_zeros_and_ones():
    rng = np.random.default_rng(0)
    treated = rng.random(200) < 0.6
    y = survival_target(np.ones(200, bool), rng.exponential(np.where(treated, 0.25, 1)))
    cox = ps.PiECox(1e-6, 1e-2, standardize=True)
    table = ps.ByVariable(cox).fit(pd.DataFrame({"treated": treated}), y).summary().more["columns"]
    ratios = by_feature(table).hazard_ratio
    assert ratios["treated=False"] == 1
    assert ratios["treated=True"] == pytest.approx(
        np.exp(cox.fit(treated[:, None], y).coef_[0]), 1e-4
    )


def test_a_gap_is_against_the_median_and_a_spline_s_columns_have_no_ratio():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"age": np.r_[[np.nan] * 19, 0:81], "dose": rng.random(100)})
    y = rng.poisson(np.exp(X.age.fillna(90) / 40 + np.sin(6 * X.dose)))
    model = ps.ByVariable(ps.PiERegressor(1e-3, loss="poisson"), splines="dose").fit(X, y)
    table = by_feature(model.summary().more["columns"])
    gap, median = model.predict(pd.DataFrame({"age": [np.nan, 40], "dose": 0.5}))
    assert table.reference["age is missing"] == "age=40"
    assert table.rate_ratio["age is missing"] == pytest.approx(gap / median)
    assert table.rate_ratio[table.group == "dose"].isna().tolist() == [True] * 6


def test_a_group_of_dummies_with_a_few_gaps_has_a_reference():
    X = np.vstack((DUMMIES, np.zeros((2, 4))))
    model = ps.PiELogisticRegression(1e-6, 1e-2, ridge=1e-7, feature_groups=[0, 0, 0, 1])
    table = by_feature(model.fit(X, np.r_[DIED, True, False]).summary(list("abcd")))
    assert_allclose(table.odds_ratio[list("bc")], ODDS[1:] / ODDS[0], rtol=1e-3)
