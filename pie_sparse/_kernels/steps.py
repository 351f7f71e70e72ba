"""What one step does to one block, and what a move does to the objective.

A block's step is the scalar step of its *magnitude*, the root mean square of its coefficients.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .compile import ZERO, Indices, OutIndices, OutVector, Vector, inlined, inner, kernel
from .scalar import ADAPTIVE, bounded_switch, penalty_change, upper_root

# Kinds of step: the prox of one block, the prox of the whole vector, or one block of the weighted
# l1 problem that touches the penalty at the current point.
COORDINATE, GRADIENT, TANGENT = 0, 1, 2
NONE = np.empty(0)


class Step(NamedTuple):
    """A solver's step at one penalty."""

    kind: int
    slope: float
    sigma: float
    start: float = ADAPTIVE  # Or IRL1's start.
    lipschitz: float = 0.0  # One inverse step length for all, or 0 for each block's own.


class Coordinates(NamedTuple):
    """An entry for each coefficient. Those of a block are adjacent and alike."""

    factors: OutVector
    lipschitz: OutVector
    lower: OutVector = NONE  # Both are empty if there are no bounds.
    upper: OutVector = NONE
    sizes: OutIndices = np.empty(0, np.intp)  # Both are empty if all blocks have one coefficient.
    ranks: OutVector = NONE  # How many of a block's coefficients count in its magnitude.

    def __reduce__(self) -> tuple[Any, ...]:
        return _writable, tuple(self)

    def take(self, indices: Indices) -> "Coordinates":
        if not (self.lower.size or self.sizes.size):
            return Coordinates(self.factors[indices], self.lipschitz[indices])
        taken: list[Any] = [each[indices] if each.size else each for each in self]
        return Coordinates(*taken)


def _writable(*arrays: Any) -> Coordinates:
    """joblib hands large arrays to its processes read-only, which a kernel's tuple cannot hold."""
    return Coordinates(*map(np.array, arrays))


# A step worked out for one coefficient of the working set. Fields that differ by sign come in
# pairs. A toll is the cost of being non-zero at which 0 and x1 tie at the switch point, and a unit
# turns a move into a residual.
TERM = np.dtype(
    [("size", np.intp)]
    + [(name, float) for name in ("rank", "slope", "length", "unit", "lipschitz", "lower", "upper")]
    + [(name, float) for name in ("switch_up", "switch_down", "toll_up", "toll_down")]
)
Terms = Any


@inner
def is_classical(step: Step) -> bool:
    """Whether this is IRL1 from a fixed start, which no shortcut may carry into another basin."""
    return step.kind == TANGENT and step.start != ADAPTIVE


@inlined
def magnitude(values: Vector, first: int, size: int, rank: float) -> float:
    if size == 1:
        return abs(values[first])
    total = 0.0
    for j in range(first, first + size):
        total += values[j] * values[j]
    return math.sqrt(total / rank)


@inner
def prepare(step: Step, coordinates: Coordinates, terms: Terms) -> None:
    factors, lipschitz, lower, upper, sizes, ranks = coordinates
    for j in range(factors.size):
        term, curvature = terms[j], step.lipschitz if step.lipschitz else lipschitz[j]
        term["size"], term["rank"] = (sizes[j], ranks[j]) if sizes.size else (1, 1.0)
        term["lower"], term["upper"] = (lower[j], upper[j]) if lower.size else (-math.inf, math.inf)
        term["slope"], term["lipschitz"] = step.slope * factors[j], lipschitz[j]
        term["length"], term["unit"] = 1.0 / curvature, curvature / math.sqrt(lipschitz[j])
        slope, switch, toll = term["slope"] * term["length"], 0.0, 0.0
        for side in range(2 if lower.size else 1):
            bound = -term["lower"] if side else term["upper"]
            if step.kind != TANGENT:
                switch, toll = bounded_switch(slope, step.sigma, step.start, bound), 0.0
                if step.start != ADAPTIVE and slope > step.sigma and bound > 0.0:
                    root = upper_root(switch, slope, step.sigma, 0.0)
                    root = root if root < bound else bound
                    toll = root * (switch - 0.5 * root) * curvature
                    toll -= penalty_change(0.0, root, term["slope"], step.sigma)
            term["switch_down"], term["toll_down"] = switch, toll
            if not side:
                term["switch_up"], term["toll_up"] = switch, toll


