"""Descend on a quadratic model, whichever form its Hessian has."""

import numpy as np

from .._kernels.compile import Matrix, Vector
from .._kernels.descent import minimise_model
from .._kernels.hessian import Hessian
from .._kernels.sparse import fill_gram
from .._kernels.steps import Step
from .._recipe import RECIPE

NO_TRACE = np.empty((0, 0))


def with_gram(hessian: Hessian) -> Hessian:
    """The same Hessian, as a matrix."""
    _, ridge, data, rows, indptr, row_weights, centre = hessian
    if not centre.size:
        return hessian
    gram = np.zeros((centre.size, centre.size))
    fill_gram(data, rows, indptr, row_weights, centre, gram)
    return Hessian(gram, ridge)


def descend_model(
    hessian: Hessian,
    step: Step,
    factors: Vector,
    lipschitz: Vector,
    coef: Vector,
    gradient: Vector,
    tol: float,
    max_steps: int,
    trace: Matrix = NO_TRACE,
) -> tuple[float, float]:
    """`minimise_model`, with a Gram matrix for sparse columns that prove too stiff without one."""
    arguments = step, factors, lipschitz, coef, gradient, tol, max_steps, trace
    first, residual = minimise_model(hessian, *arguments)
    if residual > tol and max_steps > 1 and 0 < hessian.centre.size <= RECIPE.large_support:
        residual = minimise_model(with_gram(hessian), *arguments)[1]
    return first, residual
