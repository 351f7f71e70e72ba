"""ByVariable(smooth=True), against its objective written out by hand."""

from itertools import chain, combinations

import numpy as np
import pandas as pd
import pytest
from helpers import (
    LOSSES,
    curved_table,
    only_convergence_warnings,
    regression,
    response,
    survival_target,
)
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import brentq, minimize
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_score

import pie_sparse as ps
from pie_sparse._designs.data import RowData
from pie_sparse._problem import smooth_datafit

pytestmark = only_convergence_warnings
GRID = {"alphas": 12, "eps": 0.03, "concavities": [1.0], "cv": 3}
TRUE = ["wave", "income", "city", "dose"]


def smooth(estimator, **options):
    return ps.ByVariable(estimator, **{"smooth": True} | options)


def curve_by_hand(x, df, end_rows):
    """The columns of one number, their roughness, and the matrix of the penalty's norm."""
    present = x.dropna().to_numpy()
    distinct, counts = np.unique(present, return_counts=True)
    measure = np.cumsum(counts / present.size + 1 / distinct.size) / 2

    def quantiles(count):
        return np.unique(
            [distinct[np.argmax(measure >= t - 5e-10)] for t in np.linspace(0, 1, count)]
        )

    knots = quantiles(round(3 * df) + 2)
    guards = [distinct[3]] * int(knots[:2].mean() < distinct[3] < knots[1])
    guards += [distinct[-4]] * int(knots[-2] < distinct[-4] < knots[-2:].mean())
    knots = np.union1d(quantiles(round(3 * df) + 2 - len(guards)), guards)

    def hats(values):
        return np.column_stack([np.interp(values, knots, row) for row in np.eye(knots.size)])

    second = np.diff(np.eye(knots.size), 2, axis=0)
    rough = second.T @ second
    rough -= np.outer(rough @ knots, rough @ knots) / (knots @ rough @ knots)
    gram = np.cov(hats(present).T, bias=True)[1:, 1:] * present.size / x.size

    def excess(t):
        return np.trace(np.linalg.solve(gram + np.exp(t) * rough[1:, 1:], gram)) - df

    rough *= np.exp(brentq(excess, -20, 8, xtol=1e-13))
    for pair in (slice(None, 2), slice(-2, None)):
        rough[pair, pair] += end_rows / x.size * np.array([[1, -1], [-1, 1]])
    columns = hats(x.fillna(x.median()))
    if x.isna().any():
        columns, rough = np.c_[columns, x.isna()], block_diag(rough, 5 / x.size)
    columns, rough = columns[:, 1:], rough[1:, 1:]
    return columns, rough, np.cov(columns.T, bias=True) + rough


def factor_by_hand(x):
    columns = pd.get_dummies(x.fillna("?")).to_numpy(float)

    def excess(ridge):
        with_intercept = np.c_[np.ones(x.size), columns]
        gram = with_intercept.T @ with_intercept / x.size
        ridges = np.diag([0] + [ridge] * columns.shape[1])
        return np.trace(np.linalg.solve(gram + ridges, gram)) - 1 - np.sqrt(x.size) / 2

    ridge = 5 / x.size if excess(5 / x.size) < 0 else brentq(excess, 5 / x.size, 10, xtol=1e-15)
    rough = ridge * np.eye(columns.shape[1])
    return columns, rough, np.diag(columns.mean(axis=0)) + rough


def blocks_by_hand(X, df=None, end_rows=0):
    blocks = []
    for _, x in X.items():
        if not pd.api.types.is_numeric_dtype(x):
            blocks.append(factor_by_hand(x))
        elif x.nunique() < 4:
            blocks.append(
                (x.to_numpy(float)[:, None], np.zeros((1, 1)), np.array([[x.var(ddof=0)]]))
            )
        else:
            blocks.append(curve_by_hand(x, df or max(3, x.count() ** 0.25), end_rows))
    return blocks


