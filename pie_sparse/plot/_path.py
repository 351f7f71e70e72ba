"""The coefficients along a path."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_count, check_flag
from .._inputs.validation import check_names
from .._models.path import PiEPath
from .._tuning.base import TunedModel
from .._variables.by_variable import ByVariable
from ._axes import axes, falling_log_axis, literal, threshold_axis


def _chosen_chain(model: Any, per_sd: bool) -> tuple[Any, Any]:
    """The columns that its path uses, and their coefficients by output, column and position."""
    check_is_fitted(model)
    if model._chain is None:
        raise ValueError(
            "This model was saved without its path. Fit it again, or pass pie_path's result."
        )
    rows, columns, positions, values, effects = model._chain["entries"]
    used, places = np.unique(columns, return_inverse=True)
    coefs = np.zeros((len(model._labels()), used.size, model._chain["thresholds"].size))
    coefs[rows, places, positions] = effects if per_sd else values
    return used, coefs


def _draw_curves(ax: Any, x: Any, curves: Any, labels: Any, n_labels: int) -> None:
    """The curves with one label share a colour. The first so many labels to enter are named."""
    used = np.flatnonzero(curves.any(axis=1))
    used = used[np.argsort((curves[used] != 0).argmax(axis=1), kind="stable")]
    named = list(dict.fromkeys(labels[used]))[:n_labels]
    ax.plot(
        x, curves[[row for row in used if labels[row] not in named]].T, color="0.75", linewidth=0.7
    )
    for number, label in enumerate(named):
        lines = ax.plot(
            x, curves[[row for row in used if labels[row] == label]].T, color=f"C{number}"
        )
        lines[0].set_label(literal(label))


def plot_path(
    path: Any,
    *,
    feature_names: Sequence[str] | None = None,
    n_labels: int = 10,
    target: int | None = None,
    per_sd: bool = False,
    ax: Any = None,
) -> Any:
    """The coefficients along a path, shaded where a coordinate step is non-convex.

    Parameters
    ----------
    path : PiEPath, or a fitted tuned estimator
        `pie_path`'s result is drawn against alpha. A tuned estimator, also in a `ByVariable`, gives
        the path through its chosen model, which is marked, on the axis of `plot_cv`.
    feature_names : sequence of str, optional
        In place of the path's own.
    n_labels : int
        The first so many features or groups to enter get a colour and a name.
    target : int, optional
        Which target or class to draw, if there are several.
    per_sd : bool
        Multiply each coefficient by its feature's standard deviation, so that units do not matter.
        A tuned estimator's standardised group gets one curve, that of its whole contribution.
    """
    check_flag("per_sd", per_sd)
    path = getattr(path, "estimator_", path.estimator) if isinstance(path, ByVariable) else path
    if isinstance(path, PiEPath):
        names, groups, x, concavities = (
            path.feature_names,
            path._groups,
            path.alphas,
            path.concavities,
        )
        used, coefs = np.arange(names.size), path.coefs.reshape(-1, names.size, x.size)
        coefs = coefs * path._spreads[:, None] if per_sd else coefs
    elif isinstance(path, TunedModel):
        (used, coefs), names = _chosen_chain(path, per_sd), path._all_names(None)
        groups = (
            None if path._groups is None else np.fromiter(path._group_labels, object)[path._groups]
        )
        x, concavities = path._chain["thresholds"], path._chain["concavities"]
    else:
        raise TypeError(
            f"plot_path needs the result of pie_path(X, y), or a tuned estimator; got "
            f"{type(path).__name__}. "
            "A plain fit is only one point of a path."
        )
    if (len(coefs) > 1) != (target is not None):
        raise ValueError("Give target= if, and only if, the path has several targets or classes.")
    names = names if feature_names is None else check_names(feature_names, names.size)
    labels, n_labels = (
        (names if groups is None else groups)[used],
        check_count("n_labels", n_labels, least=0),
    )
    ax, concave = axes(ax), x[concavities > 1.0 + 1e-6]
    _draw_curves(ax, x, coefs[target or 0], labels, n_labels)
    if concave.size:
        ax.axvspan(
            concave.min(), concave.max(), color="C1", alpha=0.12, lw=0, label="non-convex steps"
        )
    if isinstance(path, PiEPath):
        falling_log_axis(ax, "alpha")
    else:
        ax.axvline(x[path._chain["chosen"]], color="black", linestyle=":", label="the chosen model")
        sizes = np.array([len(set(labels[active])) for active in np.transpose(coefs.any(axis=0))])
        threshold_axis(ax, x, sizes, "features" if groups is None else "groups")
    ax.set_ylabel("effect of one standard deviation" if per_sd else "coefficient")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)
    return ax
