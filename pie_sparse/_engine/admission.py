"""Find the idle blocks that a step would switch on, or nearly would."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices, ShortIndices, Vector, array_type
from .._compiler.functions import inlined, inner
from .._compiler.structs import Struct, entry
from .._scalar.roots import ADAPTIVE, bounded_switch, switch_point, upper_root
from .coordinates import Coordinates
from .datafit import Datafit
from .steps import TANGENT
from .working_set import WorkingSet

OUTSIDE, IDLE, ACTIVE, SEEN = 0, 1, 2, 4
# A block's *key* ranks it. From the top, its bits say whether a step would switch it on; by how
# much it would or how near it comes, to six digits, so that rounding breaks no tie; and how early
# its coordinate is. A block that is out of reach has the key 0.
VIOLATES, LAST_COORDINATE = 1 << 62, (1 << 31) - 1
LARGEST_KEY = (1 << 63) - 1


@inner
def _key(score: float, first: int) -> Any:
    leading_bits = np.float64(score).view(np.int64) >> 32
    return (leading_bits << 31) + LAST_COORDINATE - first


@inner
def _offer(heap: Indices, size: int, key: int) -> None:
    """Keep the `size` largest keys, with the least of them first."""
    if key > heap[0]:
        parent = 0
        while 2 * parent + 1 < size:
            child = 2 * parent + 1
            child += child + 1 < size and heap[child + 1] < heap[child]
            if heap[child] >= key:
                break
            heap[parent] = heap[child]
            parent = child
        heap[parent] = key


@inlined
def _least_switch(slope: float, sigma: float, start: float) -> float:
    """A bound from below on the switch point, which spares most blocks the root-finding."""
    if slope <= sigma:
        return slope
    if start != ADAPTIVE:
        return sigma
    # The threshold of the penalty slope * x / (1 + x / sigma), which is below ours.
    return math.sqrt(2.0 * slope) * math.sqrt(sigma) - 0.5 * sigma


class Admission(Struct):
    """It ranks blocks by the screen's bounds, and asks for exact gradients only of the leaders."""

    working_set: WorkingSet
    datafit: Datafit
    tol: float  # A smaller move is no violation.
    n_columns: int
    block_at: ShortIndices  # For each place, its block's first coordinate, or -1.
    free: Indices  # The first coordinates of the unpenalised blocks, which no screen rules out.
    steepness: Vector  # For each place, its block's factor over its Lipschitz constant.
    steepest: float
    # The least penalised factor, of the problem and of a Lasso, times the least share of a block's
    # magnitude that one of its coordinates must have.
    least_factor: float
    least_lasso_factor: float

    violation: float  # Outside the working set.
    chosen: Indices  # The keys of the leaders, and then their blocks' first coordinates.
    keys: Indices
    places: Indices
    states: Annotated[NDArray[np.int8], array_type(np.int8)]

    def adopt(self, coordinates: Coordinates, n_places: int) -> None:
        size, starts = len(coordinates), coordinates.starts
        self.block_at = np.full(n_places, -1, np.int32)
        places = coordinates.outputs * self.n_columns + coordinates.columns
        firsts = starts if starts.size == size else starts.repeat(coordinates.sizes[starts])
        self.block_at[places] = firsts
        self.free = starts[coordinates.factors[starts] == 0.0]
        self.steepness = np.zeros(n_places)
        self.steepness[places] = (coordinates.factors / coordinates.lipschitz)[firsts]
        self.steepest = self.steepness.max(initial=0.0)
        self.chosen, self.keys, self.places = np.empty((3, size + 1), np.intp)
        self.states = np.zeros(size, np.int8)

    @entry
    def _score(self, first: int, reach: float, is_exact: bool) -> int:
        """The block's key. If not `is_exact`, by the screen's bounds, which give no lower one."""
        coordinates, steps = self.working_set.coordinates, self.working_set.steps
        screen, rank = self.datafit.screen, coordinates.ranks[first]
        total = last = 0.0
        for j in range(first, first + coordinates.sizes[first]):
            place = coordinates.outputs[j] * self.n_columns + coordinates.columns[j]
            last = screen.gradient[place] if is_exact else screen.bounds[place]
            total += last * last
        gradient = abs(last) if coordinates.sizes[first] == 1 else math.sqrt(total / rank)
        lipschitz = coordinates.lipschitz[first]
        curvature = steps.lipschitz if steps.lipschitz else lipschitz
        tau = gradient / curvature
        slope = steps.slope * self.working_set.factor(first) / curvature
        sigma = math.inf if steps.kind == TANGENT else steps.sigma
        if not tau > reach * _least_switch(slope, sigma, steps.start):
            return 0
        bound = math.inf
        if is_exact:
            bound = coordinates.upper[first] if last < 0.0 else -coordinates.lower[first]
        switch = bounded_switch(slope, sigma, steps.start, bound)
        if not tau > reach * switch:
            return 0
        if tau <= switch:
            return _key(tau / switch, first)
        unit = curvature / math.sqrt(lipschitz)
        if is_exact:
            move = unit * min(upper_root(tau, slope, sigma, 0.0), bound) * math.sqrt(rank)
            if move <= self.tol:
                return _key(1.0, first) if reach < 1.0 else 0
            if self.states[first] == OUTSIDE:
                self.violation = max(self.violation, move)
        return VIOLATES + _key(unit * (tau - switch), first)

    @inner
    def _mark_members(self, is_marked: bool) -> None:
        working_set, first = self.working_set, 0
        while first < working_set.size:
            end, state = first + working_set.steps.terms[first]["size"], IDLE
            for j in range(first, end):
                state = ACTIVE if working_set.coef[j] != 0.0 else state
            self.states[working_set.indices[first]] = state * is_marked
            first = end

    @inner
    def _list_suspects(self, reach: float) -> int:
        """Fill the screen's `suspects` with the places whose gradients may be within reach."""
        steps, screen = self.working_set.steps, self.datafit.screen
        if self.working_set.is_lasso:
            return self.datafit.list_suspects(reach * (steps.slope * self.least_lasso_factor))
        bar = reach * (steps.slope * self.least_factor)
        if steps.kind == TANGENT or not (bar > 0.0 and steps.slope * self.steepest > steps.sigma):
            return self.datafit.list_suspects(bar)
        # Per unit of factor, the most concave block needs the least gradient.
        slope = steps.slope * self.steepest
        share = switch_point(slope, steps.sigma, steps.start) / slope
        n_suspects, count = self.datafit.list_suspects(bar * share), 0
        # One such block can let nearly all places through. So sift them by their own steepness,
        # here, where they are in the order of memory.
        sizes = screen.gradient if screen.is_exact else screen.bounds
        for place in screen.suspects[:n_suspects]:
            slope = max(steps.slope * self.steepness[place], steps.sigma)
            share = _least_switch(slope, steps.sigma, steps.start) / slope
            screen.suspects[count] = place
            count += abs(sizes[place]) > bar * share
        return count

    @inner
    def _list_blocks(self, reach: float) -> int:
        """Fill `keys` with the first coordinates of the idle blocks that pass the screen."""
        count, suspects = 0, self.datafit.screen.suspects
        n_suspects = self._list_suspects(reach)
        for k in range(n_suspects + self.free.size):
            first = self.block_at[suspects[k]] if k < n_suspects else self.free[k - n_suspects]
            if first >= 0 and self.states[first] < ACTIVE:
                self.states[first] += SEEN
                self.keys[count] = first
                count += 1
        for k in range(count):
            self.states[self.keys[k]] -= SEEN
        return count

    @entry
    def _refine(self, count: int, low: int, high: int, reach: float, limit: int) -> None:
        """Offer the exact keys of the blocks whose bounds gave keys from `low` to below `high`."""
        coordinates, n_places = self.working_set.coordinates, 0
        for k in range(count):
            if low <= self.keys[k] < high:
                first = LAST_COORDINATE - (self.keys[k] & LAST_COORDINATE)
                for j in range(first, first + coordinates.sizes[first]):
                    place = coordinates.outputs[j] * self.n_columns + coordinates.columns[j]
                    self.places[n_places] = place
                    n_places += 1
        self.datafit.refine(self.places, n_places)
        for k in range(count):
            if low <= self.keys[k] < high:
                first = LAST_COORDINATE - (self.keys[k] & LAST_COORDINATE)
                _offer(self.chosen, limit, self._score(first, reach, True))

    @entry
    def find(self, reach: float, limit: int) -> int:
        """Choose up to `limit` idle blocks whose tau is past the share `reach` of its switch point.

        Set `violation`, and return how many were chosen.
        """
        self.datafit.tally.screens += 1
        self._mark_members(True)
        count, chosen = self._list_blocks(reach), self.chosen
        is_exact, limit = self.datafit.screen.is_exact, max(min(limit, count), 1)
        self.violation = 0.0
        for k in range(limit):
            chosen[k] = 0
        for k in range(count):
            self.keys[k] = self._score(self.keys[k], reach, is_exact)
            _offer(chosen, limit, self.keys[k])
        if not is_exact:
            cut = max(chosen[0], 1)
            for k in range(limit):
                chosen[k] = 0
            self._refine(count, cut, LARGEST_KEY, reach, limit)
            # Members of the working set may hold all the places, and must hide no other violator.
            low = chosen[0] if self.violation else min(chosen[0], VIOLATES)
            self._refine(count, max(low, 1), cut, reach, limit)
        self._mark_members(False)
        count = 0
        for k in range(limit):
            if chosen[k]:
                chosen[count] = LAST_COORDINATE - (chosen[k] & LAST_COORDINATE)
                count += 1
        return count

    @entry
    def admit(self, count: int) -> None:
        """Replace the working set's idle blocks by the chosen ones."""
        working_set, chosen = self.working_set, self.chosen
        coordinates, indices = working_set.coordinates, working_set.indices
        working_set.drop_idle(working_set.coef)
        old = end = working_set.size
        for k in range(count):
            first, position = chosen[k], k
            end += coordinates.sizes[first]
            while position and chosen[position - 1] > first:
                chosen[position] = chosen[position - 1]
                position -= 1
            chosen[position] = first
        working_set.size = end
        for k in range(count - 1, -1, -1):  # Merge from the back.
            while old and indices[old - 1] > chosen[k]:
                old, end = old - 1, end - 1
                indices[end], working_set.coef[end] = indices[old], working_set.coef[old]
                working_set.gradient[end] = working_set.gradient[old]
            for j in range(chosen[k] + coordinates.sizes[chosen[k]] - 1, chosen[k] - 1, -1):
                end -= 1
                place = coordinates.outputs[j] * self.n_columns + coordinates.columns[j]
                indices[end], working_set.coef[end] = j, 0.0
                working_set.gradient[end] = self.datafit.screen.gradient[place]
