"""Where the fits at each level start: on that level's ladder, or below a saturated Lasso.

Once the Lasso has saturated it says little about which features matter, and it costs far more than
the models that it would start. So the first saturated level is the *floor*: its ladder is the last,
and each rung goes on from there alone, one level at a time.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .._problem.problem import Problem
from .._problem.settings import Point
from .._solvers.lasso import LassoTrail
from .._solvers.task import Solution, Task, drive, run
from . import ladder

# Each Lasso starts from the one before, so only a few can usefully run side by side.
WIDTH = 3
# Saturation can waver along the path. Above this, the level before is checked too.
NEARLY_SATURATED = 0.75
# Rungs stop this many levels below the floor, so that a tiny alpha costs no more.
MAX_DEPTH = 20


class Start(NamedTuple):
    point: Point
    lasso: Solution  # The one that it came from.


class Starts:
    """Serves levels in falling order of threshold."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.trail = problem, LassoTrail(problem, problem.lasso_factors)
        self.top_slope = self.trail.slope
        self.floor = math.inf
        self._lassos: dict[float, Solution] = {}
        self._surveyed = 0.0  # The floor lies below this level.
        self._saturation = problem.saturation(problem.free.size, problem.null_loss)
        self._floor_rungs: list[Point] = []
        self._lowest: dict[int, tuple[float, Point]] = {}  # Each rung's latest level and point.

    def _slope(self, level: float) -> float:
        return ladder.slope_at(level, self.top_slope)

    def _solve(self, levels: Sequence[float]) -> None:
        levels = [level for level in levels if level not in self._lassos]
        tasks = (self.trail.solve(self._slope(level)) for level in levels)
        solved = drive(self.problem, tasks, min(self.problem.batch_size, WIDTH))
        self._lassos.update(zip(levels, solved, strict=True))

    def _saturation_at(self, level: float) -> float:
        self._solve([level])
        lasso = self._lassos[level]
        return self.problem.saturation(lasso.point.n_active, lasso.loss)

    def _survey(self, levels: Sequence[float]) -> None:
        """Solve the Lassos at these levels, but none far below the floor."""
        while self.floor == math.inf and self._surveyed < levels[-1]:
            reach = self._surveyed + 1.0 + max(ladder.levels_to_grow(1.0, self._saturation), 0.0)
            batch = [level for level in levels if self._surveyed < level <= reach]
            batch = batch or [math.floor(reach)]
            self._solve(batch)
            for level in batch:
                self._saturation, earlier = self._saturation_at(level), level
                while earlier > self._surveyed and self._saturation_at(earlier) > NEARLY_SATURATED:
                    if self._saturation_at(earlier) > 1.0:
                        self.floor = min(self.floor, earlier)
                    earlier -= 1
                self._surveyed = level

    def solve_lassos(self, heights: Mapping[float, Collection[int]]) -> None:
        """Solve the Lassos that the starts at these levels and heights come from."""
        climbed = [level for level, wanted in heights.items() if any(wanted)]
        if climbed and self.floor == math.inf:
            self._survey([level for level in heights if level <= climbed[-1]])
        self._solve([level for level in heights if level <= self.floor or 0 in heights[level]])

    def _lower(self, height: int, levels: Sequence[float]) -> Task[list[Point]]:
        """Take one rung down to each of these levels below the floor."""
        reached, point = self._lowest.get(height, (self.floor, self._floor_rungs[height]))
        points = []
        for level in levels:
            while reached < min(level, self.floor + MAX_DEPTH):
                reached += 1
                point = yield from ladder.settle(self.problem, self._slope(reached), point, height)
            points.append(point)
        self._lowest[height] = reached, point
        return points

    def _below_floor(
        self, heights: Mapping[float, Collection[int]]
    ) -> dict[ladder.Foothold, Start]:
        levels: dict[int, list[float]] = {}
        for level, wanted in heights.items():
            for height in wanted if level > self.floor else ():
                if height:
                    levels.setdefault(height, []).append(level)
        if not levels:
            return {}
        problem, lasso = self.problem, self._lassos[self.floor]
        if len(self._floor_rungs) <= max(levels):
            climb = ladder.climb(problem, self._slope(self.floor), lasso.point, max(levels))
            self._floor_rungs = run(problem, climb)
        lowered = drive(problem, map(self._lower, levels, levels.values()), problem.batch_size)
        return {
            ladder.Foothold(level, height): Start(point, lasso)
            for height, points in zip(levels, lowered, strict=True)
            for level, point in zip(levels[height], points, strict=True)
        }

    def at(self, heights: Mapping[float, Collection[int]]) -> dict[ladder.Foothold, Start]:
        """The start for each level and each of its heights."""
        self.solve_lassos(heights)
        problem, starts = self.problem, {}
        tops = {
            level: max(wanted) if level <= self.floor else 0
            for level, wanted in heights.items()
            if level <= self.floor or 0 in wanted
        }
        climbs = (
            ladder.climb(problem, self._slope(level), self._lassos[level].point, top)
            for level, top in tops.items()
        )
        for level, rungs in zip(tops, drive(problem, climbs, problem.batch_size), strict=True):
            if level == self.floor:
                self._floor_rungs = rungs
            for height, point in enumerate(rungs):
                starts[ladder.Foothold(level, height)] = Start(point, self._lassos[level])
        return starts | self._below_floor(heights)