@inlined
def step_block(step: Step, terms: Terms, first: int, coef: Vector, taus: OutVector) -> float:
    """Replace one block's taus by its coefficients after a step. Return its residual."""
    term = terms[first]
    size, slope, is_up = term["size"], term["slope"] * term["length"], taus[first] > 0.0
    tau, now = (
        magnitude(taus, first, size, term["rank"]),
        magnitude(coef, first, size, term["rank"]),
    )
    new = 0.0
    if step.kind == TANGENT:
        new = tau - slope * math.exp(-now / step.sigma)
    elif tau > (term["switch_up"] if is_up else term["switch_down"]):
        new = upper_root(tau, slope, step.sigma, now)
    bound, total = term["upper"] if is_up else -term["lower"], 0.0
    new = new if new < bound else bound
    for j in range(first, first + size):
        taus[j] = taus[j] / tau * new if new > 0.0 else 0.0
        total += (term["unit"] * (taus[j] - coef[j])) ** 2
    return math.sqrt(total)


@inner
def step_all(step: Step, terms: Terms, coef: Vector, gradient: Vector, out: OutVector) -> float:
    """Step every block from the same point, into `out`. Return the residual."""
    for j in range(coef.size):
        out[j] = coef[j] - terms[j]["length"] * gradient[j]
    first, residual = ZERO, 0.0
    while first < coef.size:
        own = step_block(step, terms, first, coef, out)
        first, residual = first + terms[first]["size"], own if own > residual else residual
    return residual


@inner
def merit_change(step: Step, terms: Terms, old: Vector, new: Vector) -> float:
    """The change in the penalty plus tolls: with the loss, what a step of any start lowers."""
    first, total = ZERO, 0.0
    while first < old.size:
        term = terms[first]
        size, rank = term["size"], term["rank"]
        before, after = magnitude(old, first, size, rank), magnitude(new, first, size, rank)
        if before != after:
            change = penalty_change(before, after, term["slope"], step.sigma)
            change += (after != 0.0) * (term["toll_up"] if new[first] > 0.0 else term["toll_down"])
            change -= (before != 0.0) * (term["toll_up"] if old[first] > 0.0 else term["toll_down"])
            total += rank * change
        first += size
    return total


@inner
def confine(terms: Terms, old: Vector, new: OutVector) -> None:
    """Stop a move at the bounds, and each penalised block at zero if it would turn round."""
    first = 0
    while first < old.size:
        term, overlap = terms[first], 0.0
        for j in range(first, first + term["size"]):
            overlap += old[j] * new[j]
        for j in range(first, first + term["size"]):
            if overlap <= 0.0 and term["slope"] > 0.0:
                new[j] = 0.0
            elif not term["lower"] < new[j] < term["upper"]:
                new[j] = term["upper"] if new[j] > term["lower"] else term["lower"]
        first += term["size"]


@kernel
def fill_steps(
    step: Step, coordinates: Coordinates, coef: Vector, gradient: Vector, out: OutVector
) -> float:
    terms = np.empty(coef.size, TERM)
    prepare(step, coordinates, terms)
    return step_all(step, terms, coef, gradient, out)


@kernel
def one_merit_change(
    step: Step, coordinates: Coordinates, ridge: float, old: Vector, new: Vector
) -> float:
    terms = np.empty(old.size, TERM)
    prepare(step, coordinates, terms)
    total = merit_change(step, terms, old, new)
    for j in range(old.size):
        total += 0.5 * ridge * (new[j] - old[j]) * (new[j] + old[j])
    return total
