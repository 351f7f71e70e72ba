import pickle
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from helpers import line, real_data, routes_to_nested_scores, survival_target
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, cross_val_score

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features)")


def table(n=300):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "size": rng.normal(5e4, 1e4, n),
            "city": rng.choice(["Oslo", "Lima", "Pune", None], n),
            "age": np.where(rng.random(n) < 0.2, np.nan, rng.uniform(-2, 2, n)),
            "code": rng.integers(4, size=n),
            "flag": rng.random(n) < 0.5,
            "noise": rng.choice(list("abcdef"), n),
            "id": [f"row{k}" for k in range(n)],
            "blank": np.nan,
        }
    )
    y = X["size"] / 1e4 + 2 * (X.city == "Oslo") - X.city.isna() + X.age.fillna(2) + (X.code == 2)
    return X, y + 0.3 * rng.standard_normal(n)


def by_variable(estimator=None, **options):
    return ps.ByVariable(estimator or ps.PiELasso(0.02, 0.2), categorical=["code"], **options)


def test_the_model_is_a_grouped_fit_of_the_table_coded_by_hand():
    X, y = table()
    model = by_variable().fit(X, y)
    assert model.selected_features_.tolist() == ["size", "city", "age", "code"]
    parts = [
        X["size"],
        pd.get_dummies(X.city, dummy_na=True),
        X.age.fillna(X.age.median()),
        X.age.isna(),
        pd.get_dummies(X.code),
    ]
    Z = np.column_stack(parts).astype(float)
    expected = ps.PiELasso(
        0.02, 0.2, standardize=True, feature_groups=[0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 3]
    ).fit(Z, y)
    assert_allclose(model.predict(X), expected.predict(Z), atol=1e-4)
    summary = pd.DataFrame(model.summary()).set_index("variable")
    assert summary.effect["city"] == pytest.approx((Z[:, 1:5] @ expected.coef_[1:5]).std(), 1e-3)
    assert summary.coef["size"] == pytest.approx(1e-4, 0.05)
    assert "city=Oslo" in model.summary().more["columns"]["feature"]


def test_every_kind_of_frame_gives_one_model():
    X, y = table()
    expected = by_variable().fit(X, y)
    for frame in (
        X.convert_dtypes(),
        X.convert_dtypes(dtype_backend="pyarrow"),
        X.astype(object),
        X.astype({"city": "category", "code": float}),
        pl.from_pandas(X),
    ):
        assert_allclose(by_variable().fit(frame, y).predict(frame), expected.predict(X))
        assert_allclose(pickle.loads(pickle.dumps(expected)).predict(frame), expected.predict(X))


def test_predict_reads_only_the_selected_variables_and_takes_new_levels():
    X, y = table()
    model = by_variable().fit(X, y)
    assert_allclose(model.predict(X.assign(noise=np.inf, flag=pd.Timestamp(0))), model.predict(X))
    known, new = (model.predict(X.assign(city=city)).mean() for city in (X.city, "Atlantis"))
    assert new == pytest.approx(known, abs=0.1)
    with pytest.raises(ValueError, match="Column 'size' of X must hold numbers"):
        model.predict(X.assign(size="large"))
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(X.drop(columns="size"))


@pytest.mark.parametrize(("n_rare", "levels"), [(1, 4), (6, 5)])
def test_rare_levels_are_pooled_and_an_outlier_gets_no_level_of_its_own(n_rare, levels):
    X, y = table()
    X.loc[: n_rare - 1, "city"] = [f"village{k}" for k in range(n_rare)]
    y[0] = 50
    summary = pd.DataFrame(by_variable().fit(X, y).summary()).set_index("variable")
    assert summary.n_columns["city"] == levels


def test_many_levels_stay_sparse():
    rng = np.random.default_rng(0)
    codes = rng.integers(3000, size=60_000)
    X = pd.DataFrame(
        {"shop": codes.astype(str), "x": rng.standard_normal(60_000), "z": rng.random(60_000)}
    )
    y = rng.standard_normal(3000)[codes] + X.x
    tracemalloc.start()
    model = ps.ByVariable(ps.PiELasso(1e-6, 1e-3), categorical=["shop"]).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.score(X, y) > 0.999
    assert peak < 8 * 60_000 * 3000 / 10


