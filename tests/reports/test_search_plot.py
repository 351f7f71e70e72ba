"""`plot_cv` on a `GridSearchCV`."""

import numpy as np
import pandas as pd
import pytest
from helpers import classification, line, named_regression, regression
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import GridSearchCV, RepeatedKFold, ShuffleSplit, cross_val_score
from sklearn.pipeline import Pipeline

import pie_sparse as ps
from pie_sparse.plot import plot_cv

ALPHAS = [0.3, 0.03, 0.003]
SCORING = {"r2": "r2", "deviations": ps.count_deviations}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def searched(grid, estimator=None, data=None, **options):
    estimator = ps.PiELasso(relative=True) if estimator is None else estimator
    return GridSearchCV(estimator, grid, **{"cv": 3} | options).fit(*data or regression())


def selecting():
    select = SelectFromModel(ps.PiELasso(relative=True), threshold=1e-30)
    return Pipeline([("pie", select), ("ridge", Ridge())])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def half_widths(band):
    outline = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1]
    return (outline.max() - outline.min())[ALPHAS] / 2


def test_each_sigma_has_its_cross_validated_scores_and_their_errors_by_falling_alpha(ax):
    search = searched({"alpha": [0.03, 0.003, 0.3], "sigma": [0.2, 3]})
    assert plot_cv(search, ax=ax) is ax
    for sigma, band in zip([0.2, 3], ax.collections, strict=True):
        models = [ps.PiELasso(alpha, sigma, relative=True) for alpha in ALPHAS]
        folds = pd.DataFrame([cross_val_score(model, *regression(), cv=3) for model in models])
        assert_allclose(line(ax, f"sigma {sigma}").get_data(), [ALPHAS, folds.mean(axis=1)])
        assert_allclose(half_widths(band), folds.sem(axis=1))
    mark = line(ax, "chosen: alpha {alpha}, sigma {sigma}".format(**search.best_params_))
    assert_allclose(mark.get_xydata(), [[search.best_params_["alpha"], search.best_score_]])
    assert (ax.get_xlabel(), ax.get_xscale()) == ("alpha, relative", "log")


def test_a_nested_penalty_is_told_from_another_step_s_alpha(ax):
    grid = {
        "pie__estimator__alpha": ALPHAS,
        "pie__estimator__init_strategy": ["adaptive", "fixed"],
        "pie__estimator__tol": [1e-7],
        "ridge__alpha": [1, 50],
    }
    search = searched(grid, selecting())
    plot_cv(search, ax=ax)
    settings = pd.DataFrame(search.cv_results_).groupby(
        ["param_pie__estimator__init_strategy", "param_ridge__alpha"]
    )
    for (start, ridge), rows in settings:
        curve = line(ax, f"{start}, ridge__alpha {ridge}")
        assert_allclose(curve.get_data(), [ALPHAS, rows.mean_test_score])
    assert len(legend(ax)) == 5


def test_the_tuned_one_of_two_estimators_is_drawn(ax):
    pipeline = selecting().set_params(pie__estimator__alpha=0.01, ridge=ps.PiELasso())
    plot_cv(searched({"ridge__alpha": ALPHAS}, pipeline), ax=ax)
    assert ax.get_xlabel() == "alpha"  # The selector's would be relative.


@pytest.mark.parametrize(
    ("estimator", "key", "data"),
    [
        (None, "alpha", None),
        (None, "sigma", None),
        (ps.PiESVM(relative=True), "alpha", classification()),
        (ps.ByVariable(ps.PiELasso(relative=True)), "estimator__alpha", named_regression()),
    ],
)
def test_a_grid_over_one_parameter_is_one_curve_along_it(ax, estimator, key, data):
    if key == "sigma":
        estimator = ps.PiELasso(0.05)
    search = searched({key: ALPHAS}, estimator, data, refit=False)
    curve = line(plot_cv(search, ax=ax), "mean score")
    assert_allclose(curve.get_data(), [ALPHAS, search.cv_results_["mean_test_score"]])
    assert ax.get_xlabel().startswith(key[-5:])


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("alphas", [4, [0.003, 0.01, 0.03, 0.3]])
def test_pairs_from_pie_param_grid_make_a_curve_for_each_concavity(ax, relative, alphas):
    model = ps.PiELasso(relative=relative)
    grid = ps.pie_param_grid(model, *regression(), alphas=alphas, concavities=[0.1, 3])
    search = searched(grid, model)
    *curves, mark = plot_cv(search, ax=ax).lines
    chosen = "chosen: alpha {alpha:.3g}, sigma {sigma:.3g}".format(**search.best_params_)
    assert mark.get_label() == chosen
    results = pd.DataFrame(search.cv_results_)
    for curve, rows in zip(curves, [results[:4], results[4:]], strict=True):
        rows = rows.sort_values("param_alpha", ascending=False)
        assert_allclose(curve.get_data(), [rows.param_alpha, rows.mean_test_score])


