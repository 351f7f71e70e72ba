"""Find the inactive blocks that a step would switch on, or nearly would."""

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

# The states of a block: outside the working set, or in it. SEEN is added while listing blocks.
OUTSIDE, INACTIVE, ACTIVE, SEEN = 0, 1, 2, 4
# Blocks are ranked by an integer *key*. From the top, its bits say whether a step would switch the
# block on; by how much, or how nearly, to six digits so that rounding breaks no tie; and how early
# its first coordinate is. A block that is far from entering has the key 0.
VIOLATES = 1 << 62
LAST_COORDINATE = (1 << 31) - 1
LARGEST_KEY = (1 << 63) - 1


@inner
def _key(score: float, first: int) -> Any:
    leading_bits = np.float64(score).view(np.int64) >> 32
    return (leading_bits << 31) + LAST_COORDINATE - first


@inlined
def _first_coordinate(key: int) -> int:
    return LAST_COORDINATE - (key & LAST_COORDINATE)


@inner
def _offer(heap: Indices, size: int, key: int) -> None:
    """Offer a key to a min-heap that keeps the `size` largest."""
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
    """A cheap lower bound on the switch point, which saves most blocks the root-finding."""
    if slope <= sigma:
        return slope
    if start != ADAPTIVE:
        return sigma
    # This is the threshold of the penalty slope * x / (1 + x / sigma), which lies below PiE.
    return math.sqrt(2.0 * slope) * math.sqrt(sigma) - 0.5 * sigma


