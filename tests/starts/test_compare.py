import re

import numpy as np
import pandas as pd
import pytest
from helpers import classification, named_regression, regression
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV, ShuffleSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.random_projection import GaussianRandomProjection

from pie_sparse import (
    PiELasso,
    PiELassoCV,
    PiELogisticRegression,
    PiESVM,
    compare_init_strategies,
    deviation_region,
    pie_param_grid,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*kept no features")


@pytest.mark.parametrize("solver", ["cd", "irl1"])
def test_the_results_are_those_of_plain_fits_on_the_same_folds(solver):
    X, y = regression(60, 100, noise=1.0)
    grid = {"alpha": [0.02], "sigma": [0.02]}
    comparison = compare_init_strategies(
        PiELasso(solver=solver), X, y, param_grid=grid, cv=4, scoring="r2", n_jobs=2
    )
    runs = [
        cross_validate(
            PiELasso(0.02, 0.02, solver=solver, **start), X, y, cv=4, return_estimator=True
        )
        for start in ({}, *({"init_strategy": "fixed", "init_value": x0} for x0 in (0.0, 1.0)))
    ]
    for row, run in zip(pd.DataFrame(comparison.results).itertuples(), runs[1:], strict=True):
        pairs = list(zip(run["estimator"], runs[0]["estimator"], strict=True))
        gaps = run["test_score"] - runs[0]["test_score"]
        assert_allclose(
            [row.score_difference, row.score_difference_se], [gaps.mean(), gaps.std(ddof=1) / 2]
        )
        assert_allclose(
            row.objective_excess, np.mean([a.objective_ - b.objective_ for a, b in pairs])
        )
        assert row.support_difference == np.mean(
            [(a.get_support() ^ b.get_support()).sum() for a, b in pairs]
        )
        assert row.n_deviations == np.mean([a.deviations_.sum() for a, _ in pairs]) > 0
        region = deviation_region(0.02 / X.var(axis=0).mean(), 0.02, row.init_value)
        assert_allclose([row.deviation_low, row.deviation_high], [region.low, region.high])


@pytest.mark.parametrize(
    "model", [PiELasso(standardize=True), PiESVM(), PiELogisticRegression()], ids=repr
)
def test_the_default_grid_spans_both_sides_and_prints_short(model):
    comparison = compare_init_strategies(model, *classification(), cv=2)
    results = pd.DataFrame(comparison.results)
    convex = results[~results.deviation_possible]
    assert 0 < len(convex) < len(results)
    assert not convex[["n_deviations", "support_difference"]].any(axis=None)
    assert results.n_deviations.any()
    assert len(str(comparison).splitlines()) < 28
    assert "<table>" in comparison._repr_html_()


def test_the_hinge_s_excess_is_that_of_plain_fits():
    X, y = classification()
    model = PiESVM(0.03, 0.02, loss="hinge", init_value=0)
    results = compare_init_strategies(model, X, y, param_grid={}, init_values=[0]).results
    means = {}
    for start in ("adaptive", "fixed"):
        run = cross_validate(model.set_params(init_strategy=start), X, y, return_estimator=True)
        means[start] = np.mean([fit.objective_ for fit in run["estimator"]])
    assert results["objective_excess"][0] == pytest.approx(means["fixed"] - means["adaptive"])
    assert means["fixed"] > means["adaptive"]


def test_the_comparison_says_when_no_step_was_non_convex():
    grid = {"alpha": [0.01], "sigma": [0.06]}
    comparison = compare_init_strategies(
        PiELasso(solver="pg"), *regression(40, 300), param_grid=grid
    )
    assert "No step was non-convex" in str(comparison)
    assert np.isnan(comparison.results["deviation_low"]).all()


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("relative", [False, True])
def test_the_setting_that_the_verdict_advises_shows_a_deviation(solver, relative):
    X, y = regression(40, 100)
    model = PiELasso(solver=solver, relative=relative)
    first = compare_init_strategies(model, X, y, param_grid={"alpha": [0.01], "sigma": [3.0]})
    assert str(first).startswith("Once each is tuned, the start does not matter")
    sigma, alpha = re.search(r"sigma=(\S+) at alpha=(\S+),", first.verdict).groups()
    grid = {"alpha": [float(alpha)], "sigma": [float(sigma)]}
    assert "missed the exact step" in compare_init_strategies(model, X, y, param_grid=grid).verdict


def test_the_verdict_says_when_the_start_matters():
    grid = {"alpha": [0.05], "sigma": [0.01]}
    comparison = compare_init_strategies(PiELasso(), *regression(), param_grid=grid)
    assert comparison.verdict.startswith("The start matters on this data")
    assert "the start 0 scores" in comparison.verdict


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="estimator must be"):
        compare_init_strategies(PiELassoCV(), *regression())
    with pytest.raises(ValueError, match="init_values"):
        compare_init_strategies(PiELasso(), *regression(), init_values=[-1])
    with pytest.raises(ValueError, match="no init_strategy"):
        compare_init_strategies(PiELasso(), *regression(), param_grid={"init_value": [1]})


