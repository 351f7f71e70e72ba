"""Plots of paths, tuning and votes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_count
from .._estimators.inputs import check_names
from .._estimators.path import PiEPath
from .._selection.cv import CrossValidated
from .._selection.stability import StabilitySelection
from ._axes import axes, falling_log_axis, literal


def plot_path(
    path: PiEPath,
    *,
    feature_names: Sequence[str] | None = None,
    n_labels: int = 10,
    target: int | None = None,
    ax: Any = None,
) -> Any:
    """The coefficients against alpha, shaded where a coordinate step is non-convex.

    Parameters
    ----------
    path : PiEPath
        From `pie_path`.
    feature_names : sequence of str, optional
        In place of the path's own.
    n_labels : int
        The first so many features to enter get a colour and a name.
    target : int, optional
        Which target or class to draw, if the path has several.
    """
    if not isinstance(path, PiEPath):
        raise TypeError(
            f"plot_path needs the result of pie_path(X, y); got {type(path).__name__}. A fitted "
            "model holds one point of a path."
        )
    coefs, names = path.coefs, path.feature_names
    if (coefs.ndim == 3) != (target is not None):
        raise ValueError("Give target= if, and only if, the path has several targets or classes.")
    coefs = coefs if target is None else coefs[target]
    names = names if feature_names is None else check_names(feature_names, names.size)
    ax, used = axes(ax), np.flatnonzero(coefs.any(axis=1))
    used = used[np.argsort((coefs[used] != 0).argmax(axis=1), kind="stable")]
    n_labels = check_count("n_labels", n_labels, least=0)
    ax.plot(path.alphas, coefs[used[n_labels:]].T, color="0.75", linewidth=0.7)
    for feature in used[:n_labels]:
        ax.plot(path.alphas, coefs[feature], label=literal(names[feature]))
    concave = path.alphas[path.concavities > 1.0 + 1e-6]
    if concave.size:
        ax.axvspan(
            concave.min(), concave.max(), color="C1", alpha=0.12, lw=0, label="non-convex steps"
        )
    falling_log_axis(ax, "alpha")
    ax.set_ylabel("coefficient")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)
    return ax


def plot_cv(estimator: Any, *, ax: Any = None) -> Any:
    """The cross-validated score against the threshold, with standard errors and both rules.

    Parameters
    ----------
    estimator : PiELassoCV, PiESVMCV or PiELogisticRegressionCV
        Fitted. Each concavity or sigma, start and ridge gets a curve.
    """
    if not isinstance(estimator, CrossValidated):
        raise TypeError(f"plot_cv needs one of the CV estimators; got {estimator!r}.")
    check_is_fitted(estimator)
    ax, results = axes(ax), estimator.cv_results_
    family = estimator._chained_by
    keys = [
        key
        for key in (family, "param_init_strategy", "param_init_value", "param_ridge")
        if key in results
    ]
    labels = np.array([_label(results, keys, row) for row in range(len(results["params"]))])
    thresholds, scores = results["threshold"], results["mean_test_score"]
    for label in dict.fromkeys(labels):
        x, y, error = (v[labels == label] for v in (thresholds, scores, results["sem_test_score"]))
        (line,) = ax.plot(x, y, label=label)
        ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.12, linewidth=0)
    for (rule, row), marker in zip(estimator._by_rule.items(), "os", strict=True):
        label = f'rule="{rule}": {results["n_features"][row]} features'
        ax.plot(thresholds[row], scores[row], marker, color="black", mfc="none", ms=9, label=label)
    _show_the_top(ax, results, list(estimator._by_rule.values()))
    falling_log_axis(ax, "threshold")
    ax.set_ylabel(literal(estimator._score_name))
    ax.legend(fontsize="small")
    return ax


def _show_the_top(ax: Any, results: dict[str, Any], chosen: list[int]) -> None:
    """Overfitted models can score so badly that, on their scale, all the others look alike."""
    scores, errors = results["mean_test_score"], results["sem_test_score"]
    best, smallest = np.nanargmax(scores), results["n_features"].argmin()
    span = max(scores[best] - np.nanmin(scores[[smallest, *chosen]]), 2.0 * errors[best])
    low, high = scores[best] - 1.5 * span, scores[best] + errors[best] + 0.1 * span
    if span > 0.0 and ax.get_ylim()[0] < low:
        ax.set_ylim(low, high)


def _label(results: dict[str, Any], keys: list[str], row: int) -> str:
    values = {key.removeprefix("param_"): results[key][row] for key in keys}
    return ", ".join(
        v if isinstance(v, str) else f"{name} {v:.3g}" for name, v in values.items() if v == v
    )


def plot_stability(
    selector: StabilitySelection, *, feature_names: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """The share of the votes for the kept features and the next five, beside the cut-off."""
    if not isinstance(selector, StabilitySelection):
        raise TypeError(f"plot_stability needs a StabilitySelection; got {selector!r}.")
    table, ax = selector.summary(feature_names), axes(ax)
    positions = np.arange(len(table["feature"]))
    ax.barh(
        positions, table["frequency"], color=["C0" if kept else "0.75" for kept in table["kept"]]
    )
    ax.axvline(selector._cut_off, color="black", linestyle="--", label="threshold")
    ax.set_yticks(positions, [literal(name) for name in table["feature"]])
    ax.set(xlim=(0.0, 1.0), xlabel="share of half-samples")
    ax.yaxis.set_inverted(True)
    ax.legend(fontsize="small", loc="lower right")
    return ax