def test_splines_follow_a_curve_and_the_plot_shows_it():
    X, y = table()
    y = y + 2 * X.age.fillna(0) ** 2
    straight, curved = (by_variable(splines=s).fit(X, y) for s in (None, ["age"]))
    assert curved.score(X, y) > 0.98 > 0.6 > straight.score(X, y)
    axes = ps.plot.plot_effects(curved)
    x, effect = axes[0].lines[0].get_data()
    assert (axes[0].get_title(), len(axes)) == ("age", 4)
    assert np.ptp(effect - x - 2 * x**2) < 0.5
    plt.close("all")


def test_searches_and_the_comparison_of_starts_take_a_raw_table_and_agree():
    X, y = table()
    assert cross_val_score(by_variable(), X, y, cv=3).min() > 0.95
    grid = ps.pie_param_grid(by_variable(), X, y, alphas=3, concavities=[3])
    search = GridSearchCV(by_variable(), grid, cv=2).fit(X, y)
    assert "city=Oslo" in ps.deviation_table(search, X, y)["feature"]
    results = ps.compare_init_strategies(
        by_variable(), X, y, param_grid=grid, cv=2, scoring="r2"
    ).results
    assert_allclose(results["adaptive_test_score"][::2], search.cv_results_["mean_test_score"])


def test_factors_and_the_budget_go_by_variable():
    X, y = table()
    tuned = ps.PiELassoCV(alphas=30, max_features=3, penalty_factor={"noise": 0, "city": np.inf})
    assert by_variable(tuned).fit(X, y).selected_features_.tolist() == ["size", "age", "noise"]


def test_only_a_classifier_has_probabilities_and_they_agree_with_its_labels():
    X, y = table()
    classifier = by_variable(ps.PiELogisticRegression()).fit(X, np.where(y > 6, "high", "low"))
    likeliest = classifier.classes_[classifier.predict_proba(X).argmax(axis=1)]
    assert likeliest.tolist() == classifier.predict(X).tolist()
    assert not hasattr(by_variable(), "predict_proba")


def test_survival_curves_are_breslow_s_within_each_stratum():
    X, y = table()
    events = X.flag.to_numpy()
    times = np.exp(-y.to_numpy())
    strata = X.code.to_numpy() > 1
    cox = by_variable(ps.PiECox()).fit(X, survival_target(events, times), strata=strata)
    risks = np.exp(cox.predict(X))
    together = strata == strata[:, None]
    jumps = events / ((together & (times >= times[:, None])) @ risks)
    when = np.quantile(times, [0.3, 0.7])
    hazards = together @ (jumps[:, None] * (times[:, None] <= when))
    curves = cox.predict_survival_function(X, when, strata=strata)
    assert_allclose(curves, np.exp(-risks[:, None] * hazards), atol=1e-9)


@routes_to_nested_scores
def test_an_offset_is_routed_to_the_estimator():
    X, y = table()
    offset = 100.0 * np.sin(np.arange(300))
    with sklearn.config_context(enable_metadata_routing=True):
        inner = ps.PiERegressor().set_fit_request(offset=True).set_score_request(offset=True)
        scores = cross_val_score(by_variable(inner), X, y + offset, params={"offset": offset})
    without = cross_val_score(by_variable(ps.PiERegressor()), X, y)
    assert_allclose(scores, without, rtol=1e-5)


