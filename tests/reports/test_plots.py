import pickle
import re
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import line, objective, real_data, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import scale

import pie_sparse as ps
from pie_sparse import plot


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def span(ax):
    patch = ax.patches[0]
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)
    return corners[:, 0].min(), corners[:, 0].max()


def test_a_path_s_first_features_are_named_and_its_non_convex_range_is_shaded(ax):
    X, y = regression()
    path = ps.pie_path(X, y, sigma=0.3)
    assert plot.plot_path(path, feature_names=list("abcdefghijkl"), n_labels=3, ax=ax) is ax
    assert legend(ax) == ["a", "d", "g", "non-convex steps"]
    assert span(ax)[0] == pytest.approx(0.09 * X.var(axis=0).mean(), rel=0.15)


@pytest.mark.parametrize("per_sd", [False, True])
def test_a_path_has_a_curve_of_coefficients_for_each_feature_that_enters(ax, per_sd):
    X, y = regression()
    X = X * np.linspace(0.5, 2, 12)
    path = ps.pie_path(X, y, alphas=20, eps=0.02)
    plot.plot_path(path, n_labels=3, per_sd=per_sd, ax=ax)
    expected = path.coefs * (X.std(axis=0)[:, None] if per_sd else 1.0)
    assert len(ax.lines) == path.coefs.any(axis=1).sum()
    for j in (0, 3, 6):
        assert_allclose(line(ax, f"x{j}").get_data(), [path.alphas, expected[j]])


def test_a_path_of_several_targets_draws_the_one_that_is_asked_for(ax):
    X, y = regression()
    path = ps.pie_path(X, np.c_[y, -2 * y], alphas=20)
    with pytest.raises(ValueError, match="target="):
        plot.plot_path(path)
    plot.plot_path(path, target=1, ax=ax)
    assert_array_equal(line(ax, "x0").get_ydata(), path.coefs[1, 0])


def test_cv_draws_each_setting_s_mean_score_within_a_band_of_one_standard_error(ax):
    tuned = ps.PiELassoCV(alphas=20, concavities=[0.1, 3], ridge=[0, 0.1]).fit(*regression())
    plot.plot_cv(tuned, ax=ax)
    settings = pd.DataFrame(tuned.cv_results_).groupby(["param_ridge", "concavity"])
    assert len(settings) == 4
    for ((ridge, concavity), rows), band in zip(settings, ax.collections, strict=True):
        folds = rows.filter(regex="^split")
        means = folds.mean(axis=1)
        curve = line(ax, f"concavity {concavity:g}, ridge {ridge:g}")
        assert_allclose(curve.get_data(), [rows.threshold, means])
        outline = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
        assert_allclose(outline.min()[rows.threshold], means - folds.sem(axis=1))
        assert_allclose(outline.max()[rows.threshold], means + folds.sem(axis=1))


@pytest.mark.parametrize("rule", ["min", "paired", "1se"])
def test_cv_marks_the_model_that_a_fit_with_each_rule_chooses(ax, rule):
    X, y = regression(noise=2.0)
    plot.plot_cv(ps.PiELassoCV(alphas=20).fit(X, y), ax=ax)
    other = ps.PiELassoCV(alphas=20, rule=rule).fit(X, y)
    mark = line(ax, f'rule="{rule}": {other.get_support().sum()} features')
    expected = [other.cv_results_["threshold"][other.best_index_], other.best_score_]
    assert_allclose(mark.get_xydata(), [expected])


def test_prox_shades_the_deviation_region(ax):
    assert_allclose(span(plot.plot_prox(2, 1, 1.0)), [1 + np.log(2), 1.76295101231])
    assert not plot.plot_prox(1, 2, ax=ax).patches


def test_prox_draws_the_minimum_of_a_grid_search_and_the_limit_of_the_iteration(ax):
    plot.plot_prox(2, 1, 1.0, ax=ax)
    tau, prox = line(ax, "prox, and IRL1's adaptive start").get_data()
    grid = np.linspace(0, 3, 3001)[:, None]
    minima = grid[(0.5 * (grid - tau) ** 2 - 2 * np.expm1(-grid)).argmin(axis=0), 0]
    limit = np.ones_like(tau)
    for _ in range(2000):
        limit = np.maximum(tau - 2 * np.exp(-limit), 0)
    is_clear = np.abs(tau[:, None] - span(ax)).min(axis=1) > 1e-3  # Of the two jumps.
    assert_allclose(prox[is_clear], minima[is_clear], atol=1e-3)
    assert_allclose(line(ax, "IRL1 from 1").get_ydata()[is_clear], limit[is_clear], atol=1e-6)


def test_comparison_colours_each_candidate(ax):
    comparison = ps.compare_init_strategies(ps.PiELasso(), *regression(), cv=2)
    plot.plot_comparison(comparison, init_value=0, measure="n_deviations", ax=ax)
    results = comparison.results
    rows = results["deviation_possible"] & (results["init_value"] == 0)
    assert_array_equal(ax.collections[-2].get_array(), results["n_deviations"][rows])


def test_stability_draws_the_highest_frequencies_by_name_beside_the_threshold(ax):
    selector = ps.StabilitySelection(ps.PiELasso(), threshold=0.8, n_pairs=3, random_state=0)
    plot.plot_stability(selector.fit(*regression(p=60)), ax=ax)
    widths = [bar.get_width() for bar in ax.patches]
    columns = [int(label.get_text().removeprefix("x")) for label in ax.get_yticklabels()]
    assert set(columns[:3]) == {0, 3, 6}
    assert_array_equal(widths, selector.frequencies_[columns])
    assert_array_equal(widths, np.sort(selector.frequencies_)[::-1][: len(widths)])
    assert line(ax, "threshold").get_xdata()[0] == 0.8


