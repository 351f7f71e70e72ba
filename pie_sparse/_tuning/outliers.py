"""Huber's held-out loss, without the constants that far outliers add to it.

An outlier costs every model about the same, and that cost has no bound. It would swell the standard
errors, and round away the differences between the candidates. So an outlier counts only by how its
loss differs from that of predicting the median, which moves no candidate against another.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Indices, Matrix, Tensor, Vector
from .._designs.data import RowData
from .._designs.design import Response
from .._losses.huber import Huber
from .._losses.medians import medians
from .._path.ends import CHEAP_SIZE, Limits
from .folds import Division
from .scores import HeldOutLoss, predictors_in_batches
from .variants import Variant

# An outlier is this many times as far from the median, and from every prediction, as a typical
# target is from the median.
FAR = 15.0


@dataclass(frozen=True, eq=False)
class _HeldOutHuber(HeldOutLoss):
    baseline: Matrix  # The predictor whose loss is subtracted: the target, or an outlier's median.

    def _total(self, loss: Any, rows: Indices, z: Tensor) -> Vector:
        response = self.data.response.take(rows)
        z = np.concatenate((z, self.baseline[None, :, rows]))
        # The loss is linear beyond delta, so this shifts a row's losses all alike.
        nearer = response.net_targets.clip(z.min(axis=0) - loss.delta, z.max(axis=0) + loss.delta)
        totals = loss.on(Response(nearer, response.weights)).held_out(z)
        return totals[:-1] - totals[-1]


def _medians(values: Matrix, weights: Vector) -> Matrix:
    """Each target's lower weighted median, as a column."""
    return np.array([medians(target, weights)[:1] for target in values])


def discounting_outliers(division: Division, variant: Variant, limits: Limits) -> Division:
    """The division, with folds that discount any outliers from Huber's held-out loss."""
    loss = variant.problem.settings.loss
    if not (isinstance(loss, Huber) and isinstance(division.folds[0].held_out, HeldOutLoss)):
        return division
    data = division.whole
    assert isinstance(data, RowData)
    targets = data.response.net_targets
    centres = _medians(targets, data.weights)
    distances = np.abs(targets - centres)
    reach = FAR * np.maximum(_medians(distances, data.weights), loss.delta)
    is_outlier = (distances > reach) & (data.weights > 0.0)
    if not is_outlier.any():
        return division

    # A far value that the features explain is no outlier. The paths keep these fits for later.
    if variant.grid.is_automatic:
        limits = limits.at_most(CHEAP_SIZE)
    models = variant.paths.collect(variant.problems, variant.paths.fit(variant.problems, limits))
    for rows, z in predictors_in_batches(data.X, models, is_outlier.any(axis=0).nonzero()[0]):
        is_outlier[:, rows] &= np.abs(targets[:, rows] - z).min(axis=0) > reach
    baseline = np.where(is_outlier, centres, targets)
    folds = []
    for fold in division.folds:
        folds.append(
            replace(fold, held_out=_HeldOutHuber(**vars(fold.held_out), baseline=baseline))
        )
    return division._replace(folds=folds)
