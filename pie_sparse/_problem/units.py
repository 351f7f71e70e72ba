"""Convert between the solvers' points and models in the user's units."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, Tensor, Vector
from .._designs.batch import ColumnBatch
from .._engine.jobs import Jobs, Point
from .._losses.loss import Loss
from .problem import Problem


def to_user(problem: Problem, jobs: Jobs, rows: Indices) -> tuple[sparse.csr_matrix, Matrix]:
    """These jobs' coefficients, with a row for each job and output, and their intercepts."""
    design = problem.design
    coordinates = problem.coordinates
    width = problem.width
    owners, indices, values = jobs.entries(rows)
    owners = owners * width + coordinates.outputs[indices]
    columns = coordinates.columns[indices]
    coef = by_rows(owners, columns, values, (rows.size * width, design.columns.scales.size))
    if design.groups is not None and design.basis is not None:
        coef = design.groups.to_scaled(coef)
        coef.eliminate_zeros()
    coef.sort_indices()
    coef.data /= design.columns.scales[coef.indices]
    intercepts = jobs.intercepts[rows] + problem.runner.origin
    intercepts -= (coef @ design.columns.shifts).reshape(-1, width)
    if (bounds := problem.settings.structure.bounds) is not None:  # Rounding can cross a bound.
        coef.data = coef.data.clip(bounds[0][coef.indices], bounds[1][coef.indices])
    if problem.loss.joins_targets and design.scaling.centred:  # Only differences matter.
        intercepts -= intercepts.mean(axis=1, keepdims=True)
    return coef, intercepts


def by_rows(
    rows: Indices, columns: Indices, values: Vector, shape: tuple[int, int]
) -> sparse.csr_matrix:
    """A sparse matrix from its entries."""
    order = rows.argsort(kind="stable")
    starts = np.zeros(shape[0] + 1, np.intp)
    np.bincount(rows, minlength=shape[0]).cumsum(out=starts[1:])
    return sparse.csr_matrix((values[order], columns[order], starts), shape)


def from_user(problem: Problem, coef: Matrix, intercepts: Vector) -> Point:
    """The nearest point that the problem allows to a model. `coef` has a row for each output."""
    design = problem.design
    coordinates = problem.coordinates
    coef = np.asarray(coef, float)
    scaled = np.array([design.from_user(row) for row in coef])
    values = scaled[coordinates.outputs, coordinates.columns]
    values = values.clip(coordinates.lower, coordinates.upper)
    intercept = intercepts + coef @ design.columns.shifts - problem.runner.origin
    point = Point(np.arange(values.size), values, intercept * problem.runner.has_intercept)
    return problem.pruned(point)


def _at_predictors(
    function: Callable[[Any, Tensor], Any],
    coef: Tensor,
    intercepts: Matrix,
    loss: Loss,
    batch: ColumnBatch,
) -> tuple[Any]:
    step = max(1, 2**18 // loss.gradient.size)
    results = []
    for first in range(0, len(coef), step):
        some = coef[first : first + step]
        z = batch.predict(some.reshape(len(some) * some.shape[1], -1))
        z = z.reshape(*some.shape[:2], -1)
        results.append(function(loss, z + intercepts[first : first + step, :, None]))
    return (np.concatenate(results, axis=-1),)


def total_at_points(
    problem: Problem, jobs: Jobs, rows: Indices, function: Callable[[Any, Tensor], Any]
) -> Any:
    """Sum over the rows what `function` computes from the loss and these jobs' predictors.

    The predictors have the shape (jobs, outputs, rows). The result has the jobs along its last
    axis.
    """
    owners, indices, values = jobs.entries(rows)
    columns, positions = np.unique(problem.coordinates.columns[indices], return_inverse=True)
    coef = np.zeros((rows.size, problem.width, columns.size))
    coef[owners, problem.coordinates.outputs[indices], positions] = values
    at_predictors = partial(_at_predictors, function, coef, jobs.intercepts[rows])
    return problem.runner.total(columns, at_predictors)[0]
