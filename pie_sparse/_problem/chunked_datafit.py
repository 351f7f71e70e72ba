"""The datafit of a row-wise loss on lazy chunks.

Each point takes one pass, which also gives the whole gradient and the Hessian. Its methods are
plain Python, so the engine runs uncompiled around them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._checks import check_gram
from .._designs.batch import ColumnBatch
from .._designs.design import Response
from .._designs.lazy import ChunkedDesign
from .._designs.screen import Screen
from .._engine.datafit import Datafit
from .._engine.hessians import MatrixHessian
from .._engine.jobs import Tally
from .._engine.working_set import WorkingSet
from .._losses.loss import Loss

# Up to this many coefficients, a pass takes their whole Hessian, which serves any working set.
FEW_COEFFICIENTS = 256


class Sums(NamedTuple):
    """The results of one pass.

    `gram` covers the watched columns and then a constant. `hessian` covers those for each output.
    """

    loss: float
    gradient: Matrix
    intercept_gradient: Vector
    hessian: Matrix
    gram: Matrix


def _square(rows: Matrix) -> Matrix:
    return rows @ rows.T


def _sum_rows(
    bind: Callable[[Response], Loss],
    watched: Indices,
    coef: Matrix,
    with_gram: bool,
    batch: ColumnBatch,
    response: Response,
) -> Sums:
    """Compute the Sums of some rows. `coef` has the watched columns and then the intercept."""
    loss = bind(response)
    size = watched.size + 1
    columns = np.ones((size, response.weights.size))
    columns[:-1] = batch.dense()[watched]
    value = loss.evaluate(coef @ columns)
    hessian = np.zeros((coef.size, coef.size))
    for first, curvature in zip(range(0, coef.size, size), loss.curvature, strict=True):
        hessian[first : first + size, first : first + size] = _square(columns * np.sqrt(curvature))
    if loss.couples_outputs():
        hessian -= _square((loss.coupling[:, None] * columns).reshape(coef.size, -1))
    gram: Any = _square(columns * np.sqrt(response.weights)) if with_gram else 0.0
    return Sums(value, batch.correlate(loss.gradient), loss.gradient.sum(axis=1), hessian, gram)


class ChunkedDatafit(Datafit):
    """Caches its latest few passes, because a fit often starts where another has ended."""

    is_compiled = False

    def __init__(
        self,
        design: ChunkedDesign,
        bind: Callable[[Response], Loss],
        width: int,
        has_intercept: bool,
    ) -> None:
        self._design = design
        self._bind = bind
        self._has_intercept = has_intercept
        self.tally = Tally()
        self.hessian = MatrixHessian(width)
        self.screen = Screen(width * design.all_columns.size)
        self._watches_all = self.screen.gradient.size <= FEW_COEFFICIENTS
        self._known: dict[bytes, Sums] = {}
        self._gram: tuple[bytes, Any] = (b"-", None)

    def _sums_at(self, working_set: WorkingSet) -> tuple[Sums, Indices]:
        """The Sums at the working set's point, and its columns' positions among those watched."""
        size = working_set.size
        width = working_set.intercept.size
        columns = working_set.columns[:size]
        all_columns = self._design.all_columns
        watched = all_columns if self._watches_all else np.unique(columns)
        positions = watched.searchsorted(columns)
        check_gram(watched.size * width)
        coef = np.zeros((width, watched.size + 1))
        coef[working_set.outputs[:size], positions] = working_set.coef[:size]
        coef[:, -1] = working_set.intercept
        key = watched.tobytes() + (coef + 0.0).tobytes()  # Adding 0.0 turns -0.0 into 0.0.
        sums = self._known.pop(key, None)
        if sums is None:
            is_new = watched.tobytes() != self._gram[0]
            function = partial(_sum_rows, self._bind, watched, coef, is_new)
            sums = Sums(*self._design.total(all_columns, function))
            self.tally.passes += 1
            if is_new:
                self._gram = watched.tobytes(), sums.gram
            sums = sums._replace(gram=self._gram[1])
        n_remembered = 8 if self._watches_all else 1
        self._known = dict([*self._known.items()][-n_remembered:]) | {key: sums}
        return sums, positions

    def evaluate(self, working_set: WorkingSet) -> None:
        sums = self._sums_at(working_set)[0]
        working_set.loss = sums.loss
        self.screen.gradient[:] = sums.gradient.ravel()
        self._intercept_gradient = sums.intercept_gradient

    def differentiate(self, working_set: WorkingSet) -> None:
        super().differentiate(working_set)
        working_set.intercept_gradient[:] = self._intercept_gradient

    def keep_curvature(self, owner: int, damping: float) -> None:
        self._damping = damping

    def fill_hessian(self, working_set: WorkingSet, owner: int) -> bool:
        hessian = self.hessian
        size = working_set.size
        width = working_set.intercept.size
        sums, positions = self._sums_at(working_set)
        outputs = np.append(working_set.outputs[:size], np.arange(width))
        columns = np.append(positions, np.full(width, len(sums.gram) - 1))
        positions = outputs * len(sums.gram) + columns
        gram = sums.gram[np.ix_(columns, columns)]
        damped = self.damping_curvature * gram * (outputs == outputs[:, None])
        whole = max(1.0 - self._damping, 0.0) * sums.hessian[np.ix_(positions, positions)]
        whole += self._damping * damped
        if self._has_intercept:
            hessian.root[:] = whole[size:, size:]
            hessian.cross[:, :size] = whole[size:, :size]
            hessian.eliminate_intercepts()
        hessian.copy_from(whole, np.arange(size), self._has_intercept)
        self.tally.hessians += 1
        return True