@pytest.mark.parametrize("df", [None, 7.5])
def test_without_the_penalty_it_is_the_closed_form_of_a_roughness_and_a_ridge(df):
    X, z = curved_table()
    y = response("squared_error", z)
    columns, roughness, norms = zip(*blocks_by_hand(X, df), strict=True)
    Z = np.hstack(columns) - np.hstack(columns).mean(axis=0)
    hessian = Z.T @ Z / len(y) + block_diag(*roughness) + 0.05 * block_diag(*norms)
    expected = Z @ np.linalg.solve(hessian, Z.T @ y / len(y)) + y.mean()
    model = smooth(ps.PiELasso(0.0, ridge=0.05, tol=1e-10), smooth=df or True).fit(X, y)
    assert_allclose(model.predict(X), expected, atol=1e-7)


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize(("loss", "curvature"), [("squared_error", 1.0), ("logistic", 0.25)])
def test_every_variable_costs_alpha_and_the_fit_is_the_minimum_on_its_support(
    loss, curvature, solver
):
    X, z = curved_table()
    y = response(loss, z)
    kind = ps.PiELasso if loss == "squared_error" else ps.PiELogisticRegression
    model = smooth(kind(0.02, 0.3, ridge=0.0, solver=solver, tol=1e-9)).fit(X, y)
    assert set(TRUE) <= set(model.selected_features_) < set(X)
    blocks = blocks_by_hand(X[model.selected_features_], end_rows=loss == "logistic")
    columns, roughness, norms = zip(*blocks, strict=True)
    Z = np.c_[np.hstack(columns), np.ones(len(y))]
    ends = np.cumsum([len(norm) for norm in norms])
    signed = y if loss == "squared_error" else 2.0 * y - 1.0

    def objective(coef):
        total = LOSSES[loss](signed, Z @ coef).mean()
        for part, rough, norm in zip(np.split(coef, ends), roughness, norms, strict=False):
            total += curvature / 2 * part @ rough @ part
            total += 0.02 * (1 - np.exp(-np.sqrt(part @ norm @ part) / 0.3))
        return total

    best = minimize(objective, np.linalg.lstsq(Z, z, rcond=None)[0], options={"gtol": 1e-8})
    assert model.estimator_.objective_ == pytest.approx(best.fun, rel=1e-7)
    assert_allclose(getattr(model, "decision_function", model.predict)(X), Z @ best.x, atol=2e-3)


def tuned(loss, **options):
    options = GRID | options
    if loss == "multinomial":
        return ps.PiELogisticRegressionCV(multi_class="multinomial", **options)
    kinds = {"logistic": ps.PiELogisticRegressionCV, "squared_hinge": ps.PiESVMCV}
    kinds |= {"cox": ps.PiECoxCV, "squared_error": ps.PiELassoCV, "targets": ps.PiELassoCV}
    return kinds[loss](**options) if loss in kinds else ps.PiERegressorCV(loss=loss, **options)


CASES = [
    *((loss, {}) for loss in ("squared_error", "huber", "poisson", "gamma", "tweedie", "cox")),
    *((loss, {}) for loss in ("logistic", "squared_hinge", "multinomial")),
    *((loss, {"shared_support": True}) for loss in ("multinomial", "targets")),
]


@pytest.mark.parametrize(("loss", "options"), CASES)
def test_every_loss_finds_the_variables_and_beats_straight_lines(loss, options):
    X, z = curved_table(1600)
    y = response(loss, z)
    curved, straight = (
        smooth(tuned(loss, max_features=4, **options), smooth=flag).fit(X[:600], y[:600])
        for flag in (True, False)
    )
    assert curved.selected_features_.tolist() == TRUE
    assert curved.score(X[600:], y[600:]) > straight.score(X[600:], y[600:]) + 0.02


