"""The coefficients along a path."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arrays import Tensor, Vector
from .._checks import check_count, check_flag
from .._inputs.features import Names, check_names
from .._inputs.schema import Schema
from .._models.pie_path import PiEPath, columns_of
from .._records import has_record, record_of
from .._tuning.base import TunedModel
from .._tuning.candidates import ChosenPath
from ._axes import axes, falling_log_axis, inner_estimator, literal, threshold_axis


class _Curves(NamedTuple):
    x: Vector
    concavities: Vector
    coefs: Tensor  # By output, curve and position.
    labels: Names  # Each curve's feature or group.


def _of_path(path: PiEPath, feature_names: Any, per_sd: bool) -> _Curves:
    spreads, groups = columns_of(path)
    names = path.feature_names
    if feature_names is not None:
        names = check_names(feature_names, names.size)
    coefs = path.coefs.reshape(-1, names.size, path.alphas.size)
    if per_sd:
        coefs = coefs * spreads[:, None]
    return _Curves(path.alphas, path.concavities, coefs, names if groups is None else groups)


def _of_tuner(tuner: TunedModel, feature_names: Any, per_sd: bool) -> _Curves:
    """The path through the chosen model, with a curve for each column that it uses."""
    check_is_fitted(tuner)
    if not has_record(tuner, ChosenPath):
        raise ValueError(
            "This model was saved without its path. Fit it again, or pass pie_path's result."
        )
    path = record_of(tuner, ChosenPath)
    schema = record_of(tuner, Schema)
    used, curves = np.unique(path.columns, return_inverse=True)
    coefs = np.zeros((schema.n_outputs, used.size, path.thresholds.size))
    coefs[path.outputs, curves, path.positions] = path.effects if per_sd else path.coef
    labels = schema.features.labels(feature_names)[schema.features.of_columns[used]]
    return _Curves(path.thresholds, path.concavities, coefs, labels)


def _draw_curves(ax: Any, x: Vector, curves: Any, labels: Names, n_labels: int) -> None:
    """The curves with one label share a colour. The first `n_labels` labels to enter are named."""
    used = np.flatnonzero(curves.any(axis=1))
    used = used[np.argsort((curves[used] != 0).argmax(axis=1), kind="stable")]
    named = list(dict.fromkeys(labels[used]))[:n_labels]
    unnamed = [row for row in used if labels[row] not in named]
    ax.plot(x, curves[unnamed].T, color="0.75", linewidth=0.7)
    for number, label in enumerate(named):
        rows = [row for row in used if labels[row] == label]
        first, *_ = ax.plot(x, curves[rows].T, color=f"C{number}")
        first.set_label(literal(label))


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
    n_labels = check_count("n_labels", n_labels, least=0)
    path = inner_estimator(path)
    if isinstance(path, PiEPath):
        x, concavities, coefs, labels = _of_path(path, feature_names, per_sd)
    elif isinstance(path, TunedModel):
        x, concavities, coefs, labels = _of_tuner(path, feature_names, per_sd)
    else:
        raise TypeError(
            "plot_path needs the result of pie_path(X, y), or a tuned estimator; got "
            f"{type(path).__name__}. A plain fit is only one point of a path."
        )
    if (len(coefs) > 1) != (target is not None):
        raise ValueError("Give target= if, and only if, the path has several targets or classes.")
    ax = axes(ax)
    _draw_curves(ax, x, coefs[target or 0], labels, n_labels)
    if (concave := x[concavities > 1.0 + 1e-6]).size:
        ends = concave.min(), concave.max()
        ax.axvspan(*ends, color="C1", alpha=0.12, lw=0, label="non-convex steps")
    if isinstance(path, PiEPath):
        falling_log_axis(ax, "alpha")
    else:
        chosen = record_of(path, ChosenPath).chosen
        ax.axvline(x[chosen], color="black", linestyle=":", label="the chosen model")
        sizes = np.array([len(set(labels[active])) for active in np.transpose(coefs.any(axis=0))])
        threshold_axis(ax, x, sizes, record_of(path, Schema).features.noun)
    ax.set_ylabel("effect of one standard deviation" if per_sd else "coefficient")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="center left", bbox_to_anchor=(1.0, 0.5), frameon=False)
    return ax
