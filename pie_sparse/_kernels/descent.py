"""Minimise a quadratic model plus the penalty on the working set."""

import math

import numpy as np

from .._recipe import RECIPE
from .compile import ZERO, Form, OutMatrix, OutVector, Vector, inner, kernel
from .hessian import describe, diagonal, multiply, pull, push
from .newton import LOCAL, direct_direction, expand, iterative_direction
from .steps import (
    GRADIENT,
    TERM,
    Coordinates,
    Step,
    Terms,
    confine,
    is_classical,
    merit_change,
    prepare,
    step_all,
    step_block,
)
from .vectors import dot

# Multiplications after which a call returns, so that Python sees Ctrl-C within a second.
WORK_PER_CALL = 2e9
# Proximal gradient takes so many steps, with momentum, between Newton moves.
BURST = 4


@inner
def _sweep(
    hessian: Form,
    step: Step,
    terms: Terms,
    coef: OutVector,
    gradient: OutVector,
    new: OutVector,
    image: OutVector,
) -> float:
    """Step each block in turn. Return the largest residual met."""
    for i in range(image.size):
        image[i] = 0.0
    first, residual = ZERO, 0.0
    while first < coef.size:
        end, length = first + terms[first]["size"], terms[first]["length"]
        for j in range(first, end):
            new[j] = coef[j] - length * (gradient[j] + pull(hessian, j, image))
        own = step_block(step, terms, first, coef, new)
        for j in range(first, end):
            if new[j] != coef[j]:
                push(hessian, j, new[j] - coef[j], image)
                gradient[j] += hessian.ridge * (new[j] - coef[j])
                coef[j] = new[j]
        first, residual = end, own if own > residual else residual
    for j in range(coef.size):
        gradient[j] += pull(hessian, j, image)
    return residual


@inner
def _move(
    hessian: Form,
    coef: OutVector,
    gradient: OutVector,
    new: Vector,
    rise: float,
    work: OutMatrix,
    image: OutVector,
) -> bool:
    """Move to `new` if the model falls by more than `rise`, the change in the penalty."""
    move, product, everywhere = work[0], work[1], work[2]
    for j in range(coef.size):
        move[j], everywhere[j] = new[j] - coef[j], 1.0
    multiply(hessian, move, everywhere, image, product)
    if not dot(gradient, move) + 0.5 * dot(move, product) + rise < 0.0:
        return False
    for j in range(coef.size):
        coef[j] = new[j]
        gradient[j] += product[j]
    return True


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
def _count_changes(terms: Terms, old: Vector, new: Vector) -> int:
    """The coefficients that have entered, left, changed sign alone, or met or left a bound."""
    changes = 0
    for j in range(old.size):
        term, a, b = terms[j], old[j], new[j]
        crossed = a == 0.0 or b == 0.0 or (a * b < 0.0 and term["size"] == 1)
        is_inside = term["lower"] < a < term["upper"] and term["lower"] < b < term["upper"]
        changes += a != b and (crossed or not is_inside)
    return changes


@kernel
def minimise_model(
    hessian: Form,
    step: Step,
    coordinates: Coordinates,
    coef: OutVector,
    gradient: OutVector,
    tol: float,
    max_steps: int,
    trace: OutMatrix,
) -> tuple[float, float]:
    """Alternate steps and Newton moves, in place. Return the first and the last residual."""
    n, (image_size, product_work, has_matrix) = coef.size, describe(hessian)
    terms, local, support = np.empty(n, TERM), np.empty(n, LOCAL), np.empty(n, np.intp)
    work, image = np.empty((7, n)), np.empty(image_size)
    before, new, direction = work[4], work[5], work[6]
    prepare(step, coordinates, terms)
    first, residual, spent, unstable, stiff = -1.0, 0.0, 0.0, 0, False
    for count in range(max_steps):
        for j in range(n):
            before[j] = coef[j]
        for turn in range(BURST if step.kind == GRADIENT else 1):
            if step.kind == GRADIENT:
                own = step_all(step, terms, coef, gradient, new)
                _move(hessian, coef, gradient, new, -math.inf, work, image)
            else:
                own = _sweep(hessian, step, terms, coef, gradient, new, image)
            residual = residual if turn else own
            _record(trace, coef, own)
            for j in range(n if step.kind == GRADIENT else 0):
                new[j] += turn / (turn + 3.0) * (coef[j] - direction[j]) if turn else 0.0
                direction[j] = coef[j]
            if 0 < turn < BURST - 1:  # A burst ends on a plain step.
                confine(terms, coef, new)
                _move(
                    hessian, coef, gradient, new, merit_change(step, terms, coef, new), work, image
                )
        first = first if count else residual
        spent += 4.0 * product_work
        if residual <= tol or spent > WORK_PER_CALL or count == max_steps - 1:
            break
        changes = _count_changes(terms, before, coef)
        unstable = unstable + 1 if changes else 0
        size = 0 if unstable % 3 else expand(step, terms, coef, gradient, local, support)
        if not size:
            continue
        can_factorise = (size if has_matrix else n) <= RECIPE.large_support
        if stiff and can_factorise and not has_matrix:
            break  # For the caller to supply the matrix.
        is_direct = stiff or size <= RECIPE.small_support or is_classical(step)
        is_direct = is_direct and has_matrix and can_factorise
        # Conjugate gradients get as many products as a factorisation would cost.
        allowed = 10 + size // 6 if can_factorise else 200
        scratch = np.empty((size, size) if is_direct else (allowed, n))
        moved, concave = False, step.sigma < math.inf
        # Where the objective is not convex, the second attempt replaces the penalty by its tangent.
        # That model lies above the objective, so its minimum is always a gain.
        for attempt in range(2 if concave and is_direct else 1):
            if is_direct:
                spent += size * float(size * size) / 3.0
                is_convex = attempt == 1 or not concave
                if not direct_direction(
                    hessian, terms, local, support, coef, is_convex, scratch, work, direction
                ):
                    continue
            else:
                reduction, needed = 0.1 if changes else 0.003, 0.2 * tol / residual
                reduction = reduction if reduction > needed else needed
                products = iterative_direction(
                    hessian, terms, local, reduction, scratch, work, image, direction
                )
                spent, stiff = spent + products * product_work, stiff or products == allowed
            # Backtrack along the direction; or, on the tangent, go on while that gains.
            length, extend = 1.0, attempt == 1 and not is_classical(step)
            for _ in range(6):
                for j in range(n):
                    new[j] = coef[j] + length * direction[j]
                confine(terms, coef, new)
                gains = _move(
                    hessian, coef, gradient, new, merit_change(step, terms, coef, new), work, image
                )
                moved = moved or gains
                if moved and not (gains and extend and length >= 1.0):
                    break
                length *= 2.0 if gains else 0.4
            if moved:
                break
        stiff = stiff or not moved or is_direct
    return first, residual


@kernel
def fill_model_gradient(hessian: Form, linear: Vector, coef: Vector, out: OutVector) -> None:
    image = np.empty(describe(hessian)[0])
    for i in range(image.size):
        image[i] = 0.0
    for j in range(coef.size):
        if coef[j] != 0.0:
            push(hessian, j, coef[j], image)
    for j in range(coef.size):
        out[j] = pull(hessian, j, image) + hessian.ridge * coef[j] - linear[j]


@kernel
def fill_diagonal(hessian: Form, out: OutVector) -> None:
    for j in range(out.size):
        out[j] = diagonal(hessian, j) + hessian.ridge
