"""Each selected variable's term, on one scale, over the training rows."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from .._checks import check_count, check_flag, require
from .._inputs.schema import Schema
from .._records import record_of
from .._variables.by_variable import ByVariable
from .._variables.factors import Factor
from .._variables.terms import Entry, Term, term_equations
from ._axes import literal, ratio_axis

MOST_LEVELS = 30
# A panel has room for so many levels, and for labels with so many letters side by side.
LEVELS_PER_PANEL = 16
LETTERS_PER_PANEL = 32
# The tallest bar of training rows takes this share of the panel's height.
BAR_HEIGHT = 0.15


def _draw_weights(ax: Any, places: Any, weights: Any, width: float) -> None:
    """Bars at the foot of the panel. A model of format 2 has no weights."""
    if np.max(weights) > 0.0:
        # One row far from the others should show too.
        heights = BAR_HEIGHT * np.maximum(weights / np.max(weights), 0.06 * np.sign(weights))
        ax.bar(places, heights, width, color="0.8", transform=ax.get_xaxis_transform(), zorder=0)


def _shown_levels(term: Term) -> list[Entry]:
    return term.entries() + [entry for entry in (term.gap, term.other) if entry.weight != 0.0]


def _most_influential(entries: list[Entry]) -> list[Entry]:
    """The levels that add most to the variance of the term, in their order."""
    _, weights, values = map(np.array, zip(*entries, strict=True))
    weights = np.nan_to_num(weights, nan=1.0)
    squares = weights * (values - np.average(values, weights=weights)) ** 2
    return [entries[k] for k in np.sort(np.argsort(-squares, kind="stable")[:MOST_LEVELS])]


def _draw_levels(ax: Any, term: Term, scale: Any) -> None:
    entries = _shown_levels(term)
    if len(entries) > MOST_LEVELS:
        ax.set_xlabel(f"the {MOST_LEVELS} of {len(entries)} levels that matter most")
        entries = _most_influential(entries)
    levels, weights, values = zip(*entries, strict=True)
    places = np.arange(len(levels))
    ax.plot(places, scale(values), "o", markersize=4)
    ax.vlines(places, scale(0.0), scale(values), linewidth=1)
    _draw_weights(ax, places, np.array(weights), 0.8)
    labels = list(map(literal, levels))
    is_crowded = max(map(len, labels)) * len(labels) > LETTERS_PER_PANEL
    size = "xx-small" if len(labels) > LEVELS_PER_PANEL else "small"
    ax.set_xticks(places, labels, fontsize=size, rotation=90 * is_crowded)
    ax.set_xlim(-0.7, len(labels) - 0.3)


def _draw_curve(ax: Any, term: Term, scale: Any) -> None:
    coding = term.coding
    low, high = coding.extremes
    places = np.linspace(low, high, 200)
    if coding.kind == "curve":
        places = np.union1d(places, coding.knots)
    else:
        term = term._replace(base=term.base + term.at([coding.median])[0])
    ax.plot(places, scale(term.at(places)))
    width = (high - low) / coding.histogram.size
    centres = low + width * (np.arange(coding.histogram.size) + 0.5)
    _draw_weights(ax, centres, coding.histogram, width)
    has_long_labels = not 0.1 < max(-low, high) < 1e4
    ax.locator_params(axis="x", nbins=3 if has_long_labels else 5, steps=[1, 2, 5, 10])
    if coding.has_indicator:
        ax.axhline(scale(term.gap.value), color="C1", linestyle="--", label="if missing")
        ax.legend(fontsize="small")


def _new_axes(count: int, label: str) -> list[Any]:
    n_rows = math.ceil(count / 4)
    n_columns = math.ceil(count / n_rows)
    figure = require("matplotlib.pyplot", "plot").figure(
        figsize=(0.6 + 3.1 * n_columns, 0.3 + 3.0 * n_rows), layout="constrained"
    )
    figure.supylabel(label, fontsize="medium")
    figure.supxlabel("grey: the training rows", fontsize="small", color="0.4")
    return [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]


def _set_one_scale(axes: Any, is_ratio: bool) -> None:
    """Give all the panels the same limits, with room for the bars below the lowest value."""
    values = np.concatenate([line.get_ydata() for ax in axes for line in ax.lines])
    if is_ratio:
        values = np.log(values)
    margin = 0.06 * np.ptp(values)
    limits = np.array([values.min() - margin - 3.0 * margin, values.max() + margin])
    for ax in axes:
        if is_ratio:
            ratio_axis(ax, "y", np.exp(limits))
        else:
            ax.set_ylim(limits)


def _check_target(target: Any, n_outputs: int) -> int:
    if (n_outputs > 1) != (target is not None):
        raise ValueError("Give target= if, and only if, the model has several targets or classes.")
    is_position = isinstance(target, Integral) and -n_outputs <= int(target) < n_outputs
    if target is not None and not is_position:
        raise ValueError(f"target must be a position, from 0 to {n_outputs - 1}; got {target!r}.")
    return target or 0


def plot_effects(
    model: ByVariable,
    *,
    ratio: bool = False,
    n_variables: int = 12,
    target: int | None = None,
    ax: Any = None,
) -> Any:
    """Each selected variable's contribution to the linear predictor, the largest first.

    All panels have one scale, and grey bars show where the training rows are. A factor's levels are
    in their natural order. They and a curve are drawn against their reference, as `terms()` has
    them, and any other number against its median.

    Parameters
    ----------
    model : ByVariable
        Fitted.
    ratio : bool
        Draw the odds, rate, mean or hazard ratios, on a logarithmic axis.
    n_variables : int
        The most to draw.
    target : int, optional
        The position of the target or class to draw, if there are several.
    ax : sequence of axes, optional
        One for each variable to draw. They are returned as an array.
    """
    if not isinstance(model, ByVariable):
        raise TypeError(f"plot_effects needs a ByVariable; got {model!r}.")
    equations = term_equations(model)
    output = _check_target(target, len(equations))
    schema = record_of(model.estimator_, Schema)
    if check_flag("ratio", ratio) and not schema.loss.ratio:
        raise ValueError(
            f"ratio=True needs odds, rates or hazards, and loss={schema.loss_name!r} has none."
        )
    effects = np.atleast_2d(model.effects_)[output]
    terms = sorted(equations[output].used, key=lambda term: -effects[term.position])
    terms = terms[: check_count("n_variables", n_variables)]
    if not terms:
        whose = "" if target is None else f" for target={target}"
        raise ValueError(
            f"The model has selected no variable{whose}, so there is no effect to draw."
        )
    if ax is None:
        label = "contribution to the linear predictor"
        ax = _new_axes(len(terms), str(schema.loss.ratio).replace("_", " ") if ratio else label)
        if (name := equations[output].label) is not None:
            ax[0].figure.suptitle(f"{schema.target.noun} {literal(name)}")
    ax = np.ravel(ax)[: len(terms)]
    scale = _ratios if ratio else np.asarray
    for panel, term in zip(ax, terms, strict=False):
        draw = _draw_levels if isinstance(term.coding, Factor) else _draw_curve
        draw(panel, term, scale)
        panel.axhline(scale(0.0), color="0.6", linewidth=0.6, zorder=1)
        panel.set_title(literal(term.name))
    _set_one_scale(ax, ratio)
    return ax


def _ratios(values: Any) -> Any:
    return np.exp(np.clip(values, -200.0, 200.0))
