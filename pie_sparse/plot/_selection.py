"""Plots of how a model was selected: the scores of cross-validation, or the votes of halves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV

from .._inputs.schema import Schema
from .._inspection.stability import StabilitySelection, Votes
from .._records import record_of
from .._tuning.cv import CrossValidated
from .._tuning.summary import Tuning, lasso_rows
from .._tuning.variants import LISTED
from ._axes import axes, inner_estimator, literal, threshold_axis
from ._score_curves import GREY, Palette, show_the_top
from ._search import plot_search

THE_LASSO = "the Lasso"


def _labels(results: dict[str, Any], path_key: str) -> Any:
    """For each candidate, the label of its curve."""
    keys = [key for key in (path_key, *(f"param_{name}" for name in LISTED)) if key in results]
    labels = []
    for row, is_lasso in enumerate(lasso_rows(results)):
        parts = []
        for key in keys:
            value = results[key][row]
            if isinstance(value, str):
                parts.append(value)
            elif value is not None and not np.isnan(value):
                parts.append(f"{key.removeprefix('param_')} {value:.3g}")
        labels.append(THE_LASSO if is_lasso else ", ".join(parts))
    return np.array(labels)


def _draw_scores(
    ax: Any, results: dict[str, Any], labels: Any, chosen: str, tuning: Tuning
) -> None:
    scores, errors = results["mean_test_score"], results["sem_test_score"]
    is_allowed = tuning.allows(results["n_features"])
    palette = Palette(labels, scores, chosen, also=THE_LASSO)
    for label in dict.fromkeys(labels):
        rows = labels == label
        x = results["threshold"][rows]
        style = GREY | {"zorder": 1}
        if colour := palette.colours.get(label):
            style = {"color": colour, "label": label}
        ax.plot(x, np.where(is_allowed, scores, np.nan)[rows], **style)
        if not is_allowed[rows].all():
            ax.plot(x, scores[rows], ":", **style | {"label": None})
        palette.draw_band(ax, label, x, scores[rows], errors[rows])
    palette.label_the_grey(ax)
    if not is_allowed.all():
        ax.plot([], [], ":", color="0.4", label=f"over max_features={tuning.max_features}")


def plot_cv(estimator: Any, *, metric: str | None = None, ax: Any = None) -> Any:
    """The cross-validated score along the grid, with standard errors and the chosen model.

    Parameters
    ----------
    estimator : a fitted CV estimator, a ByVariable around one, or a fitted GridSearchCV
        A CV estimator is drawn against the threshold, with each rule's choice. Each concavity or
        sigma, start, ridge and guide gets a curve; of many, the best and the Lasso's get a colour.
        A curve is dotted where it has over `max_features`.

        A search is drawn against the alpha of its PiE estimator, however deeply that is nested, or
        against sigma if alpha is fixed. Each sigma, or each concavity of `pie_param_grid`, gets a
        curve for each combination of the other parameters. Failed fits are marked at the bottom.
        The bands assume that a `ShuffleSplit` whose sizes are integers tests a fifth of the rows.
    metric : str, optional
        Which of a search's several scores to draw. By default the one that `refit` names.
    """
    if isinstance(estimator, GridSearchCV):
        return plot_search(estimator, metric, ax)
    estimator = inner_estimator(estimator)
    if not isinstance(estimator, CrossValidated):
        raise TypeError(
            f"plot_cv needs one of the CV estimators or a GridSearchCV; got {estimator!r}."
        )
    if metric is not None:
        raise ValueError(
            f"metric={metric!r} is only for a GridSearchCV. {type(estimator).__name__} has one "
            "score: set its scoring instead."
        )
    tuning = record_of(estimator, Tuning)
    noun = record_of(estimator, Schema).features.noun
    results = estimator.cv_results_
    x, sizes = results["threshold"], results["n_features"]
    labels = _labels(results, tuning.path_key)
    chosen = labels[estimator.best_index_]
    ax = axes(ax)
    _draw_scores(ax, results, labels, chosen, tuning)
    for rule, marker in (("paired", "^"), ("min", "o"), ("1se", "s")):
        if (row := tuning.by_rule.get(rule)) is not None:
            label = f'rule="{rule}": {sizes[row]} {noun}'
            score = results["mean_test_score"][row]
            ax.plot(x[row], score, marker, color="black", mfc="none", ms=9, label=label)
    in_view = [sizes.argmin(), *tuning.by_rule.values()]
    show_the_top(ax, results["mean_test_score"], results["sem_test_score"], in_view)
    threshold_axis(ax, x[labels == chosen], sizes[labels == chosen], noun)
    ax.set_ylabel(f"{literal(tuning.score_name)} (higher is better)")
    ax.legend(fontsize="small")
    return ax


def plot_stability(
    selector: StabilitySelection, *, feature_names: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """The share of the votes for the kept features and the next five, beside the cut-off."""
    if not isinstance(selector, StabilitySelection):
        raise TypeError(f"plot_stability needs a StabilitySelection; got {selector!r}.")
    table = selector.summary(feature_names)
    threshold = record_of(selector, Votes).threshold
    ax = axes(ax)
    positions = np.arange(len(table["feature"]))
    colours = ["C0" if kept else "0.75" for kept in table["kept"]]
    bars = ax.barh(positions, table["frequency"], color=colours)
    for number, row in enumerate(np.flatnonzero(table.get("unpenalised", False))):
        label = None if number else "unpenalised"
        bars[row].set(facecolor="none", edgecolor="C0", hatch="//", label=label)
    ax.axvline(threshold, color="black", linestyle="--", label="threshold")
    ax.set_yticks(positions, [literal(name) for name in table["feature"]])
    ax.set(xlim=(0.0, 1.0), xlabel="share of half-samples")
    ax.yaxis.set_inverted(True)
    ax.legend(fontsize="small", loc="lower right")
    return ax
