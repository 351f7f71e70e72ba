"""What the plots share."""

from typing import Any

from .._checks import require
from .._table import one_line

LONGEST_NAME = 30


def axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _twos_and_fives(value: float, position: int | None) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def falling_log_axis(ax: Any, label: str) -> None:
    ax.set(xscale="log", xlabel=label)
    ax.xaxis.set_inverted(True)
    high, low = ax.get_xlim()
    if 3.0 < high / low < 100.0:  # Here matplotlib's own labels between decades overlap.
        ax.xaxis.set_minor_formatter(_twos_and_fives)


def literal(name: Any) -> str:
    """matplotlib reads text between dollars as maths, and hides labels that start with _."""
    text = one_line(name)
    if len(text) > LONGEST_NAME:
        text = f"{text[: LONGEST_NAME - 11]}\N{HORIZONTAL ELLIPSIS}{text[-10:]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
