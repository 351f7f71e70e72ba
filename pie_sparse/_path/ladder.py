"""The ladder, which decides the local minimum: the Lasso first, then rising concavity.

Every start depends on the problem and the penalty alone, so a lone fit, a point on a path and a
candidate in cross-validation are the same model.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count, groupby
from typing import NamedTuple

from .._problem.problem import Problem
from .._problem.settings import Penalty, Point
from .._solvers import climbs_rungs, make_step, needs_lasso, solve
from .._solvers.lasso import LassoTrail
from .._solvers.task import Solution, Task, drive
from .penalties import FixedConcavity, concavity_of, null_violators, threshold_of

# The ladder's thresholds are rounded to a lattice with this step in their logarithm, so that
# neighbouring penalties share one Lasso and its rungs.
SPACING = 0.15
OFFSET = 0.5
RUNG_TOL = 0.02
WIDTH = 3
# Past this concavity the prox is hard thresholding to within rounding.
LAST_RUNG = 1e3


class _Entry(NamedTuple):
    level: float  # On the lattice; -inf where the ladder does not apply.
    chain: int
    position: int
    penalty: Penalty


def _rung_concavities() -> Iterator[float]:
    yield from (0.01, 0.1, 0.33)
    for power in count():
        yield from (10.0**power, 3.0 * 10.0**power)


class _Ladder:
    """The rungs above one Lasso solution, climbed as far as they are asked for."""

    def __init__(self, problem: Problem, slope: float, lasso: Solution) -> None:
        self.problem, self.lasso = problem, lasso
        self.threshold = slope / problem.mean_lipschitz
        self.points = [lasso.point]

    def start_for(self, penalty: Penalty) -> Point:
        problem, lipschitz = self.problem, self.problem.mean_lipschitz
        if not climbs_rungs(problem.settings):
            return self.lasso.point
        # The margin keeps a fold, whose concavity is a little off, on the rungs of the whole.
        limit = min(concavity_of(penalty, lipschitz) / 1.25, LAST_RUNG)
        tol = max(problem.tol, RUNG_TOL * self.threshold * math.sqrt(lipschitz))
        working_set = None
        for height, concavity in enumerate(_rung_concavities()):
            if concavity > limit:
                break
            if height + 1 == len(self.points):
                working_set = working_set or problem.restrict(self.points[-1])
                rung = FixedConcavity(concavity).at_threshold(self.threshold, lipschitz)
                working_set.minimise(make_step(problem, rung), tol)
                self.points.append(working_set.point())
        return self.points[height]


def _entries(problem: Problem, chain: int, penalties: Sequence[Penalty], top: float) -> list[_Entry]:
    entries, lipschitz = [], problem.mean_lipschitz
    empty = True
    for position, penalty in enumerate(penalties):
        empty = empty and not null_violators(problem, penalty, 1).size
        slope = threshold_of(penalty, lipschitz) * lipschitz
        if empty or not (top and needs_lasso(problem.settings)):
            level = -math.inf
        elif not slope:
            level = math.inf
        else:
            level = math.floor((math.log(top) - math.log(slope)) / SPACING + OFFSET)
        entries.append(_Entry(level, chain, position, penalty))
    return entries


def fit_chains(
    problem: Problem, chains: Sequence[Sequence[Penalty]], stop: Callable[[Solution], bool]
) -> list[list[Solution]]:
    """Fit each chain of penalties, whose thresholds fall, until `stop` ends it."""
    trail = LassoTrail(problem, problem.lasso_factors)
    top = trail.slope
    entries = sorted(e for i, chain in enumerate(chains) for e in _entries(problem, i, chain, top))
    slopes = {e.level: top * math.exp(-SPACING * e.level) for e in entries if abs(e.level) < math.inf}
    lassos = drive(problem, map(trail.solve, slopes.values()), min(problem.batch_size, WIDTH))
    solutions: list[list[Solution]] = [[] for _ in chains]
    open_chains = set(range(len(chains)))

    def fit(entry: _Entry, ladder: _Ladder | None) -> Task[tuple[int, Solution]]:
        if ladder is None:
            return entry.chain, (yield from solve(problem, entry.penalty, problem.null))
        solution = yield from solve(problem, entry.penalty, ladder.start_for(entry.penalty))
        return entry.chain, solution.after(ladder.lasso)

    def tasks() -> Iterator[Task[tuple[int, Solution]]]:
        for level, group in groupby(entries, lambda entry: entry.level):
            ladder = _Ladder(problem, slopes[level], next(lassos)) if level in slopes else None
            yield from (fit(entry, ladder) for entry in group if entry.chain in open_chains)

    for chain, solution in drive(problem, tasks(), problem.batch_size):
        if chain in open_chains:
            solutions[chain].append(solution)
            if stop(solution):
                open_chains.remove(chain)
                if not open_chains:
                    break
    return solutions
