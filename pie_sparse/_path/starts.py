"""Where the fits at each level start: on that level's ladder, or below a saturated Lasso.

Once the Lasso has saturated it says little about which features matter, and it costs far more than
the models that it would start. So the first saturated level is the *floor*: its ladder is the last,
and each rung goes on from there alone, one level at a time.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._problem.order import marks
from .._problem.problem import Problem
from .._problem.settings import Point
from .._recipe import RECIPE
from .._solvers.lasso import LassoTrail
from .._solvers.task import Solution, Task, drive
from . import ladder
from .ladder import Foothold

# Each Lasso starts from the one before, so only a few can usefully run side by side.
WIDTH = 3

# For each level, in falling order of threshold, the heights from which fits start.
Wanted = Mapping[float, Collection[int]]


class Start(NamedTuple):
    point: Point
    lasso: Solution  # The one that it came from.


@dataclass
class Explored:
    """What is known of one problem's ladders. It holds no data, so it can go between processes."""

    lassos: dict[float, Solution] = field(default_factory=dict)
    rungs: dict[Foothold, Point] = field(default_factory=dict)
    floor: float = math.inf
    surveyed: float = 0.0  # No level above this one is saturated, but the floor.


class Starts:
    def __init__(self, problem: Problem, known: Explored) -> None:
        self.problem, self.known = problem, known
        jitter = 1.0 + RECIPE.lasso_jitter * (1.0 + marks(problem.factors.size))
        self.trail = LassoTrail(problem, problem.lasso_factors * jitter)
        self.top_slope = self.trail.slope
        if known.lassos:
            lowest = max(known.lassos)
            self.trail.resume(self._slope(lowest), known.lassos[lowest].point)

    def _slope(self, level: float) -> float:
        return ladder.slope_at(level, self.top_slope)

    def _solve(self, levels: Sequence[float]) -> None:
        levels = [level for level in levels if level not in self.known.lassos]
        tasks = (self.trail.solve(self._slope(level)) for level in levels)
        solved = drive(self.problem, tasks, min(self.problem.batch_size, WIDTH))
        self.known.lassos.update(zip(levels, solved, strict=True))

    def _saturation(self, level: float) -> float:
        if not level:
            return self.problem.saturation(self.problem.free.size, self.problem.null_loss)
        self._solve([level])
        lasso = self.known.lassos[level]
        return self.problem.saturation(lasso.point.n_active, lasso.loss)

    def _survey(self, levels: Sequence[float]) -> None:
        """Solve the Lassos at these levels, in strides that do not pass the floor by much."""
        known = self.known
        while known.floor == math.inf and known.surveyed < levels[-1]:
            stride = 1.0 + max(ladder.levels_to_grow(1.0, self._saturation(known.surveyed)), 0.0)
            batch = [level for level in levels if 0 < level - known.surveyed <= stride]
            batch = batch or [known.surveyed + math.floor(stride)]
            self._solve(batch)
            for last in batch:
                level = last
                while level > known.surveyed and self._saturation(level) > RECIPE.nearly_saturated:
                    if self._saturation(level) > 1.0:
                        known.floor = min(known.floor, level)
                    level -= 1
                known.surveyed = last

    def solve_lassos(self, wanted: Wanted) -> None:
        """Solve the Lassos that these starts come from."""
        if climbed := [level for level, heights in wanted.items() if any(heights)]:
            self._survey([level for level in wanted if level <= climbed[-1]])
        self._solve([level for level in wanted if level <= self.known.floor or 0 in wanted[level]])

    def _reach(self, foothold: Foothold) -> Task[Point]:
        """The point on a rung, from the rung below it or, past the floor, from the level above."""
        (level, height), known = foothold, self.known
        if not height:
            return known.lassos[level].point
        if foothold not in known.rungs:
            before = (level - 1, height) if level > known.floor else (level, height - 1)
            start = yield from self._reach(Foothold(*before))
            point = yield from ladder.settle(self.problem, self._slope(level), start, height)
            known.rungs[foothold] = point
        return known.rungs[foothold]

    def _reach_all(self, footholds: Iterable[Foothold]) -> None:
        list(drive(self.problem, map(self._reach, footholds), self.problem.batch_size))

    def at(self, wanted: Wanted) -> dict[Foothold, Start]:
        """The start for each level and each of its heights."""
        self.solve_lassos(wanted)
        known, floor = self.known, self.known.floor
        sources = {
            Foothold(level, height): Foothold(min(level, floor + RECIPE.max_depth), height)
            for level, heights in wanted.items()
            for height in heights
            if height
        }
        # The ladders run side by side, and then the rungs below the floor. None is climbed twice.
        tops = {min(level, floor): h for level, h in sorted(sources, key=lambda f: f.height)}
        self._reach_all(Foothold(level, height) for level, height in tops.items())
        depths = {height: level for level, height in sorted(sources.values()) if level > floor}
        self._reach_all(Foothold(level, height) for height, level in depths.items())
        starts = {
            foothold: Start(known.rungs[source], known.lassos[min(source.level, floor)])
            for foothold, source in sources.items()
        }
        for level in (level for level, heights in wanted.items() if 0 in heights):
            starts[Foothold(level, 0)] = Start(known.lassos[level].point, known.lassos[level])
        return starts
