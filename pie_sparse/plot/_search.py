"""The scores of a `GridSearchCV` over alpha and sigma."""

from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV, GroupShuffleSplit
from sklearn.utils.validation import check_is_fitted

from .._arrays import Vector
from .._checks import check_option
from .._tuning.scores import standard_error
from ._axes import axes, falling_log_axis, literal
from ._score_curves import GREY, Palette, show_the_top
from ._search_grid import Arrangement, Curve, arrange

# Each setting has its own line and marker, so that equal scores do not hide one another.
STROKES = [".-", "x--", "+:", "1-."]
# For a splitter that does not tell its share. A search does not keep its number of rows.
USUAL_TEST_SHARE = 0.2


def plot_search(search: GridSearchCV, metric: str | None, ax: Any) -> Any:
    check_is_fitted(search, "cv_results_")
    arrangement = arrange(search)
    metric = _metric(search, metric)
    scores, errors = _scores(search, metric)
    curves = arrangement.curves
    if not any(np.isfinite(scores[curve.rows]).any() for curve in curves):
        raise ValueError(
            "plot_cv has nothing to draw: no PiE candidate has a finite score in every fold. Fit "
            "the search with error_score='raise' to see why."
        )
    # With several scores and no refit, the search has chosen nothing.
    chosen = getattr(search, "best_index_", None)
    ax = axes(ax)
    _draw_curves(ax, curves, scores, errors, chosen)
    _draw_the_rest(ax, curves, scores)
    for curve in curves:
        for x in curve.x[curve.rows == chosen]:
            label = f"chosen: {arrangement.labels[chosen]}"
            ax.plot(x, scores[chosen], "o", color="black", mfc="none", ms=9, label=label)
    name = literal(_score_name(search, metric))
    # A second metric may be only a count, such as `count_deviations`, with no good end.
    if not search.multimetric_ or metric == search.refit:
        name += " (higher is better)"
        by_score = np.argsort(-scores)[: np.isfinite(scores).sum()]
        # Keep in view each curve's first model, and the best three quarters of all.
        in_view = [*(curve.rows[0] for curve in curves), by_score[by_score.size * 3 // 4], chosen]
        show_the_top(ax, scores, errors, in_view)
    _penalty_axis(ax, arrangement)
    ax.set_ylabel(name)
    ax.legend(fontsize="small")
    return ax


def _metric(search: GridSearchCV, metric: str | None) -> str:
    """The ending of the keys of `cv_results_` to draw."""
    stem = "mean_test_"
    names = [key.removeprefix(stem) for key in search.cv_results_ if key.startswith(stem)]
    if metric is not None:
        return check_option("metric", metric, names)
    if len(names) == 1:
        return names[0]
    if isinstance(search.refit, str):
        return search.refit
    raise ValueError(
        f"The search has several scores and refit names none: set metric to one of {names}."
    )


def _score_name(search: GridSearchCV, metric: str) -> str:
    if search.multimetric_:
        return metric
    return search.scoring if isinstance(search.scoring, str) else "score"


def _scores(search: GridSearchCV, metric: str) -> tuple[Vector, Vector]:
    """Each candidate's mean score and its standard error, which are NaN if a fold has failed."""
    keys = [f"split{fold}_test_{metric}" for fold in range(search.n_splits_)]
    by_fold = np.transpose([search.cv_results_[key] for key in keys])
    by_fold = np.where(np.isfinite(by_fold), by_fold, np.nan)
    return by_fold.mean(axis=1), standard_error(by_fold, _repeats(search))


def _repeats(search: GridSearchCV) -> float:
    """How many times each row was tested, as far as the splitter tells without the data."""
    cv = search.cv
    if not hasattr(cv, "train_size"):  # Only the splitters that shuffle anew each time have it.
        return getattr(cv, "n_repeats", 1.0)
    share = USUAL_TEST_SHARE
    if isinstance(cv.test_size, float):
        share = cv.test_size
    elif isinstance(cv.train_size, float):
        share = 1.0 - cv.train_size
    elif cv.test_size is cv.train_size is None and not isinstance(cv, GroupShuffleSplit):
        share = 0.1  # scikit-learn's default.
    return max(share * search.n_splits_, 1.0)


def _draw_curves(
    ax: Any, curves: list[Curve], scores: Vector, errors: Vector, chosen: int | None
) -> None:
    peaks = np.array([np.fmax.reduce(scores[curve.rows]) for curve in curves])
    holders = [number for number, curve in enumerate(curves) if chosen in curve.rows]
    leader = holders[0] if holders else np.nanargmax(peaks)
    palette = Palette(np.arange(len(curves)), peaks, leader)
    for number, (rows, x, label, setting) in enumerate(curves):
        if colour := palette.colours.get(number):
            ax.plot(x, scores[rows], STROKES[setting % len(STROKES)], color=colour, label=label)
        else:
            ax.plot(x, scores[rows], ".-", markersize=2, zorder=1, **GREY)
        palette.draw_band(ax, number, x, scores[rows], errors[rows])
    palette.label_the_grey(ax)


def _draw_the_rest(ax: Any, curves: list[Curve], scores: Vector) -> None:
    """The candidates that failed, along the bottom, and the best of those that are on no curve."""
    rows = np.concatenate([curve.rows for curve in curves])
    failed = np.concatenate([curve.x for curve in curves])[np.isnan(scores[rows])]
    if failed.size:
        style = {"color": "black", "transform": ax.get_xaxis_transform()}
        ax.plot(failed, np.full(failed.size, 0.02), "v", label=f"{failed.size} failed", **style)
    others = np.delete(scores, rows)
    if np.isfinite(others).any():
        label = "best without the PiE estimator"
        ax.axhline(np.nanmax(others), color="0.4", linestyle=":", label=label)


def _penalty_axis(ax: Any, arrangement: Arrangement) -> None:
    label = arrangement.axis + (", relative" if arrangement.is_relative else "")
    x = np.concatenate([curve.x for curve in arrangement.curves])
    if (x == 0.0).any():  # A logarithmic axis has no 0.
        ax.set_xscale("symlog", linthresh=min(x[x > 0.0], default=1.0))
        ax.set_xlabel(label)
        ax.autoscale(axis="x")
        ax.xaxis.set_inverted(True)
    else:
        falling_log_axis(ax, label)