@pytest.mark.parametrize(("loss", "options"), CASES[::2] + CASES[5:6] + CASES[9:10])
def test_the_implicit_hessian_reaches_the_matrix_s_model(loss, options, monkeypatch):
    X, z = curved_table(1000)
    X["branch"] = np.random.default_rng(2).integers(50 if loss == "multinomial" else 150, size=1000)
    y = response(loss, z)
    tuner = tuned(loss, alphas=[0.005], eps=None, penalty_factor={"branch": 0}, tol=1e-8, **options)
    model = smooth(tuner, categorical=["branch"], min_frequency=1).fit(X, y).choose()
    made = []
    whitened = smooth_datafit.WhitenedHessian
    monkeypatch.setattr(
        smooth_datafit, "WhitenedHessian", lambda *parts: made.append(parts) or whitened(*parts)
    )
    monkeypatch.setattr(smooth_datafit, "QUADRATIC_ROWS_PER_BLOCK", 1000)
    expected = model.fit(X, y).estimator_.coef_
    assert not made
    monkeypatch.setattr(smooth_datafit, "QUADRATIC_ROWS_PER_BLOCK", 0)
    assert_allclose(model.fit(X, y).estimator_.coef_, expected, atol=1e-4)
    assert made


@pytest.mark.parametrize("loss", ["squared_error", "targets"])
def test_a_tall_table_is_tuned_on_its_gram_matrix_as_on_its_rows(loss, monkeypatch):
    X, z = curved_table(5000)
    X.loc[7, ["wave", "city"]] = 50.0, "Rome"  # One fold has no row at this knot and this level.
    y = response(loss, z)
    weights = 1 + np.arange(5000) % 3
    tuner = ps.PiELassoCV(**GRID | {"alphas": 40, "eps": 0.005}, tol=1e-9)
    model = smooth(tuner.set_params(shared_support=loss == "targets"), min_frequency=1)
    with monkeypatch.context() as patch:
        patch.setattr(smooth_datafit.SmoothDatafit, "__init__", None)
        on_gram = clone(model).fit(X, y, sample_weight=weights)
    monkeypatch.setattr(RowData, "prefers_moments", lambda *_: False)
    model.fit(X, y, sample_weight=weights)
    assert_allclose(on_gram.predict(X), model.predict(X), atol=1e-6)
    scores = [each.estimator_.cv_results_["mean_test_score"] for each in (on_gram, model)]
    assert_allclose(*scores, rtol=1e-5)


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "cox"])
def test_integer_weights_are_repeated_rows_and_zeros_are_dropped_ones(loss):
    X, z = curved_table()
    y = response(loss, z)
    counts = np.random.default_rng(0).integers(4, size=len(y))
    rows = np.arange(len(y)).repeat(counts)
    model = smooth(tuned(loss)).fit(X, y).choose()
    repeated = clone(model).fit(X.iloc[rows], y[rows]).terms()
    weighted = model.fit(X, y, counts).terms()
    assert weighted["level"] == repeated["level"]
    assert weighted["weight"] == repeated["weight"]
    assert_allclose(weighted["value"], repeated["value"], atol=1e-4)


def test_weights_that_sum_to_one_smooth_no_more_than_equal_ones():
    X, z = curved_table()
    model = smooth(ps.PiELasso(0.01, 0.3))
    expected = model.fit(X, z).predict(X)
    assert_allclose(model.fit(X, z, np.full(len(z), 1 / len(z))).predict(X), expected, atol=1e-6)


def test_an_offset_a_forced_curve_and_a_later_choice():
    X, z = curved_table()
    y = response("squared_error", z)
    offset = 50.0 * np.cos(np.arange(len(y)))
    model = smooth(ps.PiERegressorCV(penalty_factor={"drift": 0, "city": np.inf}, **GRID))
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(X, y + offset, offset=offset).predict(X, offset=0), expected, 0, 1e-5)
    assert_allclose(model.choose().fit(X, y).predict(X), expected, atol=1e-4)
    short = model.choose(max_features=3).fit(X, y)
    assert short.selected_features_.tolist() == ["wave", "income", "drift"]
    assert "in unpenalised variables too" in " ".join(short.summary().notes)


def kinds(model):
    return dict(zip(*(model.summary()[key] for key in ("variable", "kind")), strict=True))


