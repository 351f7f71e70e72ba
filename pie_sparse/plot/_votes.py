"""The plot of stability selection."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._inspection.stability import StabilitySelection
from ._axes import axes, literal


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
