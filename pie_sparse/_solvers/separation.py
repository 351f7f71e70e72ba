"""The penalty is bounded, so a loss that can fall for ever has no minimum but for the ridge."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._designs.block import Block
from .._designs.rows import RowDesign
from .._kernels.compile import Indices, Matrix, Vector
from .._losses.logistic import Logistic
from .._penalty.formula import Penalty
from .._penalty.layout import costs
from .._problem.problem import Problem
from .._problem.settings import Equation
from .task import Solution


def _count_errors(coef: Matrix, intercept: Vector, loss: Logistic, block: Block) -> Any:
    return (loss.n_errors(block.predict(coef) + intercept[:, None]),)


def separates_classes(problem: Problem, penalty: Penalty, solution: Solution) -> bool:
    """Whether the solution separates the classes, and scaling it up for ever would pay."""
    if problem.ridge or not isinstance(problem.loss, Logistic) or not solution.point.indices.size:
        return False
    own, (_, values, intercept) = problem.coordinates.take(solution.point.indices), solution.point
    if own.lower.size and np.isfinite(np.where(values > 0.0, own.upper, own.lower)).any():
        return False
    if solution.objective < costs(own, penalty, np.full(values.size, 1e3 * penalty.sigma)).sum():
        return False
    columns, coef = problem.as_matrix(solution.point)
    return not problem.restriction.total(columns, partial(_count_errors, coef, intercept))[0].any()


def receding_columns(problem: Problem, fits: Sequence[Sequence[Equation]]) -> Indices:
    """The columns of these models along which, with their signs there, the loss falls for ever."""
    design, found = problem.design, [np.empty(0, np.intp)]
    if not (problem.loss.ridge_share and isinstance(design, RowDesign)):
        return found[0]
    bounds = problem.settings.structure.bounds
    for output, sign in itertools.product(range(problem.width), (-1, 1)):
        used = np.unique(
            np.concatenate([fit[output].columns[fit[output].coef * sign > 0.0] for fit in fits])
        )
        for chunk in design.chunks(
            used if bounds is None else used[np.isinf(bounds[sign > 0][used])]
        ):
            directions = sign * design.scaled_block(chunk).dense()
            found.append(chunk[problem.loss.recedes(directions, output, design.scaling.centred)])
    return np.unique(np.concatenate(found))
