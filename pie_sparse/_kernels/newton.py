"""Newton moves on the non-zero coefficients, kept only if they lower the objective."""

import math

import numpy as np

from . import cholesky
from .compile import Matrix, OutVector, Vector, inner
from .hessian import Hessian, add_row, diagonal, dot, multiply
from .steps import Step, Terms, is_classical, merit_change

# Added to the diagonal, as a share of the Lipschitz constant. On dependent columns it turns the
# Newton direction into a null direction, which is followed until a coefficient reaches zero.
JITTER = 1e-12


@inner
def try_move(
    hessian: Hessian, step: Step, terms: Terms, coef: Vector, gradient: Vector, new: Vector
) -> bool:
    """Move to `new` if that lowers the objective."""
    move, image = np.zeros(coef.size), np.zeros(coef.size)
    for j in range(coef.size):
        move[j] = new[j] - coef[j]
    multiply(hessian, move, terms.lengths, image)
    change = dot(gradient, move) + 0.5 * dot(move, image) + merit_change(step, terms, coef, new)
    if not change < 0.0:
        return False
    for j in range(coef.size):
        coef[j] = new[j]
        gradient[j] += image[j]
    return True


@inner
def _line_search(
    hessian: Hessian,
    step: Step,
    terms: Terms,
    coef: Vector,
    gradient: Vector,
    direction: OutVector,
    extend: bool,
) -> bool:
    """Backtrack along `direction`, stopping each coefficient at zero; or go on, if `extend`."""
    slopes, new = terms.slopes, np.zeros(coef.size)
    length, moved = 1.0, False
    for _ in range(6):
        for j in range(coef.size):
            new[j] = coef[j] + length * direction[j]
            if new[j] * coef[j] <= 0.0 and (slopes[j] > 0.0 or step.positive):
                new[j] = 0.0
        if try_move(hessian, step, terms, coef, gradient, new):
            if not extend or length < 1.0:
                return True
            length, moved = 2.0 * length, True
        elif moved:
            break
        else:
            length *= 0.4
    return moved


@inner
def _direct_direction(
    gram: Matrix,
    shifts: Vector,
    floors: Vector,
    convex: bool,
    pull: Vector,
    coef: Vector,
    kinks: Vector,
    direction: OutVector,
) -> bool:
    """Minimise the Newton model within the orthant, dropping coefficients that reach zero."""
    support, size = np.zeros(coef.size, np.intp), 0
    for j in range(coef.size):
        direction[j] = 0.0
        if coef[j] != 0.0:
            support[size] = j
            size += 1
    factor = np.empty((size, size))
    pivots, force, move = np.zeros(size), np.zeros(size), np.zeros(size)
    for a in range(size):
        j = support[a]
        for b in range(a, size):
            factor[a, b] = gram[j, support[b]]
        factor[a, a] += shifts[j] + floors[j]
        pivots[a], force[a] = 0.5 * floors[j], -pull[j]
    if not cholesky.factorise(factor, pivots, convex):
        return False
    for _ in range(min(size, 100)):
        for a in range(size):
            move[a] = force[a]
        cholesky.solve(factor, move)
        share, blocker = 1.0, -1
        for a in range(size):
            j = support[a]
            value = coef[j] + direction[j]
            if kinks[j] and move[a] * coef[j] < 0.0 and abs(value) < share * abs(move[a]):
                share, blocker = abs(value / move[a]), a
        for a in range(size):
            direction[support[a]] += share * move[a]
            force[a] *= 1.0 - share
        if blocker < 0:
            break
        direction[support[blocker]] = -coef[support[blocker]]
        force[blocker] = 0.0
        cholesky.remove(factor, blocker)
    return True


@inner
def _iterative_direction(
    hessian: Hessian,
    bends: Vector,
    floors: Vector,
    pull: Vector,
    coef: Vector,
    reduction: float,
    max_products: int,
    direction: OutVector,
) -> int:
    """Conjugate gradients on the support, until the curvature turns. Return the products used."""
    size = coef.size
    inverse = diagonal(hessian, size)
    force, search, image = np.zeros(size), np.zeros(size), np.zeros(size)
    for j in range(size):
        inverse[j] = 1.0 / (inverse[j] + floors[j]) if coef[j] != 0.0 else 0.0
        force[j] = -pull[j]
        search[j] = inverse[j] * force[j]
    energy = dot(force, search)
    goal, history = reduction * reduction * energy, np.empty((max_products, size))
    for products in range(1, max_products + 1):
        for j in range(size):
            history[products - 1, j] = force[j] / math.sqrt(energy)
        multiply(hessian, search, coef, image)
        convex_part = dot(search, image)
        for j in range(size):
            image[j] += (bends[j] + floors[j]) * search[j]
        curvature = dot(search, image)
        turned = not curvature > 0.05 * convex_part
        length = energy / (0.25 * convex_part if turned else curvature)
        if not length < math.inf:
            return products
        previous, energy = energy, 0.0
        for j in range(size):
            direction[j] += length * search[j]
            force[j] -= length * image[j]
            image[j] = inverse[j] * force[j]
        # Without this, rounding grows a hundred-million-fold in one run, and can lead a lone fit
        # and a path to different minima.
        for earlier in range(products):
            add_row(force, -dot(history[earlier], image), history, earlier)
        for j in range(size):
            energy += inverse[j] * force[j] * force[j]
        if turned or energy <= goal:
            return products
        for j in range(size):
            search[j] = inverse[j] * force[j] + energy / previous * search[j]
    return max_products


@inner
def newton_move(
    hessian: Hessian,
    step: Step,
    terms: Terms,
    lipschitz: Vector,
    coef: Vector,
    gradient: Vector,
    reduction: float,
    max_products: int,
) -> tuple[bool, int]:
    """Take a Newton move: by conjugate gradients, or by Cholesky if `max_products` is 0.

    Return whether it moved, and the Hessian products that conjugate gradients used.
    """
    size, slopes = coef.size, terms.slopes
    pull, bends, direction = np.zeros(size), np.zeros(size), np.zeros(size)
    floors, kinks, shifts = np.zeros(size), np.zeros(size), np.zeros(size)
    for j in range(size):
        if coef[j] != 0.0:
            weight = slopes[j] * math.exp(-abs(coef[j]) / step.sigma)
            pull[j] = gradient[j] + math.copysign(weight, coef[j])
            bends[j] = -weight / step.sigma
            floors[j] = JITTER * lipschitz[j]
            kinks[j] = slopes[j] > 0.0 or step.positive
    products, concave = 0, step.sigma < math.inf
    # Where the objective is not convex, the second attempt replaces the penalty by its tangent.
    # That model lies above the objective, so its minimum is always a gain.
    for attempt in range(2 if concave and not max_products else 1):
        tangent = attempt == 1
        if max_products:
            products = _iterative_direction(
                hessian, bends, floors, pull, coef, reduction, max_products, direction
            )
        else:
            for j in range(size):
                shifts[j] = hessian.ridge + (0.0 if tangent else bends[j])
            convex = tangent or not concave
            if not _direct_direction(
                hessian.gram, shifts, floors, convex, pull, coef, kinks, direction
            ):
                continue
        extend = tangent and not is_classical(step)
        if _line_search(hessian, step, terms, coef, gradient, direction, extend):
            return True, products
    return False, products
