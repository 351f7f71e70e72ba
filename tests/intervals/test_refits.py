"""With few features, the intervals are those of statsmodels' unpenalised fits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import curved_table, regression, response, survival_target
from numpy.testing import assert_allclose
from scipy import sparse
from statsmodels.robust.norms import HuberT
from statsmodels.robust.scale import HuberScale

from pie_sparse import (
    ByVariable,
    PiECox,
    PiELasso,
    PiELogisticRegression,
    PiERegressor,
    confidence_intervals,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LOG = sm.families.links.Log()
FAMILIES = {
    "squared_error": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(LOG),
    "tweedie": sm.families.Tweedie(LOG, 1.5),
}
LOSSES = [*FAMILIES, "huber", "cox"]
NUMBERS = ["estimate", "low", "high", "p_value"]


def model(loss, **options):
    options = {"alpha": 1e-4, "sigma": 1.0, "standardize": True} | options
    if loss == "cox":
        return PiECox(**options)
    if loss == "logistic":
        return PiELogisticRegression(**options)
    return PiERegressor(loss=loss, **options, **({"delta": 0.7} if loss == "huber" else {}))


def problem(loss, n=2000, p=7):
    X, z = regression(n, p, noise=0.0)
    return X * np.arange(1, p + 1) + 3.0, response(loss, (z - 1.0) / 4.0)


def named(estimator, X, y, **given):
    fitted = estimator.fit(X, y, **{k: v for k, v in given.items() if k != "groups"})
    return confidence_intervals(fitted, X, y, features=range(X.shape[1]), **given)


def widths(table):
    return np.subtract(table["high"], table["low"])


def numbers(table):
    return np.array([table[name] for name in NUMBERS])


def assert_agrees(table, estimates, errors):
    assert_allclose(table["estimate"], estimates, rtol=1e-5, atol=1e-7)
    assert_allclose(widths(table), 2 * 1.96 * np.asarray(errors), rtol=0.05)


@pytest.mark.parametrize("loss", FAMILIES)
@pytest.mark.parametrize("weights", ["none", "counts", "exposures"])
def test_generalised_linear_models(loss, weights):
    X, y = problem(loss)
    rng = np.random.default_rng(5)
    offset = 0.2 * rng.standard_normal(y.size)
    w = {
        "none": None,
        "counts": rng.integers(1, 4, y.size),
        "exposures": rng.uniform(0.1, 2, y.size),
    }
    table = named(model(loss), X, y, offset=offset, sample_weight=w[weights])
    # statsmodels' sandwich takes any weight for an exposure, so the counted rows are repeated.
    rows = np.arange(y.size).repeat(w["counts"] if weights == "counts" else 1)
    fit = sm.GLM(
        1.0 * y[rows],
        sm.add_constant(X[rows]),
        FAMILIES[loss],
        offset=offset[rows],
        var_weights=w["exposures"] if weights == "exposures" else None,
    ).fit(cov_type="HC0", tol=1e-12)
    assert_agrees(table, fit.params[1:], fit.bse[1:])
    assert not any(table["widened"])


@pytest.mark.parametrize("has_intercept", [True, False])
def test_least_squares_has_exactly_the_hc3_error(has_intercept):
    X, y = problem("squared_error", n=40)
    table = named(PiELasso(1e-4, 1.0, fit_intercept=has_intercept, standardize=True), X, y)
    fit = sm.OLS(y, sm.add_constant(X) if has_intercept else X).fit(cov_type="HC3")
    assert_allclose(table["estimate"], fit.params[-7:], rtol=1e-9)
    # At the level of its own p-value, an interval ends at 0.
    level = 1.0 - table["p_value"][1]
    fitted = PiELasso(1e-4, 1.0, fit_intercept=has_intercept, standardize=True)
    again = confidence_intervals(fitted, X, y, features=[1], level=level)
    assert min(abs(again["low"][0]), abs(again["high"][0])) < 1e-9
    # The quantile is that of Student's t, with fewer degrees of freedom than the residuals have.
    quantiles = widths(table) / 2 / fit.bse[-7:]
    assert (quantiles > 2.03).all()
    assert (quantiles < 2.4).all()


class UnitScale(HuberScale):
    def __call__(self, *_):
        return 1.0


def test_huber():
    X, y = problem("huber")
    design = sm.add_constant(X)
    fit = sm.RLM(y, design, HuberT(0.7)).fit(
        scale_est=UnitScale(), conv="coefs", tol=1e-12, maxiter=500
    )
    residuals = y - design @ fit.params
    inverse = np.linalg.inv(design.T * (np.abs(residuals) < 0.7) @ design)
    errors = np.linalg.norm(inverse @ design.T * residuals.clip(-0.7, 0.7), axis=1)
    assert_agrees(named(model("huber"), X, y), fit.params[1:], errors[1:])


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cox_with_strata_and_an_offset(ties):
    X, y = problem("cox")
    rng = np.random.default_rng(5)
    y = survival_target(y.event, y.time.round(2) + 0.01)
    given = {"strata": rng.integers(3, size=y.size), "offset": 0.2 * rng.standard_normal(y.size)}
    table = named(model("cox", ties=ties), X, y, **given)
    cox = sm.PHReg(y.time, X, y.event, ties=ties, **given)
    fit = cox.fit()
    scores = np.nan_to_num(cox.score_residuals(fit.params))
    assert_agrees(table, fit.params, np.linalg.norm(scores @ fit.cov_params(), axis=0))
    assert_allclose(table["hazard_ratio"], np.exp(fit.params), rtol=1e-5)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_cox_s_errors_are_near_the_jackknife_s_under_heavy_ties(ties):
    X, y = problem("cox", n=150, p=7)
    X, y = X[:, :2], survival_target(y.event, np.ceil(2 * y.time))
    left_out = [
        sm.PHReg(y.time[rows], X[rows], y.event[rows], ties=ties).fit().params
        for rows in ~np.eye(y.size, dtype=bool)
    ]
    errors = np.sqrt(y.size - 1) * np.std(left_out, axis=0)
    assert_allclose(widths(named(model("cox", ties=ties), X, y)), 2 * 2.01 * errors, rtol=0.04)


@pytest.mark.parametrize("loss", ["squared_error", "logistic"])
def test_groups_make_the_errors_cluster_robust(loss):
    X, y = problem(loss, n=1000)
    X, y, groups = X.repeat(3, axis=0), y.repeat(3), np.arange(1000).repeat(3)
    fit = sm.GLM(1.0 * y, sm.add_constant(X), FAMILIES[loss]).fit(
        cov_type="cluster", cov_kwds={"groups": groups}
    )
    table = named(model(loss), X, y, groups=groups.astype(str))
    assert_agrees(table, fit.params[1:], fit.bse[1:])
    assert "1,000 groups" in repr(table)


@pytest.mark.parametrize("smooth", [False, True])
def test_levels_and_gaps_are_against_their_references(smooth):
    X, z = curved_table(2000)
    X, y = X[["income", "city", "dose"]], response("logistic", z)
    fitted = ByVariable(model("logistic"), smooth=smooth, splines=[]).fit(X, y)
    table = confidence_intervals(fitted, X, y, features=list(X), reference={"city": "Pune"})
    assert list(zip(table["feature"], table["level"], strict=True)) == [
        ("income", ""),
        ("income", "(missing)"),
        ("city", "Lima"),
        ("city", "Oslo"),
        ("city", "(missing)"),
        ("dose", ""),
    ]
    filled = X.income.fillna(X.income.median())
    columns = [filled, X.income.isna(), X.city == "Lima", X.city == "Oslo", X.city.isna(), X.dose]
    fit = sm.Logit(y, sm.add_constant(np.column_stack(columns))).fit(cov_type="HC0", disp=0)
    assert_agrees(table, fit.params[1:], fit.bse[1:])
    assert "'Pune' for city" in " ".join(table.notes)


@pytest.mark.parametrize("options", [{"smooth": True}, {"splines": ["income"]}])
def test_a_named_curve_is_refitted_straight(options):
    X, z = curved_table()
    X, y = X[["income", "city"]], response("squared_error", z)
    bent, straight = (
        confidence_intervals(ByVariable(PiELasso(1e-4, 1.0), **each), X, y, features="income")
        for each in (options, {})
    )
    assert_allclose(numbers(bent), numbers(straight), rtol=1e-7)
    assert "Refitted straight" in bent.notes[-1]


def test_a_curve_among_the_controls_keeps_its_roughness():
    X, z = curved_table()
    X, y = X[["wave", "dose"]], response("squared_error", z)
    fitted = ByVariable(PiELasso(0.0, 1.0, tol=1e-10), smooth=True).fit(X, y)
    table = confidence_intervals(fitted, X, y, features=["dose"])
    assert table["estimate"] == pytest.approx([fitted.estimator_.coef_[-1]], rel=1e-7)


@pytest.mark.parametrize("groups", [None, {"city": [1, 2, 3]}])
def test_a_full_set_of_the_user_s_dummies_is_against_its_commonest(groups):
    table, z = curved_table()
    X = pd.get_dummies(table[["dose", "city"]].fillna("Lima"), dtype=float)
    y = response("squared_error", z)
    found = confidence_intervals(model("squared_error", feature_groups=groups), X, y, features=X)
    assert found["feature"] == ["dose", "city_Oslo", "city_Pune"]
    fit = sm.OLS(y, sm.add_constant(X.drop(columns="city_Lima"))).fit(cov_type="HC3")
    assert_agrees(found, fit.params[1:], fit.bse[1:])


@pytest.mark.parametrize("loss", LOSSES)
def test_whole_weights_are_repeated_rows_and_sparse_columns_are_dense_ones(loss):
    X, y = problem(loss, n=120, p=30)
    weights = np.random.default_rng(0).integers(4, size=y.size)
    estimator = model(loss, alpha=0.02)
    rows = np.arange(y.size).repeat(weights)
    repeated = confidence_intervals(estimator, X[rows], y[rows], features=[0, 4])
    weighted = confidence_intervals(
        estimator, sparse.csr_matrix(X), y, features=[0, 4], sample_weight=weights
    )
    assert_allclose(numbers(weighted), numbers(repeated), rtol=1e-6)


def test_the_scale_of_weights_with_fractions_does_not_matter():
    X, y = problem("poisson", n=120, p=30)
    weights = np.random.default_rng(0).uniform(0.2, 1.0, y.size)
    one, other = (
        confidence_intervals(model("poisson", alpha=0.02), X, y, sample_weight=scale * weights)
        for scale in (1.0, 1e-3)
    )
    assert_allclose(numbers(one), numbers(other), rtol=1e-6)


@pytest.mark.parametrize("loss", ["squared_error", "huber"])
def test_units_and_origins_do_not_matter(loss):
    X, y = problem(loss, n=200, p=30)
    units = np.geomspace(1e-6, 1e6, 30)
    plain, moved = (
        confidence_intervals(model(loss, alpha=0.02), *data, features=[0, 4, 29])
        for data in ((X, y), ((X + 1e5) * units, y + 1e7))
    )
    assert_allclose(numbers(moved)[:3] * units[[0, 4, 29]], numbers(plain)[:3], rtol=1e-5)


def test_the_refit_ignores_ridge_bounds_and_class_weights():
    X, y = problem("logistic", n=300)
    options = {
        "ridge": 0.1,
        "penalty_factor": [0] * 6 + [1],
        "positive": True,
        "class_weight": {True: 5.0},
    }
    table = named(model("logistic", **options), X, y)
    assert_allclose(numbers(table), numbers(named(model("logistic"), X, y)), rtol=1e-7)
    assert "ignores the bounds" in table.notes[-2]
    assert "ignores class_weight" in table.notes[-1]


def misses(draw, estimator, count=60):
    """How many of the samples give a feature without effect a p-value below 0.05."""
    samples = (draw(np.random.default_rng(seed)) for seed in range(count))
    tables = (confidence_intervals(estimator, *data, features=0, **by) for *data, by in samples)
    return sum(table["p_value"][0] < 0.05 for table in tables)


@pytest.mark.parametrize("loss", ["logistic", "poisson", "cox"])
def test_two_events_give_no_confident_number(loss):
    def draw(rng):
        y = np.arange(200) < 2
        y = survival_target(y, rng.exponential(size=200)) if loss == "cox" else 1.0 * y
        return rng.standard_normal((200, 1)), y, {}

    assert misses(draw, model(loss, alpha=0.0)) <= 5


def test_a_small_group_with_one_value_of_the_target_is_not_free_of_noise():
    X, y = (np.arange(500) < 20)[:, None], 1.0 * (np.arange(500) >= 450)
    assert named(PiELasso(0.0, 1.0), 1.0 * X, y)["p_value"][0] > 0.1


def test_the_error_of_what_is_constant_in_each_group_is_that_of_the_groups_means():
    X, y = problem("squared_error", n=20)
    groups = np.arange(20).repeat(50)
    noise = np.tile([-0.1, 0.1], 500)
    rows = named(PiELasso(0.0, 1.0), X[groups], y[groups] + noise, groups=groups)
    fit = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC3")
    assert_allclose(rows["estimate"], fit.params[1:])
    # Student's quantile has at most the 12 degrees of freedom of the means' residuals.
    assert (widths(rows) / 2 / fit.bse[1:] > 2.17).all()
