"""Where most of a target lies, whatever codes such as 999999999 stand among its values.

A median cannot be added up over chunks, but a histogram can.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Vector
from .._designs.batch import ColumnBatch
from .._designs.design import Design, Response

# Each side of the histogram has a bin for each whole logarithm of a distance, from -SPAN to SPAN.
SPAN = 400
MAX_PASSES = 30


def _moments(target: int, centre: float, batch: ColumnBatch, response: Response) -> Any:
    gaps = response.net_targets[target] - centre
    return gaps @ response.weights, np.abs(gaps) @ response.weights


def _histogram(
    target: int, centre: float, unit: float, batch: ColumnBatch, response: Response
) -> Any:
    """The weight in each bin of the signed distances from `centre`, and their weighted sum."""
    gaps = response.net_targets[target] - centre
    logs = np.log(np.clip(np.abs(gaps) / unit, math.exp(-SPAN), math.exp(SPAN)))
    bins = (2 * SPAN + np.sign(gaps) * np.rint(logs + SPAN)).astype(np.intp)
    weights = response.weights
    return np.bincount(bins, weights, 4 * SPAN + 1), np.bincount(bins, weights * gaps, 4 * SPAN + 1)


def _median(values: Vector, weights: Vector) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    # Just short of half, so that rounding does not choose between two equal halves.
    return float(values[order[totals.searchsorted(0.499999 * totals[-1])]])


def find_bulk(design: Design, target: int) -> tuple[float, float]:
    """A centre and a spread: the mean and the mean distance from it, unless outliers rule those."""
    centre = design.total(NO_INDICES, partial(_moments, target, 0.0))[0]
    unit = design.total(NO_INDICES, partial(_moments, target, centre))[1]
    if not unit > 1e-14 * abs(centre):
        return centre, 0.0
    for _ in range(MAX_PASSES):
        weights, sums = design.total(NO_INDICES, partial(_histogram, target, centre, unit))
        filled = weights.nonzero()[0]
        gaps = sums[filled] / weights[filled]
        is_apart = filled != 2 * SPAN  # Ties at the centre say nothing about the spread.
        typical = _median(np.abs(gaps[is_apart]), weights[filled[is_apart]])
        move = _median(gaps, weights[filled])
        if abs(move) <= 0.5 * typical:
            break
        centre += move
    return centre, min(unit, 10.0 * typical)
