"""Minimise a quadratic model plus the penalty on the working set."""

import numpy as np

from .._recipe import RECIPE
from .compile import OutMatrix, OutVector, Vector, inner, kernel
from .hessian import Hessian, add_row, column_dot, multiply
from .newton import newton_move, try_move
from .steps import GRADIENT, Step, Terms, is_classical, prepare, step_all, take_step

# Multiplications after which a call returns, so that Python sees Ctrl-C within a second.
WORK_PER_CALL = 2e9


@inner
def _sweep(hessian: Hessian, step: Step, terms: Terms, coef: Vector, gradient: Vector) -> float:
    """Step each coordinate in turn. Return the largest residual met."""
    gram, ridge, data, rows, indptr, row_weights, centre = hessian
    slopes, lengths, switches, _, units = terms
    # Without a Gram matrix, the moves so far are held as their image on the rows.
    image, shift, residual = np.zeros(row_weights.size), 0.0, 0.0
    for j in range(coef.size):
        derivative = gradient[j]
        if not gram.size:
            derivative += column_dot(data, rows, indptr[j], indptr[j + 1], image)
            derivative -= centre[j] * shift
        tau = coef[j] - lengths[j] * derivative
        new = take_step(step, tau, coef[j], slopes[j] * lengths[j], switches[j])
        move = new - coef[j]
        if move == 0.0:
            continue
        residual = max(residual, units[j] * abs(move))
        coef[j] = new
        gradient[j] += ridge * move
        if gram.size:
            add_row(gradient, move, gram, j)
        else:
            shift += centre[j] * move
            for i in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                image[rows[i]] += move * data[i] * row_weights[rows[i]]
    if not gram.size:
        for j in range(coef.size):
            gradient[j] += column_dot(data, rows, indptr[j], indptr[j + 1], image)
            gradient[j] -= centre[j] * shift
    return residual


@inner
def _record(trace: OutMatrix, coef: Vector, residual: float) -> None:
    """Write the residual and the coefficients into the first row that starts with a negative."""
    for row in range(trace.shape[0]):
        if trace[row, 0] < 0.0:
            trace[row, 0] = residual
            for j in range(coef.size):
                trace[row, j + 1] = coef[j]
            return


@inner
def _gradient_steps(
    hessian: Hessian, step: Step, terms: Terms, coef: Vector, gradient: Vector, trace: OutMatrix
) -> float:
    """A burst of proximal gradient steps, each with momentum. Return the first one's residual."""
    size = coef.size
    new, move, image, last = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    first = 0.0
    for count in range(4):
        residual = step_all(step, terms, coef, gradient, new)
        if count == 0:
            first = residual
        for j in range(size):
            move[j] = new[j] - coef[j]
        multiply(hessian, move, terms.lengths, image)
        for j in range(size):
            coef[j] = new[j]
            gradient[j] += image[j]
            new[j] += count / (count + 3.0) * (coef[j] - last[j])
            if new[j] * coef[j] <= 0.0:
                new[j] = 0.0
            last[j] = coef[j]
        _record(trace, coef, residual)
        if 0 < count < 3:  # The burst ends on a plain step.
            try_move(hessian, step, terms, coef, gradient, new)
    return first


@kernel
def minimise_model(
    hessian: Hessian,
    step: Step,
    factors: Vector,
    lipschitz: Vector,
    coef: OutVector,
    gradient: OutVector,
    tol: float,
    max_steps: int,
    trace: OutMatrix,
) -> tuple[float, float]:
    """Alternate steps and Newton moves, in place. Return the first and the last residual."""
    terms = prepare(step, factors, lipschitz)
    before = np.zeros(coef.size)
    first, residual, work, unstable, stiff = 0.0, 0.0, 0.0, 0, False
    product_work = float(hessian.gram.size + 8 * hessian.data.size + hessian.row_weights.size)
    for count in range(max_steps):
        for j in range(coef.size):
            before[j] = coef[j]
        if step.kind == GRADIENT:
            residual = _gradient_steps(hessian, step, terms, coef, gradient, trace)
        else:
            residual = _sweep(hessian, step, terms, coef, gradient)
            _record(trace, coef, residual)
        if count == 0:
            first = residual
        work += 4.0 * product_work
        if residual <= tol or work > WORK_PER_CALL or count == max_steps - 1:
            break
        size, changes = 0, 0
        for j in range(coef.size):
            size += coef[j] != 0.0
            changes += before[j] * coef[j] <= 0.0 and before[j] != coef[j]
        unstable = unstable + 1 if changes else 0
        if size == 0 or unstable % 3:
            continue
        has_gram = hessian.gram.size > 0
        can_factorise = (size if has_gram else coef.size) <= RECIPE.large_support
        if stiff and can_factorise and not has_gram:
            break  # For the caller to supply the matrix.
        # CG gets as many products as a factorisation would cost.
        max_products = 10 + size // 6 if can_factorise else 200
        if (
            has_gram
            and can_factorise
            and (stiff or size <= RECIPE.small_support or is_classical(step))
        ):
            max_products = 0
            work += size**3 / 3.0
        reduction = max(0.1 if changes else 0.003, 0.2 * tol / residual)
        moved, products = newton_move(
            hessian, step, terms, lipschitz, coef, gradient, reduction, max_products
        )
        work += products * product_work
        stiff = stiff or not moved or products == max_products
    return first, residual


@kernel
def fill_model_gradient(hessian: Hessian, linear: Vector, coef: Vector, out: OutVector) -> None:
    multiply(hessian, coef, np.ones(out.size), out)
    for j in range(out.size):
        out[j] -= linear[j]
