"""Smooth losses on chunks: each Newton step is one pass, which also gives the whole gradient."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_gram
from .._kernels.compile import Matrix, Vector
from .._kernels.hessian import Hessian
from .columns import Columns, describe_columns
from .data import RowData
from .losses import SMOOTH
from .moments import Moments, merge
from .order import marks
from .problem import Problem
from .settings import Point, Settings
from .smooth import Curvature, Evaluation, SmoothWorkingSet
from .working_set import WorkingSet

# One pass: a function of each chunk, and how to combine a list of its results.
Reduce = Callable[[Callable[[RowData], Any], Callable[[list[Any]], Any]], Any]


class ColumnSums(NamedTuple):
    moments: Moments
    n_rows: int


def sum_columns(chunk: RowData) -> ColumnSums:
    weights, total, zeros = chunk.weights, chunk.weights.sum(), np.zeros(chunk.X.shape[1])
    if not total:
        return ColumnSums(Moments(0.0, zeros, zeros, zeros, zeros, 0.0), 0)
    origin = chunk.X[weights.argmax()].astype(np.float64)
    centred = chunk.X - origin
    offsets, marked = weights @ centred / total, marks(weights.size) * weights
    prints = marked @ centred
    centred -= offsets
    scatter = np.einsum("i,ij,ij->j", weights, centred, centred)
    moments = Moments(total, origin, offsets, scatter, prints, marked.sum())
    return ColumnSums(moments, int(np.count_nonzero(weights)))


def merge_column_sums(parts: list[ColumnSums]) -> ColumnSums:
    moments, counts = zip(*parts, strict=True)
    return ColumnSums(merge(moments), sum(counts))


def _add(parts: list[tuple[Any, ...]]) -> tuple[Any, ...]:
    return tuple(sum(terms) for terms in zip(*parts, strict=True))


def _slices(chunk: RowData, shifts: Vector) -> Iterator[tuple[slice, Matrix]]:
    """A chunk's rows, centred in float64, a cache-sized few at a time."""
    length = max(256, 2**17 // shifts.size)
    for start in range(0, max(chunk.weights.size, 1), length):
        rows = slice(start, start + length)
        yield rows, chunk.X[rows] - shifts


def _evaluate(
    name: str, target: int, columns: Columns, point: Point, chunk: RowData
) -> tuple[Any, ...]:
    """Weighted sums: loss, misclassified rows, the gradient, and both curvatures.

    The intercept is the last entry of the gradient and of the curvatures.
    """
    loss, total = SMOOTH[name], None
    for rows, centred in _slices(chunk, columns.shifts):
        y, weights = chunk.targets[target, rows], chunk.weights[rows]
        block = np.ones((y.size, point.columns.size + 1))
        block[:, :-1] = centred[:, point.columns] / columns.scales[point.columns]
        z = block @ np.append(point.values, point.intercept)
        pulls = weights * loss.gradient(y, z)
        local = block * np.sqrt(weights * loss.curvature(y, z))[:, None]
        bound = block * np.sqrt(weights * loss.BOUND)[:, None]
        gradient = np.append(pulls @ centred / columns.scales, pulls.sum())
        value, errors = weights @ loss.value(y, z), weights @ (y * z <= 0.0)
        terms = value, errors, gradient, local.T @ local, bound.T @ bound
        total = terms if total is None else _add([total, terms])
    return total or ()


def _multiply(columns: Columns, vector: Vector, chunk: RowData) -> tuple[Vector]:
    raw, total = vector / columns.scales, np.zeros(vector.size)
    for rows, centred in _slices(chunk, columns.shifts):
        total += (chunk.weights[rows] * (centred @ raw)) @ centred
    return (total / columns.scales,)


class ChunkedEvaluation(Evaluation):
    """A probe is the gradient itself."""

    def __init__(self, problem: "ChunkedProblem", point: Point) -> None:
        check_gram(point.columns.size)
        self._problem, self._point = problem, point
        self._columns = problem.order[point.columns]
        point = point._replace(columns=self._columns)
        function = partial(_evaluate, problem.settings.loss, problem.target, problem.columns, point)
        self.loss, self.error_rate, self._gradient, self._local, self._bound = problem.mean(
            function
        )

    def slopes(self) -> tuple[Vector, float]:
        return self._gradient[self._columns], float(self._gradient[-1])

    def curvature(self, damping: float) -> Curvature:
        settings, mixed = (
            self._problem.settings,
            self._local + damping * (self._bound - self._local),
        )
        total, sums = float(mixed[-1, -1]), mixed[-1, :-1]
        means = sums / total if total and settings.fit_intercept else np.zeros(sums.size)
        return Hessian(mixed[:-1, :-1] - means[:, None] * sums, settings.ridge), means, total

    def probe(self) -> Vector:
        return self._gradient[:-1]

    def moved(self, coef: Vector, intercept: float) -> "ChunkedEvaluation":
        return ChunkedEvaluation(self._problem, Point(self._point.columns, coef, intercept))


class ChunkedProblem(Problem):
    def __init__(
        self, reduce: Reduce, sums: ColumnSums, target: int, eps: float, settings: Settings
    ) -> None:
        self._reduce, self._weight, self.target = reduce, sums.moments.weight, target
        variances = sums.moments.scatter / self._weight
        columns = describe_columns(sums.moments.means, variances, eps, settings)
        prints = sums.moments.fingerprints(settings.fit_intercept)
        super().__init__(columns, prints / columns.scales, 0.0, settings)

    def mean(self, function: Callable[[RowData], tuple[Any, ...]]) -> list[Any]:
        return [total / self._weight for total in self._reduce(function, _add)]

    def restrict(self, point: Point) -> WorkingSet:
        return SmoothWorkingSet(self, point, ChunkedEvaluation(self, point))

    def separates(self, point: Point) -> bool:
        return not ChunkedEvaluation(self, point).error_rate

    def _gradients(self, probes: list[Vector]) -> Matrix:
        return np.array(probes)

    def covariance_product(self, vector: Vector) -> Vector:
        return self.mean(partial(_multiply, self.columns, vector))[0]