def test_arrays_that_look_alike_keep_their_own_curves(ax):
    factors = [np.ones(12), np.r_[np.ones(6), 9.0, np.ones(5)]]
    with np.printoptions(threshold=5):
        plot_cv(searched({"alpha": ALPHAS, "penalty_factor": factors}), ax=ax)
    assert [len(curve.get_xdata()) for curve in ax.lines] == [3, 3, 1]


def test_of_many_curves_the_chosen_one_is_among_the_few_in_colour(ax):
    search = searched({"alpha": ALPHAS, "sigma": [0.1, 0.3, 1, 3], "ridge": [0, 0.5]})
    labels = legend(plot_cv(search, ax=ax))
    assert "sigma {sigma}, ridge {ridge}".format(**search.best_params_) in labels
    assert labels[4] == "4 other settings"


@pytest.mark.parametrize(("metric", "drawn"), [(None, "r2"), ("deviations", "deviations")])
def test_of_several_scores_the_named_one_or_else_refit_s_is_drawn(ax, metric, drawn):
    model = ps.PiELasso(sigma=0.03, relative=True, init_strategy="fixed", init_value=0)
    search = searched({"alpha": ALPHAS}, model, scoring=SCORING, refit="r2")
    scores = line(plot_cv(search, metric=metric, ax=ax), "mean score").get_ydata()
    assert_allclose(scores, search.cv_results_[f"mean_test_{drawn}"])
    assert ax.get_ylabel() == ("deviations" if metric else "r2 (higher is better)")


def test_several_scores_without_refit_need_a_metric_and_have_no_choice(ax):
    search = searched({"alpha": ALPHAS}, scoring=SCORING, refit=False)
    with pytest.raises(ValueError, match="set metric to one of .*'r2', 'deviations'"):
        plot_cv(search)
    with pytest.raises(ValueError, match="metric must be one of 'r2', 'deviations'; got 'auc'"):
        plot_cv(search, metric="auc")
    assert legend(plot_cv(search, metric="r2", ax=ax)) == ["mean score"]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_failed_fits_are_counted_and_marked(ax):
    search = searched({"pie__estimator__alpha": [2.0, -1.0, *ALPHAS]}, selecting())
    plot_cv(search, ax=ax)  # At 2 the selector keeps nothing, and -1 is refused.
    assert_allclose(line(ax, "2 failed").get_xdata(), [2.0, np.nan])
    assert np.isfinite(line(ax, "mean score").get_ydata()).sum() == 3


def test_a_rival_in_the_same_search_is_a_level_line(ax):
    grid = [{"model__alpha": ALPHAS}, {"model": [Lasso()], "model__alpha": [0.1, 1]}]
    search = searched(grid, Pipeline([("model", ps.PiELasso())]))
    scores = search.cv_results_["mean_test_score"]
    assert_allclose(line(plot_cv(search, ax=ax), "mean score").get_ydata(), scores[:3])
    assert_allclose(line(ax, "best without the PiE estimator").get_ydata(), scores[3:].max())


def test_an_alpha_of_zero_is_in_view(ax):
    high, low = plot_cv(searched({"alpha": [*ALPHAS, 0]}), ax=ax).get_xlim()
    assert low < 0 < 0.3 < high


@pytest.mark.parametrize(
    "cv",
    [
        RepeatedKFold(n_splits=3, n_repeats=2),
        ShuffleSplit(8, test_size=0.25),
        ShuffleSplit(20),
        ShuffleSplit(8, train_size=0.75),
        ShuffleSplit(10, test_size=len(regression()[1]) // 5),
    ],
)
def test_testing_each_row_twice_does_not_narrow_the_band(ax, cv):
    search = searched({"alpha": ALPHAS}, cv=cv)
    folds = pd.DataFrame(search.cv_results_).filter(regex="^split")
    assert_allclose(half_widths(plot_cv(search, ax=ax).collections[0]), 2**0.5 * folds.sem(axis=1))


def test_what_cannot_be_drawn_is_refused_with_its_cause():
    with pytest.raises(NotFittedError):
        plot_cv(GridSearchCV(ps.PiELasso(), {"alpha": ALPHAS}))
    with pytest.raises(ValueError, match=r"alpha or sigma of a PiE .* has \['ridge__alpha'\]"):
        plot_cv(searched({"ridge__alpha": ALPHAS}, selecting().set_params(pie="passthrough")))
    with pytest.raises(ValueError, match="no PiE candidate has a finite score"):
        plot_cv(searched({"alpha": ALPHAS}, scoring=lambda *_: np.nan))
    with pytest.raises(ValueError, match="metric='r2' is only for a GridSearchCV"):
        plot_cv(ps.PiELassoCV(alphas=5).fit(*regression()), metric="r2")
