"""The variance of the loss's derivatives on one row, which is what lets a false feature in.

A likelihood with no dispersion states that variance, but real counts often vary more. So the
residuals estimate it too, and the larger one counts.
"""

from functools import partial

import numpy as np

from .._arrays import Indices, Matrix, Tensor, Vector
from .._designs.gram import GramDesign
from .._engine.jobs import Jobs
from .._losses.loss import Loss
from .._problem.problem import Problem
from .._problem.units import total_at_points

# The most entries of covariance matrices that are held at once.
BATCH = 2**20


def noise_variances(problem: Problem, jobs: Jobs, rows: Indices, effect: float) -> Matrix:
    """By job and output. Under shared support, they are the eigenvalues of the covariance.

    `effect` is the weights' `design_effect`.
    """
    if problem.width == 1:
        stated, observed = _of_one_output(problem, jobs, rows)
    else:
        n_batches = min(rows.size, rows.size * problem.width**2 // BATCH + 1)
        parts = [_of_outputs(problem, jobs, some) for some in np.array_split(rows, n_batches)]
        stated, observed = np.concatenate(parts, axis=1)
    observed = observed * effect
    n = problem.design.total_weight / effect
    n_coefficients = jobs.table["n_coefficients"][rows, None] / problem.width
    spare = n - n_coefficients - problem.design.scaling.centred
    if problem.loss.task == "regression":  # Other losses' residuals are bounded, and not rescaled.
        observed = np.divide(observed * n, spare, np.full(observed.shape, np.inf), where=spare > 0)
    return observed if problem.loss.has_dispersion else np.maximum(stated, observed)


def _of_one_output(problem: Problem, jobs: Jobs, rows: Indices) -> Tensor:
    """The model's variances and the residuals', each by job and output."""
    if problem.loss.is_quadratic:
        sums = np.array([np.ones(rows.size), 2.0 * jobs.table["loss"][rows]])
    else:
        sums = total_at_points(problem, jobs, rows, lambda loss, z: loss.summarise(z)[1:])
    return sums[:, :, None]


def _of_outputs(problem: Problem, jobs: Jobs, rows: Indices) -> Tensor:
    """As `_of_one_output`, for several outputs that are fitted together."""
    if isinstance(problem.design, GramDesign):
        covariances = _gram_covariances(problem, problem.design, jobs, rows)
    else:
        # The solvers of least squares have centred targets, and the bound loss has not.
        intercepts = problem.runner.origin * problem.loss.is_quadratic
        totals = total_at_points(problem, jobs, rows, partial(_row_covariances, intercepts))
        covariances = np.moveaxis(totals, -1, 1)
    if problem.settings.structure.shared:
        return np.linalg.eigvalsh(covariances).clip(0.0)
    return covariances.diagonal(axis1=-2, axis2=-1)


def _row_covariances(intercepts: Vector, loss: Loss, z: Tensor) -> Tensor:
    """The model's covariance of the outputs and the residuals', with the predictors last."""
    width = z.shape[1]
    covariances = np.empty((2, width, width, len(z)))
    roots = np.sqrt(np.where(loss.weights > 0.0, loss.weights, 1.0))
    for number, predictor in enumerate(z):
        loss.evaluate(np.ascontiguousarray(predictor + intercepts[:, None]))
        stated = np.diag(loss.curvature.sum(axis=1))
        if loss.joins_targets:
            stated -= loss.coupling @ loss.coupling.T
        residuals = loss.gradient / roots
        covariances[..., number] = stated, residuals @ residuals.T
    return covariances


def _gram_covariances(problem: Problem, design: GramDesign, jobs: Jobs, rows: Indices) -> Tensor:
    """The same two from a Gram matrix, each by job."""
    owners, indices, values = jobs.entries(rows)
    columns, positions = np.unique(problem.coordinates.columns[indices], return_inverse=True)
    coef = np.zeros((rows.size, problem.width, columns.size))
    coef[owners, problem.coordinates.outputs[indices], positions] = values
    crossed = coef @ design.linear[:, columns].T
    fitted = coef @ design.gram[np.ix_(columns, columns)] @ coef.swapaxes(1, 2)
    observed = design.target_gram - crossed - crossed.swapaxes(1, 2) + fitted
    return np.array(np.broadcast_arrays(np.eye(problem.width), observed))