class Admission(Struct):
    """Chooses the blocks that enter the working set.

    It ranks them by the screen's bounds, and asks for exact gradients only for the best. A block is
    within `reach` if its tau exceeds that share of its switch point.
    """

    working_set: WorkingSet
    datafit: Datafit
    tol: float  # A smaller move does not count as a violation.
    n_columns: int
    block_at: ShortIndices  # The first coordinate of each place's block, or -1.
    unpenalised: Indices  # The first coordinates of such blocks, which no screen can rule out.
    steepness: Vector  # Each place's penalty factor over its Lipschitz constant.
    steepest: float
    # The least positive penalty factor, of the problem and of the Lasso. Each is multiplied by the
    # least share of a block's magnitude that its largest coordinate can have.
    least_factor: float
    least_lasso_factor: float

    violation: float  # The largest outside the working set.
    chosen: Indices  # The keys of the best blocks; after `find`, their first coordinates.
    keys: Indices
    places: Indices
    states: Annotated[NDArray[np.int8], array_type(np.int8)]

    def __init__(self, working_set: WorkingSet, datafit: Datafit, n_columns: int) -> None:
        self.is_compiled = datafit.is_compiled
        self.working_set = working_set
        self.datafit = datafit
        self.n_columns = n_columns

    def adopt(self, coordinates: Coordinates) -> None:
        """Switch to this numbering of the coordinates, which the working set must already have."""
        size = len(coordinates)
        starts = coordinates.starts
        n_places = self.datafit.screen.gradient.size
        self.block_at = np.full(n_places, -1, np.int32)
        places = coordinates.outputs * self.n_columns + coordinates.columns
        firsts = starts if starts.size == size else starts.repeat(coordinates.sizes[starts])
        self.block_at[places] = firsts
        self.unpenalised = starts[coordinates.factors[starts] == 0.0]
        self.steepness = np.zeros(n_places)
        self.steepness[places] = (coordinates.factors / coordinates.lipschitz)[firsts]
        self.steepest = self.steepness.max(initial=0.0)
        self.chosen, self.keys, self.places = np.empty((3, size + 1), np.intp)
        self.states = np.zeros(size, np.int8)
        self.least_factor = self._least(coordinates.factors)

    def adopt_lasso_factors(self, factors: Vector) -> None:
        self.least_lasso_factor = self._least(factors)

    def _least(self, factors: Vector) -> float:
        coordinates = self.working_set.coordinates
        if coordinates.largest_block > 1:
            factors = factors * np.sqrt(coordinates.charges / coordinates.sizes)
        return float(factors.min(where=coordinates.factors > 0.0, initial=np.finfo(float).max))

    @inlined
    def _place(self, j: int) -> int:
        coordinates = self.working_set.coordinates
        return coordinates.outputs[j] * self.n_columns + coordinates.columns[j]

    @entry
    def _score(self, first: int, reach: float, is_exact: bool) -> int:
        """The block's key. Unless `is_exact`, an upper bound on it from the screen's bounds."""
        coordinates = self.working_set.coordinates
        steps = self.working_set.steps
        screen = self.datafit.screen
        charge = coordinates.charges[first]
        total = last = 0.0
        for j in range(first, first + coordinates.sizes[first]):
            place = self._place(j)
            last = screen.gradient[place] if is_exact else screen.bounds[place]
            total += last * last
        gradient = abs(last) if coordinates.sizes[first] == 1 else math.sqrt(total / charge)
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
            move = unit * min(upper_root(tau, slope, sigma, 0.0), bound) * math.sqrt(charge)
            if move <= self.tol:
                return _key(1.0, first) if reach < 1.0 else 0
            if self.states[first] == OUTSIDE:
                self.violation = max(self.violation, move)
        return VIOLATES + _key(unit * (tau - switch), first)

    @inner
    def _mark_members(self, is_marked: bool) -> int:
        """Set the `states` of the working set's blocks, or reset them to OUTSIDE.

        Return the number of coordinates in active blocks.
        """
        working_set = self.working_set
        first = n_active = 0
        while first < working_set.size:
            end = first + working_set.steps.terms[first]["size"]
            state = INACTIVE
            for j in range(first, end):
                state = ACTIVE if working_set.coef[j] != 0.0 else state
            self.states[working_set.indices[first]] = state if is_marked else OUTSIDE
            n_active += (end - first) * (state == ACTIVE)
            first = end
        return n_active

    @inner
    def _list_suspects(self, reach: float) -> int:
        """Fill the screen's `suspects` with the places whose gradients may be within reach."""
        steps = self.working_set.steps
        screen = self.datafit.screen
        if self.working_set.is_lasso:
            return self.datafit.list_suspects(reach * (steps.slope * self.least_lasso_factor))
        cutoff = reach * (steps.slope * self.least_factor)
        is_concave = steps.kind != TANGENT and steps.slope * self.steepest > steps.sigma
        if not (is_concave and cutoff > 0.0):
            return self.datafit.list_suspects(cutoff)
        # Per unit of factor, the most concave block needs the least gradient.
        slope = steps.slope * self.steepest
        share = switch_point(slope, steps.sigma, steps.start) / slope
        n_suspects = self.datafit.list_suspects(cutoff * share)
        count = 0
        # One very concave block can let nearly all places through. So filter each by its own
        # steepness now, while they are in the order of memory.
        sizes = screen.gradient if screen.is_exact else screen.bounds
        for place in screen.suspects[:n_suspects]:
            slope = max(steps.slope * self.steepness[place], steps.sigma)
            share = _least_switch(slope, steps.sigma, steps.start) / slope
            screen.suspects[count] = place
            count += abs(sizes[place]) > cutoff * share
        return count

    @inner
    def _list_blocks(self, reach: float) -> int:
        """Fill `keys` with the first coordinates of the inactive blocks that pass the screen."""
        count = 0
        suspects = self.datafit.screen.suspects
        n_suspects = self._list_suspects(reach)
        for k in range(n_suspects + self.unpenalised.size):
            if k < n_suspects:
                first = self.block_at[suspects[k]]
            else:
                first = self.unpenalised[k - n_suspects]
            if first >= 0 and self.states[first] < ACTIVE:
                self.states[first] += SEEN
                self.keys[count] = first
                count += 1
        for k in range(count):
            self.states[self.keys[k]] -= SEEN
        return count

    @entry
    def _refine(self, count: int, low: int, high: int, reach: float, limit: int) -> None:
        """Offer the exact keys of the blocks whose bounding keys lie in [low, high)."""
        coordinates = self.working_set.coordinates
        n_places = 0
        for k in range(count):
            if low <= self.keys[k] < high:
                first = _first_coordinate(self.keys[k])
                for j in range(first, first + coordinates.sizes[first]):
                    self.places[n_places] = self._place(j)
                    n_places += 1
        self.datafit.refine(self.places, n_places)
        for k in range(count):
            if low <= self.keys[k] < high:
                first = _first_coordinate(self.keys[k])
                _offer(self.chosen, limit, self._score(first, reach, True))

    @entry
    def find(self, reach: float, limit: int) -> int:
        """Choose up to `limit` inactive blocks within `reach`, and set `violation`.

        Return how many were chosen.
        """
        self.datafit.tally.screens += 1
        is_full = self._mark_members(True) == self.working_set.coordinates.columns.size
        count = 0 if is_full else self._list_blocks(reach)
        chosen = self.chosen
        is_exact = self.datafit.screen.is_exact
        limit = max(min(limit, count), 1)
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
            # The working set's own blocks may fill `chosen`, and must not hide a violator outside.
            low = chosen[0] if self.violation else min(chosen[0], VIOLATES)
            self._refine(count, max(low, 1), cut, reach, limit)
        self._mark_members(False)
        count = 0
        for k in range(limit):
            if chosen[k]:
                chosen[count] = _first_coordinate(chosen[k])
                count += 1
        return count

    @entry
    def admit(self, count: int) -> None:
        """Replace the working set's inactive blocks by the chosen ones."""
        working_set = self.working_set
        chosen = self.chosen
        coordinates = working_set.coordinates
        indices = working_set.indices
        working_set.drop_inactive(working_set.coef)
        old = end = working_set.size
        for k in range(count):  # Sort the chosen blocks, by insertion.
            first = chosen[k]
            position = k
            end += coordinates.sizes[first]
            while position and chosen[position - 1] > first:
                chosen[position] = chosen[position - 1]
                position -= 1
            chosen[position] = first
        working_set.size = end
        for k in range(count - 1, -1, -1):  # Merge from the back.
            while old and indices[old - 1] > chosen[k]:
                old -= 1
                end -= 1
                indices[end] = indices[old]
                working_set.coef[end] = working_set.coef[old]
                working_set.gradient[end] = working_set.gradient[old]
            for j in range(chosen[k] + coordinates.sizes[chosen[k]] - 1, chosen[k] - 1, -1):
                end -= 1
                indices[end] = j
                working_set.coef[end] = 0.0
                working_set.gradient[end] = self.datafit.screen.gradient[self._place(j)]
