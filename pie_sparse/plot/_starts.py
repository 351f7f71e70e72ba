"""Plots of IRL1's starts: the prox, deviations, their cost, and convergence."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from .._checks import check_option
from .._inputs.schema import Schema
from .._inspection.deviations import NO_STEP, describe_steps
from .._inspection.nested import locate
from .._inspection.verdict import InitComparison
from .._records import record_of
from .._scalar.irl1 import deviation_region, irl1_limit
from .._scalar.prox import pie_prox, prox_threshold
from ._axes import axes, falling_log_axis, literal

# Each measure's label, and its colours: red is where the fixed start is worse, and purple where
# it only differs.
MEASURES = {
    "relative_objective_excess": ("objective, fixed over adaptive, minus 1", "RdBu_r"),
    "score_difference": ("test score, fixed minus adaptive", "RdBu"),
    "support_difference": ("features in only one fit", "Purples"),
    "n_deviations": ("coefficients that deviate", "Reds"),
}


def _draw_prox(ax: Any, alpha: float, sigma: float, start: float, reach: float) -> None:
    """Draw both curves, up to a tau of `reach`."""
    region = deviation_region(alpha, sigma, start)
    ends = np.array([region.low, region.high])
    # Points on both sides of each end make the jumps vertical.
    tau = np.linspace(0.0, reach, 400)
    tau = np.sort(np.concatenate((tau, ends * (1 - 1e-9), ends * (1 + 1e-9))))
    limit = irl1_limit(tau, alpha, sigma, init_strategy="fixed", init_value=start)
    prox = pie_prox(tau, alpha, sigma)
    ax.plot(tau, prox, linewidth=2.5, label="prox, and IRL1's adaptive start")
    ax.plot(tau, limit, "--", label="IRL1 from the fixed start")
    if region:
        ax.axvspan(*ends, color="C3", alpha=0.15, linewidth=0, label=f"deviation region {region}")


def plot_prox(alpha: float, sigma: float, init_value: float = 1.0, *, ax: Any = None) -> Any:
    """The prox, and IRL1's limit from a fixed start, with the deviation region shaded."""
    reach = 1.6 * (deviation_region(alpha, sigma, init_value).high or 1.0)
    ax = axes(ax)
    _draw_prox(ax, alpha, sigma, init_value, reach)
    ax.lines[-1].set_label(f"IRL1 from {init_value:g}")
    ax.set(
        xlabel="tau, the step without the penalty",
        ylabel="x, the step with it",
        title=f"alpha = {alpha:g}, sigma = {sigma:g}",
    )
    ax.legend(fontsize="small", loc="upper left")
    return ax


def plot_deviations(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    init_value: float | None = None,
    sample_weight: Any = None,
    offset: Any = None,
    strata: Any = None,
    ax: Any = None,
) -> Any:
    """A fit's coefficients on the prox and on IRL1's limit, as `deviation_table` gives them.

    Each is drawn in units of its own threshold. The curves are those of a typical column: they
    are exact for all if the columns are standardised and have one penalty factor.
    """
    by_row = {"sample_weight": sample_weight, "offset": offset, "strata": strata}
    steps = describe_steps("plot_deviations", estimator, X, y, init_value, **by_row)
    table, concavities, sizes, start = steps
    if np.isnan(concavities).all():
        raise ValueError(f"{NO_STEP} deviation_table lists those.")
    drawn = (table["threshold"] > 0.0) & (table["threshold"] < np.inf)
    if not drawn.any():
        raise ValueError("No coefficient is penalised, so none has a threshold to draw.")
    taus = np.abs(table["tau"][drawn]) / table["threshold"][drawn]
    coefs = sizes[drawn] / table["threshold"][drawn]
    deviates = table["deviates"][drawn]
    concavity = np.median(concavities[drawn])
    sigma = 1.0 / float(prox_threshold(concavity, 1.0))  # In units of the threshold.
    ax = axes(ax)
    right = max(1.6, 1.1 * taus[deviates].max(initial=0.0))
    right = min(max(right, 1.1 * taus.max()), 2.0 * right)
    _draw_prox(ax, concavity * sigma**2, sigma, start * sigma, right)
    beyond = np.count_nonzero(taus > right)
    label = f"coefficients ({beyond} beyond the axes)" if beyond else "coefficients"
    ax.plot(taus[~deviates], coefs[~deviates], ".", color="0.25", label=label)
    ax.plot(
        taus[deviates], coefs[deviates], "X", color="C3", label=f"{deviates.sum()} that deviate"
    )
    for row in np.flatnonzero(deviates)[np.argsort(-taus[deviates])][:1]:
        ax.annotate(
            literal(table["feature"][drawn][row]),
            (taus[row], coefs[row]),
            (0, 7),
            textcoords="offset points",
            rotation=90,
            ha="center",
            fontsize="small",
        )
    ax.set(
        xlim=(0.0, right),
        ylim=(-0.04 * right, right),
        title=f"concavity of the step: {concavity:.3g}",
    )
    ax.set(xlabel="|tau| over its threshold", ylabel="|coefficient| over its threshold")
    ax.legend(fontsize="small", loc="upper left")
    return ax


