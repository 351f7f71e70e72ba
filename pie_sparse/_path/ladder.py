"""One problem's rungs, reached in batches that share their passes over `X`, and remembered."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from .._problem.problem import Problem
from .._problem.settings import Point
from .._recipe import RECIPE
from .._solvers.lasso import Lassos
from .._solvers.task import Solution, Task, drive
from .recipe import Climb, Rung, lasso_factors, rung_before, saturation, slope_at

# Each Lasso starts from the one before, so only a few can usefully run side by side.
LASSO_BATCH = 3


def levels_to_grow(goal: float, value: float) -> float:
    """Roughly how many levels it takes a model's size, or the inverse of its loss, to reach a goal.

    Both change about as fast as the square of the threshold.
    """
    return math.log(goal / value) / (2.0 * RECIPE.spacing) if value else math.inf


@dataclass
class Reached:
    """What is known of a ladder. It holds no data, so it can go between processes."""

    lassos: dict[float, Solution] = field(default_factory=dict)
    rungs: dict[Rung, Point] = field(default_factory=dict)
    floor: float = math.inf
    checked: float = 0.0  # No level above this one is saturated, but the floor.


class Ladder:
    def __init__(self, problem: Problem, reached: Reached) -> None:
        self.problem, self.reached = problem, reached
        self.lassos = Lassos(problem, lasso_factors(problem))
        self.top_slope = self.lassos.slope
        if reached.lassos:
            lowest = max(reached.lassos)
            self.lassos.resume(slope_at(lowest, self.top_slope), reached.lassos[lowest].point)

    def _solve(self, levels: Iterable[float]) -> None:
        levels = [level for level in levels if level not in self.reached.lassos]
        tasks = (self.lassos.solve(slope_at(level, self.top_slope)) for level in levels)
        solved = drive(self.problem, tasks, min(self.problem.batch_size, LASSO_BATCH))
        self.reached.lassos.update(zip(levels, solved, strict=True))

    def _saturation(self, level: float) -> float:
        if not level:
            return saturation(self.problem, self.problem.null, self.problem.null_loss)
        self._solve([level])
        lasso = self.reached.lassos[level]
        return saturation(self.problem, lasso.point, lasso.loss)

    def _find_floor(self, levels: Sequence[float]) -> None:
        """Solve the Lassos at these levels, in strides that do not pass the floor by much."""
        reached = self.reached
        while reached.floor == math.inf and reached.checked < levels[-1]:
            stride = 1.0 + max(levels_to_grow(1.0, self._saturation(reached.checked)), 0.0)
            batch = [level for level in levels if 0 < level - reached.checked <= stride]
            batch = batch or [reached.checked + math.floor(stride)]
            self._solve(batch)
            for last in batch:
                level = last
                while level > reached.checked and self._saturation(level) > RECIPE.nearly_saturated:
                    if self._saturation(level) > 1.0:
                        reached.floor = min(reached.floor, level)
                    level -= 1
                reached.checked = last

    def solve_lassos(self, rungs: Collection[Rung]) -> None:
        """Solve the Lassos that these rungs come from."""
        levels = sorted({rung.level for rung in rungs})
        if concave := [rung.level for rung in rungs if rung.concavity]:
            self._find_floor([level for level in levels if level <= max(concave)])
        self._solve(k for k in levels if k <= self.reached.floor or Rung(k, 0.0) in rungs)

    def _reach(self, rung: Rung) -> Task[Point]:
        reached = self.reached
        if not rung.concavity:
            return reached.lassos[rung.level].point
        if rung not in reached.rungs:
            start = yield from self._reach(rung_before(rung, reached.floor))
            climb = Climb(self.problem, slope_at(rung.level, self.top_slope), rung.concavity)
            reached.rungs[rung] = yield from climb.reach(start)
        return reached.rungs[rung]

    def reach(self, rungs: Collection[Rung]) -> dict[Rung, tuple[Point, Solution]]:
        """Each rung's point, and the Lasso that it came from."""
        self.solve_lassos(rungs)
        reached, floor = self.reached, self.reached.floor
        sources = {
            r: Rung(min(r.level, floor + RECIPE.max_depth), r.concavity)
            for r in sorted(rungs)
            if r.concavity
        }
        # The levels run side by side, and then the concavities below the floor. None is climbed
        # twice.
        tops = {min(level, floor): c for level, c in sorted(sources, key=lambda r: r.concavity)}
        depths = {c: level for level, c in sources.values() if level > floor}
        for batch in (map(Rung, tops, tops.values()), map(Rung, depths.values(), depths)):
            list(drive(self.problem, map(self._reach, batch), self.problem.batch_size))
        starts = {
            rung: (reached.rungs[own], reached.lassos[min(own.level, floor)])
            for rung, own in sources.items()
        }
        lassos = {rung: reached.lassos[rung.level] for rung in rungs if not rung.concavity}
        return starts | {rung: (lasso.point, lasso) for rung, lasso in lassos.items()}
