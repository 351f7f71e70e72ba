"""A forest plot of confidence intervals."""

import math
import re
from typing import Any

import numpy as np

from .._arrays import Matrix, Vector
from .._checks import require
from .._inputs.validation import is_missing
from .._losses import LOSSES
from ._axes import literal, ratio_axis

COLUMNS = ("feature", "level", "estimate", "low", "high", "widened")
# The axis follows an interval's end only up to this ratio, and an estimate up to the next.
FARTHEST_END, FARTHEST_ESTIMATE = math.log(100.0), math.log(1e12)


def _labels(table: Any) -> list[str]:
    compared = zip(*getattr(table, "more", {}).get("references", {}).values(), strict=True)
    against = {
        (feature, level): f" vs {literal(base) or repr('')}" for feature, level, base in compared
    }
    labels = []
    for feature, level in zip(table["feature"], table["level"], strict=True):
        has_level = not (is_missing(level) or level == "")  # A file makes gaps of empty levels.
        label = literal(feature) + f": {literal(level)}" * has_level
        labels.append(label + against.get((feature, level), ""))
    return labels


def _figures(estimate: float, low: float, high: float) -> str:
    """As a journal prints them, with enough digits to tell the ends apart."""
    if math.isnan(estimate):
        return "unbounded"
    width = max((high - low) / (max(abs(low), abs(high)) or 1.0), 1e-6) if high < math.inf else 1.0
    digits = max(3, 1 + math.ceil(-math.log10(width)))
    texts = (
        format(x, ",.0f" if 999.5 <= abs(x) < 1e9 else f"#.{digits}g")
        for x in (estimate, low, high)
    )
    return "{} ({} to {})".format(*(text.rstrip(".") for text in texts))


def _limits(numbers: Matrix, is_ratio: bool) -> Vector:
    """Of the axis, on the scale of the estimates. They include no effect."""
    if is_ratio:
        farthest = np.array([[FARTHEST_ESTIMATE], [FARTHEST_END], [FARTHEST_END]])
        numbers = np.where(np.isfinite(numbers), numbers.clip(-farthest, farthest), np.nan)
    shown = np.r_[0.0, numbers[np.isfinite(numbers)]]
    margin = 0.06 * np.ptp(shown) or 1.0
    return np.array([shown.min() - margin, shown.max() + margin])


def plot_intervals(table: Any, *, ax: Any = None) -> Any:
    """A forest plot, on the ratio scale if the loss has one.

    An interval that leaves the plot ends in an arrow.

    Parameters
    ----------
    table : the result of `confidence_intervals`, or some of its rows in a frame
    """
    if not all(name in getattr(table, "keys", list)() for name in COLUMNS):
        raise TypeError(f"table must be the result of confidence_intervals; got {table!r:.80}.")
    numbers = np.array([table[name] for name in ("estimate", "low", "high")], float)
    count = numbers.shape[1]
    if not count:
        raise ValueError("table has no rows, so there is nothing to draw.")
    ratio = next((loss.ratio for loss in LOSSES.values() if loss.ratio in list(table.keys())), None)
    limits = _limits(numbers, bool(ratio))
    if ax is None:
        size = 8.0, 1.3 + 0.3 * count
        ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    if ratio:
        with np.errstate(over="ignore"):
            numbers, limits = np.exp(numbers), np.exp(limits)
        ratio_axis(ax, "x", limits)
    ax.set(xlim=limits, ylim=(count - 0.5, -0.5), xlabel=(ratio or "estimate").replace("_", " "))
    ax.axvline(1.0 if ratio else 0.0, color="0.6", linewidth=0.8, zorder=0)
    is_widened = np.asarray(table["widened"], bool)
    _draw(ax, numbers, limits, ~is_widened, "C0", "s", "chosen beforehand")
    _draw(ax, numbers, limits, is_widened, "C1", "o", "chosen by the data: widened")
    ax.set_yticks(range(count), _labels(table))
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(count), [_figures(*row) for row in numbers.T.tolist()])
    right.tick_params(length=0, pad=8, labelsize="small")
    if is_widened.any():
        ax.legend(
            fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False
        )
    if level := re.search(r"\S+% confidence intervals", str(getattr(table, "title", ""))):
        ax.set_xlabel(f"{ax.get_xlabel()}, with {level[0]}")
    return ax


def _draw(
    ax: Any, numbers: Matrix, limits: Vector, mask: Any, colour: str, marker: str, label: str
) -> None:
    rows = np.flatnonzero(mask)
    if not rows.size:
        return
    estimates, lows, highs = numbers[:, rows]
    styles = [":" if math.isnan(estimate) else "-" for estimate in estimates]
    ax.hlines(rows, lows.clip(*limits), highs.clip(*limits), colour, styles)
    ax.plot(estimates, rows, marker, color=colour, label=label)
    for limit, is_past, arrow in zip(
        limits, (lows < limits[0], highs > limits[1]), "<>", strict=True
    ):
        ax.plot(
            np.full(is_past.sum(), limit), rows[is_past], arrow, color=colour, ms=5, clip_on=False
        )