@pytest.mark.parametrize("splines", [None, ["wave", "income"]])
def test_bounds_few_values_and_the_list_of_splines_keep_a_number_straight(splines):
    X, z = curved_table()
    assert kinds(smooth(ps.PiELasso(1e-3, 0.3)).fit(X, z))["dose"] == "number"
    listed = kinds(smooth(ps.PiELasso(1e-3, 0.3), splines=["wave"]).fit(X, z))
    assert (listed["wave"], listed["income"]) == ("curve", "number")
    bounded = smooth(ps.PiELasso(1e-3, 0.3, bounds=({"wave": -0.01}, None)), splines=splines)
    bounded.fit(X, -z - X.wave)
    terms = pd.DataFrame(bounded.terms()).set_index(["variable", "level"]).value
    assert terms["wave", "(per unit)"] == pytest.approx(-0.01)


@pytest.mark.parametrize(("shift", "longest"), [(0.0, 12), (1e9, 18)])
def test_a_knot_s_column_has_a_short_name_of_its_own(shift, longest):
    X, z = curved_table()
    names = smooth(ps.PiELasso(1e-3)).fit(X[["wave"]] + shift, z).estimator_.selected_features_
    assert len(set(names)) == len(names) > 10
    assert max(len(name.removeprefix("wave=")) for name in names) <= longest


def test_a_straight_line_in_a_skewed_number_costs_no_roughness():
    X = pd.DataFrame({"x": np.random.default_rng(0).lognormal(0, 2, 300)})
    model = smooth(ps.PiELasso(0.0, tol=1e-10)).fit(X, 3 * X.x)
    assert_allclose(model.predict(X), 3 * X.x, atol=1e-6)
    beyond = model.predict(pd.DataFrame({"x": [-5.0, 1e9]}))
    assert_allclose(beyond, 3 * X.x.agg(["min", "max"]), atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_a_far_row_with_a_wild_target_leaves_the_curve_among_the_others(side):
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 1, 499), 5.0]
    y = np.r_[3 * x[:-1] + 0.1 * rng.standard_normal(499), -20.0]
    model = smooth(ps.PiELasso(0.0), smooth=5).fit(side * x[:, None], y)
    grid = np.linspace(0.01, 0.99, 50)
    assert_allclose(model.predict(side * grid[:, None]), 3 * grid, atol=0.1)
    assert len(model.estimator_.coef_) == 3 * 5 + 2


@pytest.mark.parametrize("loss", ["poisson", "logistic", "cox"])
def test_a_thin_tail_without_events_keeps_a_plausible_ratio(loss):
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=1000)
    y = 1.0 * (rng.random(1000) < 0.1) * (x < np.quantile(x, 0.97))
    y = survival_target(y, rng.random(1000)) if loss == "cox" else y
    kinds = {"poisson": ps.PiERegressor(loss="poisson"), "cox": ps.PiECox()}
    estimator = kinds.get(loss, ps.PiELogisticRegression()).set_params(alpha=0.0)
    assert -6 < min(smooth(estimator).fit(x[:, None], y).terms()["value"][1:]) < -1


@pytest.mark.filterwarnings("error:.*levels hard")
@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_strong_factor_that_its_size_holds_back_is_named_and_can_be_forced(loss):
    rng = np.random.default_rng(0)
    codes = rng.integers(50, size=2000)
    X = pd.DataFrame({"shop": pd.Categorical(codes), "noise": rng.random(2000)})
    effects = rng.standard_normal(50)[codes]
    y = response(loss, 1.5 * effects) * 5
    model = smooth(ps.PiERegressor(1e-3, loss=loss))
    with pytest.warns(UserWarning, match=r"'shop' has strong .* 50 levels hard.*\{'shop': 0\}"):
        held_back = model.fit(X[:1000], y[:1000]).score(X[1000:], y[1000:])
    assert model.fit(X[:1000], response(loss, 0.1 * effects)[:1000]).get_support()[0]
    model.set_params(estimator__penalty_factor={"shop": 0}).fit(X[:1000], y[:1000])
    assert model.score(X[1000:], y[1000:]) > held_back + 0.1


def test_values_that_differ_only_by_rounding_share_a_knot():
    rng = np.random.default_rng(0)
    steps, prices = rng.integers(4, size=300), rng.integers(10_000, size=300)
    noisy = pd.DataFrame({"d": (prices + 10 * steps) / 100 - prices / 100})
    assert noisy.d.nunique() > 10
    model = smooth(ps.PiELasso(0.0))
    expected = clone(model).fit(noisy.round(2), steps == 1).predict(noisy)
    assert_allclose(model.fit(noisy, steps == 1).predict(noisy), expected, atol=1e-6)


