"""Descend on a quadratic model, whichever form its Hessian has."""

import numpy as np

from .._designs.block import as_gram
from .._kernels.compile import Matrix, Vector
from .._kernels.descent import minimise_model
from .._kernels.hessian import Hessian, Rows
from .._kernels.steps import Coordinates, Step
from .._recipe import RECIPE

NO_TRACE = np.empty((0, 0))


def descend_model(
    hessian: Hessian,
    step: Step,
    coordinates: Coordinates,
    coef: Vector,
    gradient: Vector,
    tol: float,
    max_steps: int,
    trace: Matrix = NO_TRACE,
) -> tuple[float, float]:
    """`minimise_model`, with a matrix for rows that prove too stiff without one."""
    arguments = step, coordinates, coef, gradient, tol, max_steps, trace
    first, residual = minimise_model(hessian, *arguments)
    if (
        residual > tol
        and max_steps > 1
        and isinstance(hessian, Rows)
        and coef.size <= RECIPE.large_support
    ):
        residual = minimise_model(as_gram(hessian), *arguments)[1]
    return first, residual