@pytest.mark.parametrize("selects", [False, True])
def test_a_pipeline_is_refitted_in_each_fold_and_scored_whole(selects):
    X, y = regression()
    steps = [SelectFromModel(PiELasso()), Ridge(30)] if selects else [PiELasso()]
    pipeline = make_pipeline(StandardScaler(), *steps)
    grid = pie_param_grid(pipeline, X, y, alphas=2, concavities=[10])
    results = compare_init_strategies(pipeline, X, y, param_grid=grid, init_values=[0]).results
    search = GridSearchCV(pipeline, grid, scoring=None if selects else "neg_mean_squared_error")
    assert_allclose(results["adaptive_test_score"], search.fit(X, y).cv_results_["mean_test_score"])


def test_a_bare_selector_stands_for_its_estimator():
    X, y = regression()
    selector = SelectFromModel(PiELasso())
    assert set(pie_param_grid(selector, X, y)[0]) == {"estimator__alpha", "estimator__sigma"}
    one, other = (compare_init_strategies(each, X, y, cv=2) for each in (selector, PiELasso()))
    assert_allclose(one.results["mean_test_score"], other.results["mean_test_score"])


def test_the_verdict_counts_lower_objectives_as_it_does_higher_ones():
    grid = {"alpha": [0.003, 0.01, 0.03], "sigma": [0.02, 0.1]}
    X, y = regression(40, 30, correlation=0.9, noise=1.0)
    comparison = compare_init_strategies(PiELasso(solver="irl1"), X, y, param_grid=grid, cv=3)
    results = pd.DataFrame(comparison.results)
    for start, commoner in ((0, "higher"), (1, "lower")):
        excess = results.relative_objective_excess[results.init_value == start]
        sentence = re.search(rf"The start {start} .*?(\)|none)\.", comparison.verdict).group()
        assert f"objective was {commoner}" in sentence
        for side, gaps in (("higher", excess[excess > 1e-4]), ("lower", -excess[excess < -1e-4])):
            count, percent = re.search(
                rf"{side} in (\w+)(?: \(by up to (\S+)%)?", sentence
            ).groups()
            assert count == str(len(gaps) or "none")
            assert float(percent or 0) == pytest.approx(100 * max(gaps, default=0), rel=0.05)


def test_the_verdict_says_which_way_the_start_matters():
    options = {"param_grid": {"alpha": [0.05], "sigma": [0.01]}, "init_values": [0]}
    for sign, way in ((1, "worse"), (-1, "better")):
        scoring = make_scorer(r2_score, greater_is_better=sign > 0)
        comparison = compare_init_strategies(PiELasso(), *regression(), scoring=scoring, **options)
        assert f"the start 0 does {way} than the adaptive start" in comparison.verdict


def test_no_verdict_is_drawn_from_one_split_or_from_a_start_without_a_score():
    options = {"param_grid": {}, "init_values": [0]}
    model = PiELasso(0.05, 0.01)
    one = compare_init_strategies(
        model, *regression(), cv=ShuffleSplit(1, random_state=0), **options
    )
    assert one.verdict.startswith("A single split cannot tell")
    assert np.isnan(one.results["score_difference_se"]).all()
    pipeline = make_pipeline(SelectFromModel(model, threshold=1e-9), Ridge())
    with pytest.warns(UserWarning, match="No features were selected"):
        verdict = compare_init_strategies(pipeline, *regression(), **options).verdict
    assert verdict.startswith("The starts cannot all be compared")


def test_a_random_step_gives_every_start_the_same_columns():
    # Convex steps owe nothing to the start, so any difference would come from the projection.
    pipeline = make_pipeline(GaussianRandomProjection(6), SelectFromModel(PiELasso()), Ridge())
    results = compare_init_strategies(pipeline, *regression(), param_grid={}, cv=2).results
    assert_allclose(results["objective_excess"], 0, atol=1e-7)


@pytest.mark.parametrize("selects", [False, True])
@pytest.mark.filterwarnings("ignore:No features were selected")
def test_deviating_features_have_the_names_that_a_pipeline_gives_them(selects):
    model = PiELasso(0.05, 0.03)
    steps = [SelectFromModel(model), Ridge()] if selects else [model]
    options = {"param_grid": {}, "init_values": [0], "cv": 2}
    X, y = named_regression()
    comparison = compare_init_strategies(make_pipeline(StandardScaler(), *steps), X, y, **options)
    (names,) = comparison.results["deviated_features"]
    assert "g" in names
    assert set(names) <= set(X.columns)


def test_a_lazy_frame_is_collected():
    pl = pytest.importorskip("polars")
    X, y = named_regression()
    lazy, eager = (
        compare_init_strategies(PiELasso(), frame, y, param_grid={}, cv=2)
        for frame in (pl.LazyFrame(X.to_dict("list")), X)
    )
    assert lazy.verdict == eager.verdict
