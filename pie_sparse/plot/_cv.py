"""The scores of cross-validation."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._tuning.cv import CrossValidated
from .._tuning.summary import lasso_rows
from .._variables.by_variable import ByVariable
from ._axes import axes, literal, threshold_axis

OPTIONS = ("param_init_strategy", "param_init_value", "param_ridge", "param_guide")
# Of more curves than this, only a few get a colour, and only the chosen one a band.
MOST_CURVES, FEW = 6, 4


def _label(results: dict[str, Any], keys: list[str], row: int) -> str:
    values = {key.removeprefix("param_"): results[key][row] for key in keys}
    shown = {name: value for name, value in values.items() if value is not None and value == value}
    return ", ".join(v if isinstance(v, str) else f"{name} {v:.3g}" for name, v in shown.items())


def _show_the_top(ax: Any, results: dict[str, Any], chosen: list[int]) -> None:
    """Overfitted models can score so badly that, on their scale, all the others look alike."""
    scores, errors = results["mean_test_score"], results["sem_test_score"]
    best, smallest = np.nanargmax(scores), results["n_features"].argmin()
    span = max(scores[best] - np.nanmin(scores[[smallest, *chosen]]), 2.0 * errors[best])
    low, high = scores[best] - 1.5 * span, scores[best] + errors[best] + 0.1 * span
    if span > 0.0 and ax.get_ylim()[0] < low:
        ax.set_ylim(low, high)


def _coloured(labels: Any, scores: Any, chosen: str) -> list[str]:
    every = list(dict.fromkeys(labels))
    if len(every) <= MOST_CURVES:
        return every
    ranked = list(dict.fromkeys([chosen, *labels[np.argsort(-scores)]]))[:FEW]
    return [label for label in every if label in ranked or label == "the Lasso"]


def plot_cv(estimator: Any, *, ax: Any = None) -> Any:
    """The cross-validated score against the threshold, with standard errors and each rule's choice.

    Parameters
    ----------
    estimator : a fitted CV estimator, or a ByVariable around one
        Each concavity or sigma, start, ridge and guide gets a curve; of many, the best and the
        Lasso's get a colour. A curve is dotted where it has over `max_features`.
    """
    if isinstance(estimator, ByVariable):
        estimator = getattr(estimator, "estimator_", estimator.estimator)
    if not isinstance(estimator, CrossValidated):
        raise TypeError(f"plot_cv needs one of the CV estimators; got {estimator!r}.")
    check_is_fitted(estimator)
    ax, results, budget = axes(ax), estimator.cv_results_, estimator._budget
    keys, is_lasso = (
        [key for key in (estimator._chained_by, *OPTIONS) if key in results],
        lasso_rows(results),
    )
    labels = np.array(
        ["the Lasso" if own else _label(results, keys, row) for row, own in enumerate(is_lasso)]
    )
    x, scores, errors, sizes = (
        results[key] for key in ("threshold", "mean_test_score", "sem_test_score", "n_features")
    )
    chosen, noun = (
        labels[estimator.best_index_],
        "features" if estimator._groups is None else "groups",
    )
    coloured, within = (
        _coloured(labels, scores, chosen),
        sizes <= (np.inf if budget is None else budget),
    )
    for label in dict.fromkeys(labels):
        own = labels == label
        style = (
            {"color": f"C{coloured.index(label)}", "label": label}
            if label in coloured
            else {"color": "0.8", "linewidth": 0.7, "zorder": 1}
        )
        ax.plot(x[own], np.where(within, scores, np.nan)[own], **style)
        if not within[own].all():
            ax.plot(x[own], scores[own], ":", **style | {"label": None})
        if label == chosen or len(set(labels)) <= MOST_CURVES:
            ax.fill_between(
                x[own],
                (scores - errors)[own],
                (scores + errors)[own],
                color=style["color"],
                alpha=0.12,
                linewidth=0,
            )
    if others := len(set(labels)) - len(coloured):
        ax.plot([], [], color="0.8", linewidth=0.7, label=f"{others} other settings")
    if not within.all():
        ax.plot([], [], ":", color="0.4", label=f"over max_features={budget}")
    for rule, marker in (("paired", "^"), ("min", "o"), ("1se", "s")):
        if (row := estimator._by_rule.get(rule)) is not None:
            label = f'rule="{rule}": {sizes[row]} {noun}'
            ax.plot(x[row], scores[row], marker, color="black", mfc="none", ms=9, label=label)
    _show_the_top(ax, results, list(estimator._by_rule.values()))
    threshold_axis(ax, x[labels == chosen], sizes[labels == chosen], noun)
    ax.set_ylabel(f"{literal(estimator._score_name)} (higher is better)")
    ax.legend(fontsize="small")
    return ax