@pytest.mark.parametrize("options", [{"smooth": True}, {"smooth": False, "splines": ["x"]}])
@pytest.mark.parametrize("trait", ["skewed", "far", "very far", "zeros"])
def test_an_awkward_column_costs_little_under_cross_validation(trait, options):
    rng = np.random.default_rng(1)
    u = rng.uniform(0, 1, 500)
    noise = 0.2 * rng.standard_normal(2500)
    grid = np.linspace(0.05, 0.95, 50)

    def error(u, x, at):
        y = np.sin(6 * u) + noise[: u.size]
        model = smooth(ps.PiELassoCV(**GRID | {"eps": 0.003}), **options)
        model.fit(pd.DataFrame({"x": x}), y)
        return np.std(model.predict(pd.DataFrame({"x": at})) - np.sin(6 * grid))

    with_zeros = rng.permutation(np.r_[u, np.zeros(2000)])
    awkward = {
        "skewed": (u, np.exp(4 * u), np.exp(4 * grid)),
        "far": (u, np.r_[3.0, u[1:]], grid),
        "very far": (u, np.r_[1e6, u[1:]], grid),
        "zeros": (with_zeros, with_zeros, grid),
    }
    assert error(*awkward[trait]) < error(u, u, grid) + 0.04


@pytest.mark.parametrize("options", [{"smooth": True}, {"smooth": False, "splines": ["income"]}])
@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_the_tuner_s_score_is_nearly_that_of_a_loop_that_learns_the_knots_in_each_fold(
    options, scoring
):
    X, z = curved_table()
    y = response("squared_error", z)
    X.loc[0, "income"] = 500.0
    tuner = ps.PiELassoCV(alphas=[0.01], sigmas=[0.3], cv=KFold(5), scoring=scoring)
    plain = smooth(ps.PiELasso(0.01, 0.3), **options)
    by_hand = cross_val_score(plain, X, y, cv=KFold(5), scoring="neg_mean_squared_error").mean()
    assert smooth(tuner, **options).fit(X, y).estimator_.best_score_ == pytest.approx(by_hand, 0.05)


def test_a_spline_s_intercept_is_on_the_scale_of_the_target():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": np.r_[rng.gamma(6, 170, 999), 6000]})
    y = np.r_[0.3 * np.sin(X.x[:-1] / 900) + 0.1 * rng.normal(size=999), -2]
    model = ps.ByVariable(ps.PiELasso(1e-5), splines=["x"]).fit(X, y)
    assert y.min() - 0.1 < model.estimator_.intercept_ < y.max()


def test_paths_and_criteria_count_degrees_of_freedom_and_not_knots():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 25))
    y = np.sin(1.5 * X[:, :12]).sum(axis=1) + 0.3 * rng.standard_normal(200)
    for estimator in (ps.PiELassoCV(**GRID), ps.PiELassoIC(alphas=20, concavities=[1])):
        assert smooth(estimator).fit(X, y).get_support()[:12].all()


def test_a_criterion_can_keep_every_variable_though_each_has_under_one_degree_of_freedom():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((200, 30)) < 0.1)
    y = X.sum(axis=1) + 0.05 * rng.standard_normal(200)
    assert smooth(ps.PiELassoIC(alphas=30, concavities=[1])).fit(X, y).get_support().all()


def test_a_path_ends_soon_after_every_variable_is_in_and_loses_no_score():
    X, z = curved_table()
    y = response("squared_error", z)
    model = smooth(ps.PiELassoCV(concavities=[1.0], cv=3)).fit(X, y).estimator_
    assert model.cv_results_["n_features"].size < 60
    alphas = model.cv_results_["param_alpha"][0] * np.geomspace(1.0, 1e-6, 100)
    whole = smooth(ps.PiELassoCV(alphas=alphas, concavities=[1.0], cv=3)).fit(X, y).estimator_
    assert whole.cv_results_["n_features"].size == 100
    assert model.best_score_ == pytest.approx(whole.best_score_, rel=0.005)