def test_without_matplotlib_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        plot.plot_prox(2, 1)


def test_names_are_drawn_as_they_are(ax):
    names = ["_a", "b", "c", "sales_$_vs_$", *"efghijkl"]
    plot.plot_path(ps.pie_path(*regression()), feature_names=names, n_labels=2, ax=ax)
    assert legend(ax) == [" _a", r"sales_\$_vs_\$"]


def test_a_short_log_axis_labels_twos_and_fives_and_can_be_pickled(ax):
    plot.plot_path(ps.pie_path(*regression(), alphas=[0.15, 0.012]), ax=ax)
    formatter = pickle.loads(pickle.dumps(ax.figure)).axes[0].xaxis.get_minor_formatter()
    assert [formatter(x) for x in (0.02, 0.03, 0.05)] == ["0.02", "", "0.05"]


def test_a_few_bad_scores_do_not_flatten_the_others(ax):
    X, y = real_data("sonar")
    tuned = ps.PiESVMCV(standardize=True, random_state=0).fit(X, y)
    scores = tuned.cv_results_["mean_test_score"]
    assert scores.max() - scores[0] > 0.3 * np.ptp(plot.plot_cv(tuned, ax=ax).get_ylim())


def test_a_long_name_is_shortened_in_the_middle(ax):
    names = ["start" + "x" * 100 + "end", *"bcdefghijkl"]
    plot.plot_path(ps.pie_path(*regression()), feature_names=names, ax=ax)
    assert re.fullmatch("startx{14}…x{7}end", legend(ax)[0])


@pytest.mark.parametrize(
    "draw", [plot.plot_path, plot.plot_cv, plot.plot_comparison, plot.plot_stability]
)
def test_the_wrong_object_hears_what_is_needed(draw):
    with pytest.raises(TypeError, match=f"{draw.__name__} needs"):
        draw(ps.PiELasso().fit(*regression()))


@pytest.mark.parametrize(
    "measure", ["relative_objective_excess", "score_difference", "n_deviations"]
)
def test_red_always_means_that_the_fixed_start_is_worse(ax, measure):
    grid = {"alpha": [0.05], "sigma": [0.01]}
    comparison = ps.compare_init_strategies(ps.PiELasso(), *regression(), param_grid=grid, cv=2)
    dots = plot.plot_comparison(comparison, init_value=0, measure=measure, ax=ax).collections[0]
    red, _, blue, _ = dots.to_rgba(dots.get_array())[0]
    assert red > 2 * blue
    assert_allclose(
        dots.get_offsets()[0], [comparison.results[k][0] for k in ("threshold", "concavity")]
    )


def test_deviating_coefficients_are_drawn_in_the_region_at_their_steps(ax):
    X, y = regression(80, 40)
    model = ps.PiELasso(0.005, 0.01, standardize=True, init_strategy="fixed", init_value=0)
    deviates = model.fit(X, y).deviations_
    plot.plot_deviations(model, X, y, ax=ax)
    coefs = model.coef_ * X.std(axis=0)
    taus = coefs + scale(X).T @ (y - model.predict(X)) / 80
    points = np.abs(np.c_[taus, coefs]) / ps.prox_threshold(0.005, 0.01)
    drawn = line(ax, f"{deviates.sum()} that deviate").get_xydata()
    assert_allclose(drawn, points[deviates], atol=1e-4)
    assert span(ax)[0] < drawn[:, 0].min() <= drawn[:, 0].max() < span(ax)[1]
    (others,) = (each for each in ax.lines if each.get_label().startswith("coefficients"))
    assert_allclose(others.get_xydata(), points[~deviates], atol=1e-4)


def test_convergence_draws_each_fit_s_objective_over_the_lowest(ax):
    X, y = regression()
    fits = [ps.PiELasso(solver=s, keep_history=True).fit(X, y) for s in ("pg", "irl1")]
    plot.plot_convergence(fits, ax=ax)
    lowest = min(objective(X, y, fit.coef_, fit.intercept_, fit.alpha, fit.sigma) for fit in fits)
    for curve, fit in zip(ax.lines, fits, strict=True):
        assert_allclose(curve.get_ydata(), fit.history_["objective"] / lowest - 1, atol=1e-10)
    assert legend(ax)[0].startswith("pg, adaptive")


def test_convergence_needs_a_history():
    with pytest.raises(ValueError, match="keep_history=True"):
        plot.plot_convergence([ps.PiELasso().fit(*regression())])


def test_a_tuned_path_has_effects_the_chosen_model_and_the_axis_of_the_scores(ax):
    X, y = regression()
    tuned = ps.PiELassoCV(standardize=True, alphas=20).fit(X * np.arange(1, 13), y)
    plot.plot_path(tuned, per_sd=True, n_labels=1, ax=ax)
    first = line(ax, "x0")
    mark = line(ax, "the chosen model")
    chosen = tuned.cv_results_["threshold"][tuned.best_index_]
    assert (legend(ax)[0], mark.get_xdata()[0]) == ("x0", chosen)
    assert first.get_ydata()[first.get_xdata() == chosen] == pytest.approx(tuned.effects_[0])
    assert ax.get_xlabel() == plot.plot_cv(tuned).get_xlabel()


def test_many_curves_get_few_colours_and_a_budget_is_shown(ax):
    tuned = ps.PiELassoCV(alphas=15, ridge="auto", guide="auto", max_features=2).fit(*regression())
    labels = legend(plot.plot_cv(tuned, ax=ax))
    assert {"the Lasso", "over max_features=2"} <= set(labels)
    assert len(labels) <= 10
    sizes = [int(label.get_text()) for label in ax.child_axes[0].get_xticklabels()]
    assert sizes[0] <= 2 < sizes[-1]
