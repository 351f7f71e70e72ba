"""What plots of cross-validated scores share, whichever tuner made them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Vector

# Of more curves than this, only `FEW` get a colour, and only the chosen one a band.
MOST_CURVES = 6
FEW = 4
GREY = {"color": "0.8", "linewidth": 0.7}


class Palette:
    """Which curves get a colour and a band. `curves` names each candidate's."""

    def __init__(self, curves: Any, scores: Vector, chosen: Any, also: Any = None) -> None:
        every = coloured = self._banded = list(dict.fromkeys(curves))
        if len(every) > MOST_CURVES:
            ranked = list(dict.fromkeys([chosen, *curves[np.argsort(-scores)]]))[:FEW]
            coloured = [curve for curve in every if curve in ranked or curve == also]
            self._banded = [chosen]
        self.colours = {curve: f"C{number}" for number, curve in enumerate(coloured)}
        self._n_grey = len(every) - len(coloured)

    def draw_band(self, ax: Any, curve: Any, x: Vector, scores: Vector, errors: Vector) -> None:
        """The standard errors, if this curve is one that shows them."""
        if curve in self._banded:
            style = {"color": self.colours[curve], "alpha": 0.12, "linewidth": 0}
            ax.fill_between(x, scores - errors, scores + errors, **style)

    def label_the_grey(self, ax: Any) -> None:
        if self._n_grey:
            ax.plot([], [], **GREY, label=f"{self._n_grey} other settings")


def show_the_top(ax: Any, scores: Vector, errors: Vector, in_view: Sequence[Any]) -> None:
    """Overfitted models can score so badly that, on their scale, all the others look alike."""
    best = np.nanargmax(scores)
    span = max(scores[best] - np.nanmin(scores[list(in_view)]), 2.0 * errors[best])
    low = scores[best] - 1.5 * span
    if span > 0.0 and ax.get_ylim()[0] < low:
        ax.set_ylim(low, scores[best] + errors[best] + 0.1 * span)
