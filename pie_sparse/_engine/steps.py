"""What one step does to one block, and what a move does to the penalty.

A block's step is the scalar step of its *magnitude*, the root mean square of its coefficients. A
point's *violation* is how far a step would move the predictions. A *jump* is a non-convex step that
switches a block on or off.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Vector, array_type
from .._compiler.functions import inlined
from .._compiler.structs import Struct, entry
from .._scalar.roots import ADAPTIVE, bounded_switch, penalty_change, refined_root, upper_root

# The kinds of step: the prox of one block; the prox of the whole vector; or a step of one block on
# the weighted l1 problem whose penalty is tangent to PiE at the current point.
COORDINATE, GRADIENT, TANGENT = 0, 1, 2


class Step(NamedTuple):
    """A solver's step at one penalty. An infinite `sigma` gives the l1 penalty."""

    kind: int
    slope: float
    sigma: float
    start: float = ADAPTIVE  # IRL1's start, or ADAPTIVE for the exact prox.
    lipschitz: float = 0.0  # A common inverse step length, or 0 to use each block's own.


# A *term* holds the constants of one coordinate's penalty and step. `unit` turns a move into a
# violation. The `_up` and `_down` fields are for positive and negative coefficients.
#
# From a fixed start, what a step lowers is the objective plus a *toll* for each non-zero: the extra
# cost that makes 0 and the non-zero minimum tie at the switch point.
TERM = np.dtype(
    [("size", np.intp)]
    + [(name, float) for name in ("charge", "slope", "ridge", "lipschitz", "lower", "upper")]
    + [(name, float) for name in ("length", "unit")]
    + [(name, float) for name in ("switch_up", "switch_down", "toll_up", "toll_down")]
)
Terms = Annotated[NDArray[np.void], array_type(TERM)]


@inlined
def magnitude(values: Vector, first: int, size: int, charge: float) -> float:
    if size == 1:
        return abs(values[first])
    total = 0.0
    for j in range(first, first + size):
        total += values[j] * values[j]
    return math.sqrt(total / charge)


class Steps(Struct):
    """A `Step`, worked out for each block of the working set and kept in its first term."""

    kind: int
    slope: float
    sigma: float
    start: float
    lipschitz: float
    size: int
    terms: Terms

    @entry
    def set_length(self, first: int, curvature: float) -> None:
        """Set one block's step length to the inverse of `curvature`, with its switch points."""
        term = self.terms[first]
        sigma = self.sigma
        term["length"] = 1.0 / curvature
        term["unit"] = curvature / math.sqrt(term["lipschitz"])
        slope = term["slope"] * term["length"]
        switch = toll = 0.0
        for side in range(2):
            bound = -term["lower"] if side else term["upper"]
            if self.kind != TANGENT and not (side and bound == term["upper"]):
                switch = bounded_switch(slope, sigma, self.start, bound)
                toll = 0.0
                if self.start != ADAPTIVE and slope > sigma and bound > 0.0:
                    root = min(upper_root(switch, slope, sigma, 0.0), bound)
                    toll = root * (switch - 0.5 * root) * curvature
                    toll -= penalty_change(0.0, root, term["slope"], sigma)
            term["switch_down"], term["toll_down"] = switch, toll
            if not side:
                term["switch_up"], term["toll_up"] = switch, toll

    @inlined
    def step_block(self, kind: int, first: int, coef: Vector, taus: Vector) -> float:
        """Replace one block's taus by its coefficients after a step. Return its violation."""
        term = self.terms[first]
        is_up = taus[first] > 0.0
        size = term["size"]
        slope = term["slope"] * term["length"]
        tau = magnitude(taus, first, size, term["charge"])
        now = magnitude(coef, first, size, term["charge"])
        new = 0.0
        if kind == TANGENT:
            new = tau - slope * math.exp(-now / self.sigma)
        elif tau > (term["switch_up"] if is_up else term["switch_down"]):
            new = refined_root(tau, slope, self.sigma, now)
        new = min(new, term["upper"] if is_up else -term["lower"])
        total = 0.0
        if size == 1:
            taus[first] = math.copysign(new, taus[first]) if new > 0.0 else 0.0
            return term["unit"] * abs(taus[first] - coef[first])
        for j in range(first, first + size):
            taus[j] = taus[j] / tau * new if new > 0.0 else 0.0
            move = term["unit"] * (taus[j] - coef[j])
            total += move * move
        return math.sqrt(total)

    @entry
    def step_all(self, kind: int, coef: Vector, gradient: Vector, out: Vector) -> float:
        """Step every block from the same point, into `out`. Return the violation."""
        first = 0
        violation = 0.0
        while first < self.size:
            term = self.terms[first]
            for j in range(first, first + term["size"]):
                out[j] = coef[j] - term["length"] * gradient[j]
            violation = max(violation, self.step_block(kind, first, coef, out))
            first += term["size"]
        return violation

    @entry
    def merit_change(self, old: Vector, new: Vector) -> float:
        """The change in the penalty plus tolls. Every step lowers the sum of this and the loss."""
        first = 0
        total = 0.0
        while first < self.size:
            term = self.terms[first]
            before = magnitude(old, first, term["size"], term["charge"])
            after = magnitude(new, first, term["size"], term["charge"])
            if before != after:
                change = penalty_change(before, after, term["slope"], self.sigma)
                if after:
                    change += term["toll_up"] if new[first] > 0.0 else term["toll_down"]
                if before:
                    change -= term["toll_up"] if old[first] > 0.0 else term["toll_down"]
                total += term["charge"] * change
            first += term["size"]
        return total

    @entry
    def confine(self, old: Vector, new: Vector) -> None:
        """Clip a move to the bounds, and stop each penalised block that would pass through zero."""
        first = 0
        while first < self.size:
            term = self.terms[first]
            overlap = 0.0
            for j in range(first, first + term["size"]):
                overlap += old[j] * new[j]
            for j in range(first, first + term["size"]):
                if overlap <= 0.0 and term["slope"] > 0.0:
                    new[j] = 0.0
                elif not term["lower"] < new[j] < term["upper"]:
                    new[j] = term["upper"] if new[j] > term["lower"] else term["lower"]
            first += term["size"]
