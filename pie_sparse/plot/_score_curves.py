"""What plots of cross-validated scores share, whichever tuner made them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Vector

# Of more curves than this, only `FEW` get a colour, and only the chosen one a band.
MOST_CURVES = 6
FEW = 4
GREY = {"color": "0.8", "linewidth": 0.7}


def coloured_curves(curves: Any, scores: Vector, chosen: Any, also: Any = None) -> list[Any]:
    """Those that get a colour. `curves` names each candidate's."""
    every = list(dict.fromkeys(curves))
    if len(every) <= MOST_CURVES:
        return every
    ranked = list(dict.fromkeys([chosen, *curves[np.argsort(-scores)]]))[:FEW]
    return [curve for curve in every if curve in ranked or curve == also]


def draw_band(ax: Any, x: Vector, scores: Vector, errors: Vector, colour: Any) -> None:
    ax.fill_between(x, scores - errors, scores + errors, color=colour, alpha=0.12, linewidth=0)


def show_the_top(ax: Any, scores: Vector, errors: Vector, in_view: Sequence[Any]) -> None:
    """Overfitted models can score so badly that, on their scale, all the others look alike."""
    best = np.nanargmax(scores)
    span = max(scores[best] - np.nanmin(scores[list(in_view)]), 2.0 * errors[best])
    low = scores[best] - 1.5 * span
    if span > 0.0 and ax.get_ylim()[0] < low:
        ax.set_ylim(low, scores[best] + errors[best] + 0.1 * span)