def test_a_copy_of_a_variable_is_left_out():
    X, z = curved_table()
    X = X.assign(again=X.wave, town=X.city)
    y = response("squared_error", z)
    assert smooth(ps.PiELasso(0.02, 0.03)).fit(X, y).selected_features_.tolist() == TRUE


def test_local_search_finds_the_best_subset_of_curves_where_the_plain_fit_often_does_not():
    found = {False: 0, True: 0}
    for seed in range(12):
        X, y = regression(60, 7, seed, correlation=0.95)
        blocks = blocks_by_hand(pd.DataFrame(X))
        best = y.var() / 2
        for subset in chain(*(combinations(blocks, k) for k in range(1, 8))):
            columns, roughness, _ = zip(*subset, strict=True)
            Z = np.hstack(columns) - np.hstack(columns).mean(axis=0)
            linear = Z.T @ y / 60
            gain = linear @ np.linalg.solve(Z.T @ Z / 60 + block_diag(*roughness), linear)
            best = min(best, (y.var() - gain) / 2 + 0.03 * len(subset))
        for search in found:
            model = smooth(ps.PiELasso(0.03, 1e-6, local_search=search)).fit(X, y)
            found[search] += model.estimator_.objective_ == pytest.approx(best, rel=1e-6)
    assert found[True] == 12 > found[False] + 2


def test_a_warm_start_a_guide_and_the_table_of_deviations_go_by_variable():
    X, z = curved_table()
    y = response("squared_error", z)
    warm = smooth(ps.PiELasso(0.02, 0.3, warm_start=True)).fit(X, y)
    first = warm.predict(X)
    assert_allclose(warm.fit(X, y).predict(X), first, atol=1e-5)
    guided = smooth(ps.PiELassoCV(guide="marginal", max_features=4, **GRID)).fit(X, y)
    assert guided.selected_features_.tolist() == TRUE
    stuck = smooth(ps.PiELasso(0.02, 0.02, init_strategy="fixed", init_value=0.0)).fit(X, y)
    missed = {name.split("=")[0] for name in ps.deviation_table(stuck, X, y)["feature"]}
    assert set(TRUE) - set(stuck.selected_features_) <= missed
    assert stuck.estimator_.deviations_.any()


def test_effects_and_the_path_are_the_spreads_of_the_terms():
    X, z = curved_table()
    model = smooth(ps.PiELassoCV(max_features=4, **GRID)).fit(X, z)
    spreads = pd.DataFrame(model.predict_terms(X))[TRUE].std(ddof=0)
    assert_allclose(model.effects_[:4], spreads)
    ax = ps.plot.plot_path(model, per_sd=True)
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    for name in TRUE:
        thresholds, effects = lines[name]
        assert effects[thresholds == lines["the chosen model"][0][0]] == pytest.approx(
            spreads[name]
        )
    ax.figure.clear()


@pytest.mark.filterwarnings("error:.*loss falls for ever")
def test_only_what_the_roughness_leaves_free_can_separate():
    X, z = curved_table()
    counts = response("poisson", z) * (X.city != "Pune")
    model = smooth(ps.PiERegressor(1e-3, loss="poisson")).fit(X, counts)
    assert np.abs(model.terms()["value"]).max() < 5
    with pytest.warns(UserWarning, match="the column 'wave' orders the events perfectly"):
        smooth(ps.PiECox()).fit(X, survival_target(np.ones(len(z)), np.exp(X.wave)))
    unridged = smooth(ps.PiELogisticRegression(1e-3, ridge=0.0))
    assert unridged.fit(X[["city"]], X.city == "Oslo").estimator_.converged_
    with pytest.warns(UserWarning, match="separates the classes"):
        unridged.fit(X[["dose"]], X.dose > 0)


@pytest.mark.parametrize("value", [1, 2.9, 101, "yes", None, np.nan])
def test_a_bad_smooth_is_named(value):
    with pytest.raises(ValueError, match="smooth must be True, False, or .* from 3 to 100"):
        smooth(ps.PiELasso(), smooth=value).fit(*curved_table())
