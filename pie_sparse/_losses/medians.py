"""Weighted medians, and where most of a target lies, whatever codes stand among its values.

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


def medians(values: Vector, weights: Vector) -> Vector:
    """The lower and the upper weighted median. They differ if a gap divides two equal halves."""
    order = values.argsort()
    totals = weights[order].cumsum()
    halves = totals[-1] * np.array([0.5 - 1e-9, 0.5 + 1e-9])  # Rounding must not tip the balance.
    return values[order[totals.searchsorted(halves)]]


def centre_and_spread(design: Design, target: int) -> tuple[float, float]:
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
        typical = medians(np.abs(gaps[is_apart]), weights[filled[is_apart]])[0]
        move = medians(gaps, weights[filled])[0]
        if abs(move) <= 0.5 * typical:
            break
        centre += move
    return centre, min(unit, 10.0 * typical)