def test_a_later_choice_keeps_the_requests_for_an_offset():
    X, y = table()
    offset = 100.0 * np.sin(np.arange(300))
    with sklearn.config_context(enable_metadata_routing=True):
        tuned = ps.PiERegressorCV(alphas=8, concavities=[1], cv=2)
        tuned.set_fit_request(offset=True).set_score_request(offset=True)
        chosen = by_variable(tuned).fit(X, y + offset, offset=offset).choose(rule="1se")
        assert chosen.fit(X, y + offset, offset=offset).score(X, y + offset, offset=offset) > 0.95


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"sold": pd.Timestamp("2020-01-01")}, {}, "Column 'sold' holds dates"),
        ({"size": np.inf}, {}, "Column 'size' of X contains infinity"),
        ({}, {"splines": ["typo"]}, "splines lists 'typo'"),
        ({}, {"splines": ["city"]}, "is a factor"),
        ({}, {"min_frequency": 0}, "min_frequency"),
        ({}, {"estimator": ps.PiELasso(standardize=False)}, "leave them out"),
    ],
)
def test_bad_input_is_named(change, options, message):
    X, y = table()
    with pytest.raises(ValueError, match=message):
        by_variable(**options).fit(X.assign(**change), y)


def test_numbers_held_as_text_warn():
    X, y = table()
    with pytest.warns(UserWarning, match="Column 'size' holds numbers as text, beside 'unknown'"):
        by_variable().fit(X.assign(size=["unknown", *map(str, X["size"][1:])]), y)


def test_a_real_table_gives_a_short_list():
    X, y = real_data("ames")
    model = ps.ByVariable(ps.PiELassoCV(max_features=10, concavities=[0.3], random_state=0)).fit(
        X, np.log(y)
    )
    assert {"Overall Qual", "Gr Liv Area"} <= set(model.selected_features_)
    assert model.score(X, np.log(y)) > 0.82


def test_a_variable_s_path_per_sd_passes_through_its_effect():
    X, y = table()
    model = ps.ByVariable(ps.PiELassoCV(alphas=8, concavities=[1]), splines=["size"]).fit(X, y)
    ax = ps.plot.plot_path(model, per_sd=True)
    mark = line(ax, "the chosen model").get_xdata()[0]
    for name in ("size", "city"):
        # The model is additive, so varying one column alone gives its contribution.
        alone = X.iloc[[0] * len(X)].assign(**{name: X[name].to_numpy()})
        spread = model.predict(alone).std()
        thresholds, effects = line(ax, name).get_data()
        assert spread > 0.5
        assert effects[thresholds == mark].tolist() == [pytest.approx(spread)]
        assert model.effects_[X.columns.get_loc(name)] == pytest.approx(spread)
    plt.close("all")


def test_unseen_levels_join_the_pool_and_booleans_may_come_back_as_numbers():
    X = pd.DataFrame({"kind": ["rare"] * 2 + ["u", "u", "v"] * 20, "flag": np.arange(62) % 2 == 0})
    y = 3.0 * (X.kind == "v") + 2.0 * X.flag
    model = ps.ByVariable(ps.PiELasso(1e-3, 0.1)).fit(X, y)
    new = pd.DataFrame({"kind": ["u", "rare", "new", "v"], "flag": [0, 1, 0, 1]})
    assert_allclose(model.predict(new), [0, 2, 0, 5], atol=1e-3)


@pytest.mark.parametrize(
    "model", [ps.PiELasso(positive=True), ps.PiELasso(bounds=(None, {"city": 1}))]
)
def test_a_refusal_names_the_variable_that_makes_a_group(model):
    with pytest.raises(ValueError, match="Column 'city' has levels.* cannot take"):
        ps.ByVariable(model).fit(*table())


def test_a_bounded_number_s_gaps_are_its_median_and_a_warning_says_so():
    X, y = table()
    model = by_variable(ps.PiELasso(0.002, 0.2, bounds=(None, {"age": 0.5})))
    with pytest.warns(UserWarning, match="Column 'age' has bounds.*add a boolean column"):
        model.fit(X.drop(columns="id"), y)
    ages = [np.nan, X.age.median(), X.age.median() + 1]
    predictions = model.predict(X.drop(columns="id").iloc[[0] * 3].assign(age=ages))
    assert_allclose(np.diff(predictions), [0, 0.5], atol=1e-9)
