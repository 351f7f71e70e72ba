"""Newton directions on the free coefficients: those of active blocks that are not at a bound."""

import math
from typing import Any

import numpy as np

from . import cholesky
from .compile import ZERO, Form, OutIndices, OutMatrix, OutVector, Vector, inner, vectorised
from .hessian import diagonal, fill_upper, multiply
from .steps import Step, Terms, magnitude
from .vectors import add_row, dot

# Added to the diagonal, as a share of the Lipschitz constant. On dependent columns it turns the
# Newton direction into a null direction, which is followed until a coefficient reaches zero.
JITTER = 1e-12
# The penalty around one coefficient: within a block its curvature is `along` the unit vector `ray`,
# and `across` it. `force` is minus the objective's derivative. A free coefficient has a `floor`.
LOCAL = np.dtype([(name, float) for name in ("force", "ray", "along", "across", "floor")])
Locals = Any


@inner
def expand(
    step: Step, terms: Terms, coef: Vector, gradient: Vector, local: Locals, support: OutIndices
) -> int:
    """Fill `local`, and `support` with the free coefficients. Return their number."""
    first, count = ZERO, 0
    while first < coef.size:
        term = terms[first]
        size = term["size"]
        now = magnitude(coef, first, size, term["rank"])
        is_free = now > 0.0 and term["lower"] < coef[first] < term["upper"]
        weight = term["slope"] * math.exp(-now / step.sigma) if is_free else 0.0
        for j in range(first, first + size):
            own = local[j]
            own["force"] = -gradient[j] - weight * (coef[j] / now) if is_free else 0.0
            own["ray"] = coef[j] / now / math.sqrt(term["rank"]) if is_free else 0.0
            own["along"] = -weight / step.sigma
            own["across"] = weight / now if is_free and size > 1 else 0.0
            own["floor"] = JITTER * term["lipschitz"] * is_free
            support[count] = j
            count += is_free
        first += size
    return count


@inner
def direct_direction(
    hessian: Form,
    terms: Terms,
    local: Locals,
    support: OutIndices,
    coef: Vector,
    is_convex: bool,
    factor: OutMatrix,
    work: OutMatrix,
    direction: OutVector,
) -> bool:
    """Minimise the Newton model, holding single coefficients that reach zero or a bound.

    If `is_convex`, the penalty's negative curvature is left out. If not, it can fail.
    """
    size = factor.shape[0]
    pivots, force, move = work[0], work[1], work[2, :size]
    fill_upper(hessian, support, factor)
    end = 0
    for a in range(size):
        own = local[support[a]]
        end = end if a < end else a + terms[support[a]]["size"]
        bend = ((0.0 if is_convex else own["along"]) - own["across"]) * own["ray"]
        for b in range(a, end):
            factor[a, b] += bend * local[support[b]]["ray"]
        factor[a, a] += hessian.ridge + own["across"] + own["floor"]
        pivots[a], force[a] = 0.5 * own["floor"], own["force"]
    if not cholesky.factorise(factor, pivots, is_convex):
        return False
    for j in range(coef.size):
        direction[j] = 0.0
    for _ in range(size if size < 100 else 100):
        for a in range(size):
            move[a] = force[a]
        cholesky.solve(factor, move)
        share, blocker, stop = 1.0, ZERO - 1, 0.0
        for a in range(size):
            j = support[a]
            term = terms[j]
            limit = term["upper"] if move[a] > 0.0 else term["lower"]
            if move[a] * coef[j] < 0.0 and term["slope"] > 0.0 and term["size"] == 1:
                limit = 0.0
            room = abs(limit - (coef[j] + direction[j]))
            if room < share * abs(move[a]):
                share, blocker, stop = room / abs(move[a]), a, limit
        for a in range(size):
            direction[support[a]] += share * move[a]
            force[a] *= 1.0 - share
        if blocker < 0:
            break
        direction[support[blocker]], force[blocker] = stop - coef[support[blocker]], 0.0
        cholesky.remove(factor, blocker)
    return True


@inner
def _add_rays(terms: Terms, local: Locals, vector: Vector, out: OutVector) -> float:
    """Add the blocks' curvature off the diagonal times `vector`. Return its product with `vector`
    if there were no curvature along the rays."""
    first, convex = 0, 0.0
    while first < vector.size:
        end, overlap, head = first + terms[first]["size"], 0.0, local[first]
        if end > first + 1:
            for j in range(first, end):
                overlap += local[j]["ray"] * vector[j]
            for j in range(first, end):
                out[j] += (head["along"] - head["across"]) * overlap * local[j]["ray"]
            convex -= head["across"] * overlap * overlap
        first = end
    return convex


@vectorised
def iterative_direction(
    hessian: Form,
    terms: Terms,
    local: Locals,
    reduction: float,
    earlier: OutMatrix,
    work: OutMatrix,
    image: OutVector,
    direction: OutVector,
) -> int:
    """Conjugate gradients, until the curvature turns. Return the products used: at most one for
    each row of `earlier`."""
    size, has_blocks = direction.size, False
    inverse, force, search, product, bends = work[0], work[1], work[2], work[3], work[4]
    for j in range(size):
        own, inverse[j], is_alone = local[j], 0.0, terms[j]["size"] == 1
        if own["floor"]:
            bend = diagonal(hessian, j)
            inverse[j] = 1.0 / (bend * (bend > 0.0) + hessian.ridge + own["across"] + own["floor"])
        force[j], search[j], direction[j] = own["force"], inverse[j] * own["force"], 0.0
        bends[j] = own["floor"] + (own["along"] if is_alone else own["across"])
        has_blocks |= not is_alone
    energy = dot(force, search)
    goal = reduction * reduction * energy
    for count in range(earlier.shape[0]):
        multiply(hessian, search, inverse, image, product)
        scale, convex_part = 1.0 / math.sqrt(energy), 0.0
        for j in range(size):
            earlier[count, j], bent = force[j] * scale, bends[j] * search[j]
            convex_part += search[j] * (product[j] + (bent if bends[j] > 0.0 else 0.0))
            product[j] += bent
        convex_part += _add_rays(terms, local, search, product) if has_blocks else 0.0
        curvature = dot(search, product)
        turned = not curvature > 0.05 * convex_part
        length = energy / (0.25 * convex_part if turned else curvature)
        if not length < math.inf:
            return count + 1
        for j in range(size):
            direction[j] += length * search[j]
            force[j] -= length * product[j]
            product[j] = inverse[j] * force[j]
        # Without this, rounding grows a hundred-million-fold in one run, and can lead a lone fit
        # and a path to different minima.
        for row in range(count + 1):
            add_row(force, -dot(earlier[row], product), earlier, row)
        previous, energy = energy, 0.0
        for j in range(size):
            energy += inverse[j] * force[j] * force[j]
        if turned or energy <= goal:
            return count + 1
        for j in range(size):
            search[j] = inverse[j] * force[j] + energy / previous * search[j]
    return earlier.shape[0]
