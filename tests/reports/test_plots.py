import pickle
import re
import sys

import numpy as np
import pytest
from helpers import real_data, regression
from numpy.testing import assert_allclose, assert_array_equal

import pie_sparse as ps
from pie_sparse import plot


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def span(ax):
    patch = ax.patches[0]
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)
    return corners[:, 0].min(), corners[:, 0].max()


def test_path_names_the_first_features_and_shades_the_non_convex_range(ax):
    X, y = regression()
    path = ps.pie_path(X, y, sigma=0.3)
    assert plot.plot_path(path, feature_names=list("abcdefghijkl"), n_labels=3, ax=ax) is ax
    assert legend(ax) == ["a", "d", "g", "non-convex steps"]
    assert span(ax)[0] == pytest.approx(0.09 * X.var(axis=0).mean(), rel=0.15)
    with pytest.raises(ValueError, match="target="):
        plot.plot_path(ps.pie_path(X, np.c_[y, y]))


def test_cv_has_a_curve_and_band_for_each_chain_and_marks_both_rules(ax):
    tuned = ps.PiELassoCV(alphas=20, concavities=[0.1, 3], ridge=[0, 0.1]).fit(*regression())
    plot.plot_cv(tuned, ax=ax)
    assert len(ax.collections) == 4
    assert legend(ax)[1] == "concavity 3, ridge 0"
    assert ax.lines[-2].get_xdata() == tuned.cv_results_["threshold"][tuned.best_index_]
    assert legend(ax)[-1] == 'rule="1se": 3 features'


def test_prox_shades_the_deviation_region(ax):
    assert_allclose(span(plot.plot_prox(2, 1, 1.0)), [1 + np.log(2), 1.76295101231])
    assert not plot.plot_prox(1, 2, ax=ax).patches


def test_comparison_colours_each_candidate(ax):
    comparison = ps.compare_init_strategies(ps.PiELasso(), *regression(), cv=2)
    plot.plot_comparison(comparison, init_value=0, measure="n_deviations", ax=ax)
    results = comparison.results
    rows = results["deviation_possible"] & (results["init_value"] == 0)
    assert_array_equal(ax.collections[-2].get_array(), results["n_deviations"][rows])


def test_stability_draws_the_frequencies(ax):
    selector = ps.StabilitySelection(ps.PiELasso(), n_pairs=3, random_state=0).fit(*regression())
    widths = [bar.get_width() for bar in plot.plot_stability(selector, ax=ax).patches]
    assert_array_equal(widths, np.sort(selector.frequencies_)[::-1][: len(widths)])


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


def test_deviating_coefficients_are_drawn_in_the_region(ax):
    X, y = regression(80, 40)
    model = ps.PiELasso(0.005, 0.01, standardize=True, init_strategy="fixed", init_value=0).fit(
        X, y
    )
    taus = plot.plot_deviations(model, X, y, ax=ax).lines[-1].get_xdata()
    assert taus.size == model.deviations_.sum() > 0
    assert span(ax)[0] < taus.min() <= taus.max() < span(ax)[1]


def test_convergence_has_a_curve_for_each_fit(ax):
    fits = [ps.PiELasso(solver=s, keep_history=True).fit(*regression()) for s in ("pg", "irl1")]
    plot.plot_convergence(fits, ax=ax)
    assert [line.get_xdata().size for line in ax.lines] == [len(f.history_["step"]) for f in fits]
    assert legend(ax)[0].startswith("pg, adaptive")
    with pytest.raises(ValueError, match="keep_history=True"):
        plot.plot_convergence([ps.PiELasso().fit(*regression())])


def test_a_tuned_path_has_effects_the_chosen_model_and_the_axis_of_the_scores(ax):
    X, y = regression()
    tuned = ps.PiELassoCV(standardize=True, alphas=20).fit(X * np.arange(1, 13), y)
    plot.plot_path(tuned, per_sd=True, n_labels=1, ax=ax)
    first, mark = ax.lines[-2:]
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
