"""Plots of paths and tuning results. Each function takes `ax=` and returns it.

They need matplotlib, which the `plot` extra installs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._checks import check_count, check_option, require
from ._estimators.inputs import check_names
from ._estimators.path import PiEPath
from ._scalar.irl1 import deviation_region, irl1_limit
from ._scalar.prox import pie_prox
from ._selection.compare import InitComparison
from ._selection.cv import CrossValidated
from ._selection.stability import StabilitySelection
from ._table import one_line

__all__ = ["plot_comparison", "plot_cv", "plot_path", "plot_prox", "plot_stability"]

LONGEST_NAME = 30
_MEASURES = {
    "relative_objective_excess": "objective, fixed over adaptive, minus 1",
    "score_difference": "test score, fixed minus adaptive",
    "support_difference": "features in only one fit",
    "n_deviations": "coefficients that deviate",
}


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _twos_and_fives(value: float, position: int | None) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def _falling_log_axis(ax: Any, label: str) -> None:
    ax.set(xscale="log", xlabel=label)
    ax.xaxis.set_inverted(True)
    high, low = ax.get_xlim()
    if 3.0 < high / low < 100.0:  # Here matplotlib's own labels between decades overlap.
        ax.xaxis.set_minor_formatter(_twos_and_fives)


def _literal(name: Any) -> str:
    """matplotlib reads text between dollars as maths, and hides labels that start with _."""
    text = one_line(name)
    if len(text) > LONGEST_NAME:
        text = f"{text[: LONGEST_NAME - 11]}\N{HORIZONTAL ELLIPSIS}{text[-10:]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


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
    ax, used = _axes(ax), np.flatnonzero(coefs.any(axis=1))
    used = used[np.argsort((coefs[used] != 0).argmax(axis=1), kind="stable")]
    n_labels = check_count("n_labels", n_labels, least=0)
    ax.plot(path.alphas, coefs[used[n_labels:]].T, color="0.75", linewidth=0.7)
    for feature in used[:n_labels]:
        ax.plot(path.alphas, coefs[feature], label=_literal(names[feature]))
    concave = path.alphas[path.concavities > 1.0 + 1e-6]
    if concave.size:
        ax.axvspan(
            concave.min(), concave.max(), color="C1", alpha=0.12, lw=0, label="non-convex steps"
        )
    _falling_log_axis(ax, "alpha")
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
    ax, results = _axes(ax), estimator.cv_results_
    family = estimator._chained_by
    keys = [key for key in (family, "param_init_strategy", "param_ridge") if key in results]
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
    _falling_log_axis(ax, "threshold")
    ax.set_ylabel(_literal(estimator._score_name))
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
    return ", ".join(v if isinstance(v, str) else f"{name} {v:.3g}" for name, v in values.items())


def plot_prox(alpha: float, sigma: float, init_value: float = 1.0, *, ax: Any = None) -> Any:
    """The prox, and IRL1's limit from a fixed start, with the deviation region shaded."""
    region = deviation_region(alpha, sigma, init_value)
    ax, ends = _axes(ax), np.array([region.low, region.high])
    # Points on both sides of each end make the jumps vertical.
    tau = np.linspace(0.0, 1.6 * (region.high or 1.0), 400)
    tau = np.sort(np.concatenate((tau, ends * (1 - 1e-9), ends * (1 + 1e-9))))
    limit = irl1_limit(tau, alpha, sigma, init_strategy="fixed", init_value=init_value)
    ax.plot(
        tau, pie_prox(tau, alpha, sigma), linewidth=2.5, label="prox, and IRL1's adaptive start"
    )
    ax.plot(tau, limit, "--", label=f"IRL1 from {init_value:g}")
    if region:
        ax.axvspan(*ends, color="C3", alpha=0.15, linewidth=0, label=f"deviation region {region}")
    ax.set(xlabel="tau", ylabel="x", title=f"alpha = {alpha:g}, sigma = {sigma:g}")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def plot_comparison(
    comparison: InitComparison,
    *,
    init_value: float | None = None,
    measure: str = "relative_objective_excess",
    ax: Any = None,
) -> Any:
    """A map over alpha and sigma of what a fixed start changes. Squares had only convex steps.

    Parameters
    ----------
    comparison : InitComparison
        From `compare_init_strategies`.
    init_value : float, optional
        Which fixed start to draw. By default the largest.
    measure : str
        The column of its results that gives the colour: "relative_objective_excess",
        "score_difference", "support_difference" or "n_deviations".
    """
    if not isinstance(comparison, InitComparison):
        raise TypeError(
            f"plot_comparison needs compare_init_strategies' result; got {comparison!r}."
        )
    results, starts = comparison.results, np.unique(comparison.results["init_value"]).tolist()
    start = starts[-1] if init_value is None else init_value
    if start not in starts:
        raise ValueError(f"init_value must be one of those compared, {starts}; got {init_value!r}.")
    values = results[check_option("measure", measure, _MEASURES)]
    ax, chosen = _axes(ax), results["init_value"] == start
    reach = max(np.nanmax(np.abs(values[chosen])), 1e-3)
    style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "s": 110, "edgecolors": "0.3"}
    for possible, marker, label in ((False, "s", "convex steps"), (True, "o", "non-convex steps")):
        rows = chosen & (results["deviation_possible"] == possible)
        if rows.any():
            where = results["param_alpha"][rows], results["param_sigma"][rows]
            dots = ax.scatter(*where, c=values[rows], marker=marker, **style)
            ax.scatter([], [], marker=marker, facecolors="none", edgecolors="0.3", label=label)
    ax.figure.colorbar(dots, ax=ax, label=_MEASURES[measure])
    ax.set(xscale="log", yscale="log", xlabel="alpha", ylabel="sigma", title=f"IRL1 from {start:g}")
    ax.legend(fontsize="small")
    return ax


def plot_stability(
    selector: StabilitySelection, *, feature_names: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """The share of the votes for the kept features and the next five, beside the cut-off."""
    if not isinstance(selector, StabilitySelection):
        raise TypeError(f"plot_stability needs a StabilitySelection; got {selector!r}.")
    table, ax = selector.summary(feature_names), _axes(ax)
    positions = np.arange(len(table["feature"]))
    ax.barh(
        positions, table["frequency"], color=["C0" if kept else "0.75" for kept in table["kept"]]
    )
    ax.axvline(selector._cut_off, color="black", linestyle="--", label="threshold")
    ax.set_yticks(positions, [_literal(name) for name in table["feature"]])
    ax.set(xlim=(0.0, 1.0), xlabel="share of half-samples")
    ax.yaxis.set_inverted(True)
    ax.legend(fontsize="small", loc="lower right")
    return ax
