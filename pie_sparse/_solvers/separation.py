"""Detect separation. The penalty is bounded, so only a ridge then gives the objective a minimum."""

import itertools
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Indices, Tensor, Vector
from .._designs.rows import RowDesign
from .._engine.jobs import Jobs
from .._losses.logistic import Logistic
from .._problem.problem import Problem
from .._problem.units import total_at_points
from .._scalar.penalty import Penalty


def _count_errors(loss: Logistic, z: Tensor) -> Vector:
    return loss.n_errors(z)


def separates_classes(problem: Problem, jobs: Jobs, rows: Indices, penalties: Penalty) -> Any:
    """For each of these jobs, whether it separates the classes so that scaling it up would pay."""
    separates = np.zeros(rows.size, bool)
    coordinates = problem.coordinates
    if not isinstance(problem.loss, Logistic) or problem.ridge:
        return separates
    owners, indices, values = jobs.entries(rows)
    bounds = np.where(values > 0.0, coordinates.upper[indices], coordinates.lower[indices])
    is_held = np.isfinite(bounds) | (coordinates.ridges[indices] > 0.0)
    shares = coordinates.factors[indices] * coordinates.ranks[indices] / coordinates.sizes[indices]
    ceilings = penalties.alpha * np.bincount(owners, shares, rows.size)
    fits = jobs.table[rows]
    is_candidate = (fits["n_blocks"] > 0) & (fits["objective"] >= ceilings)
    is_candidate[owners[is_held]] = False
    if is_candidate.any():
        n_errors = total_at_points(problem, jobs, rows[is_candidate], _count_errors)
        separates[is_candidate] = n_errors == 0.0
    return separates


def separating_columns(
    problem: Problem, outputs: Indices, columns: Indices, coef: Vector
) -> Indices:
    """The columns along which the loss falls for ever, if these coefficients keep their signs."""
    design = problem.design
    if not (problem.loss.ridge_share and isinstance(design, RowDesign)):
        return NO_INDICES
    bounds = problem.settings.structure.bounds
    separating = [NO_INDICES]
    for output, sign in itertools.product(range(problem.width), (-1, 1)):
        used = np.unique(columns[(outputs == output) & (coef * sign > 0.0)])
        if bounds is not None:
            used = used[np.isinf(bounds[sign > 0][used])]
        for chunk in design.chunks(used):
            directions = sign * design.scaled_batch(chunk).dense()
            separates = problem.loss.separates(directions, output, design.scaling.centred)
            separating.append(chunk[separates])
    return np.unique(np.concatenate(separating))