def plot_comparison(
    comparison: InitComparison,
    *,
    init_value: float | None = None,
    measure: str = "relative_objective_excess",
    ax: Any = None,
) -> Any:
    """A map over threshold and concavity of what a fixed start changes. Red is always worse.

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
    results = comparison.results
    starts = np.unique(results["init_value"]).tolist()
    start = starts[-1] if init_value is None else init_value
    if start not in starts:
        raise ValueError(f"init_value must be one of those compared, {starts}; got {init_value!r}.")
    values = results[check_option("measure", measure, MEASURES)]
    meaning, colours = MEASURES[measure]
    chosen = results["init_value"] == start
    ax = axes(ax)
    reach = np.abs(values[chosen]).max(where=np.isfinite(values[chosen]), initial=1e-3)
    style = {"cmap": colours, "vmin": -reach if "RdBu" in colours else 0.0, "vmax": reach}
    for possible, marker, label in ((False, "s", "convex steps"), (True, "o", "non-convex steps")):
        rows = chosen & (results["deviation_possible"] == possible)
        if rows.any():
            where = results["threshold"][rows], results["concavity"][rows]
            dots = ax.scatter(
                *where, c=values[rows], marker=marker, s=220, edgecolors="0.3", **style
            )
            ax.scatter([], [], marker=marker, facecolors="none", edgecolors="0.3", label=label)
    key = "" if colours == "Purples" else "\n(red: the fixed start is worse)"
    ax.figure.colorbar(dots, ax=ax, label=meaning + key)
    ax.set(yscale="log", ylabel="concavity", title=f"IRL1 from {start:g}")
    ax.margins(0.12)
    falling_log_axis(ax, "threshold (more features to the right)")
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False
    )
    return ax


def _name(model: Any) -> str:
    start = "adaptive" if model.init_strategy == "adaptive" else f"from {model.init_value:g}"
    solver = model.solver if record_of(model, Schema).loss.is_smooth else "irl1"
    return f"{'cd' if solver == 'auto' else solver}, {start}"


def plot_convergence(
    estimators: Any, *, labels: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """Each fit's objective, step by step, above the lowest that any of them reached.

    A curve that levels off has converged to a worse local minimum.

    Parameters
    ----------
    estimators : plain estimator, or a sequence or dict of them
        Fitted to the same data with `keep_history=True`. Classes or targets are summed.
    labels : sequence of str, optional
        By default the dict's keys, or each one's solver and start.
    """
    if isinstance(estimators, Mapping):
        labels = list(estimators) if labels is None else labels
        estimators = list(estimators.values())
    given = [estimators] if hasattr(estimators, "fit") else list(estimators)
    models = [locate(each, fitted=True).estimator for each in given]
    if not (models and all(hasattr(model, "history_") for model in models)):
        raise ValueError(
            "plot_convergence needs estimators that were fitted with keep_history=True."
        )
    if labels is not None and len(labels) != len(models):
        raise ValueError(f"labels must have {len(models)} entries, one for each estimator.")
    curves = []
    for model in models:
        tables = model.history_ if isinstance(model.history_, list) else [model.history_]
        steps = np.arange(max(len(table["step"]) for table in tables))
        curves.append(np.sum([table["objective"].take(steps, mode="clip") for table in tables], 0))
    lowest = min(curve.min() for curve in curves)
    ax = axes(ax)
    names = map(_name, models) if labels is None else labels
    for curve, label, marker in zip(curves, names, cycle("ox+s^"), strict=False):
        excess = np.maximum(curve / (lowest or 1.0) - 1.0, 1e-12)
        ax.semilogy(
            excess, marker=marker, mfc="none", alpha=0.8, label=f"{literal(label)}: {curve[-1]:.5g}"
        )
    ax.set(xlabel="step", ylabel="objective over the lowest, minus 1")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend(fontsize="small", title="final objective", title_fontsize="small")
    return ax
