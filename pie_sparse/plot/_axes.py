"""What the plots share."""

from typing import Any

import numpy as np

from .._checks import require
from .._table import one_line
from .._variables.by_variable import ByVariable

LONGEST_NAME = 30


def axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def inner_estimator(model: Any) -> Any:
    """The estimator inside a `ByVariable`, or else the model itself."""
    return getattr(model, "estimator_", model.estimator) if isinstance(model, ByVariable) else model


def _twos_and_fives(value: float, position: int | None) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def falling_log_axis(ax: Any, label: str) -> None:
    ax.set(xscale="log", xlabel=label)
    ax.xaxis.set_inverted(True)
    high, low = ax.get_xlim()
    if 3.0 < high / low < 100.0:  # Here matplotlib's own labels between decades overlap.
        ax.xaxis.set_minor_formatter(_twos_and_fives)


def literal(name: Any) -> str:
    """A name on one short line, which matplotlib will draw as it stands.

    It reads text between dollars as maths, and hides labels that start with an underscore.
    """
    text = one_line(name)
    if len(text) > LONGEST_NAME:
        text = f"{text[: LONGEST_NAME - 11]}\N{HORIZONTAL ELLIPSIS}{text[-10:]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def threshold_axis(ax: Any, thresholds: Any, sizes: Any, noun: str) -> None:
    """The axis that paths and scores share: thresholds below, and one path's sizes above."""
    falling_log_axis(ax, "threshold: the effect that a feature needs to enter")
    high, low = ax.get_xlim()
    rows = np.flatnonzero((low <= thresholds) & (thresholds <= high))
    if rows.size:  # Take the models nearest to nine even marks, if their labels do not collide.
        marks = np.log(np.geomspace(high, low, 11)[1:-1])
        rows = np.unique(rows[np.abs(np.log(thresholds[rows]) - marks[:, None]).argmin(axis=1)])
        gaps = np.abs(np.diff(np.log(thresholds[rows]), prepend=np.inf))
        rows = rows[gaps > 0.05 * np.log(high / low)]
    top = ax.secondary_xaxis("top")
    top.set_xticks(thresholds[rows], sizes[rows].astype(str))
    top.set_xticks([], minor=True)
    top.set_xlabel(f"number of {noun} on the chosen model's path")


def ratio_axis(ax: Any, side: str, limits: Any) -> None:
    """Make the axis `side`, "x" or "y", logarithmic, with plain numbers at its ticks."""
    ticker = require("matplotlib.ticker", "plot")
    ax.set(**{f"{side}scale": "log", f"{side}lim": limits})
    axis = getattr(ax, f"{side}axis")
    span = limits[1] / limits[0]
    if span < 4.0:
        axis.set_major_locator(ticker.MaxNLocator(6))
    elif span < 1000.0:
        axis.set_major_locator(ticker.LogLocator(subs=(1.0, 2.0, 5.0)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
