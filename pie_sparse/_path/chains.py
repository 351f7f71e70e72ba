"""Fit many penalties, in waves that share their ladders and their passes over `X`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._problem.problem import Problem
from .._problem.settings import Penalty
from .._solvers import needs_lasso, solve
from .._solvers.lasso import LassoTrail
from .._solvers.task import Solution, drive
from . import ladder
from .penalties import null_violators

# Each Lasso starts from the one before, so only a few can usefully run side by side.
WIDTH = 3


@dataclass(frozen=True)
class Limits:
    """A path ends at its first model with more features, or less of the null model's loss."""

    n_features: float = math.inf
    loss_share: float = 0.0

    def headroom(self, problem: Problem, solution: Solution) -> float:
        """Roughly how much further the logarithm of the threshold can fall; negative if ended."""
        by_size = math.log((self.n_features + 5.0) / (solution.point.columns.size + 5.0))
        floor = self.loss_share * problem.null_loss
        return min(by_size, 0.5 * math.log(solution.loss / floor + 1e-9)) if floor else by_size


class _Entry(NamedTuple):
    chain: int
    penalty: Penalty
    height: int


def _levels(
    problem: Problem, chains: Sequence[Sequence[Penalty]], top_slope: float
) -> dict[float, list[_Entry]]:
    """The penalties by level, in falling order. Those that start from the null model have an
    infinite level: negative while the model is empty, and positive where no ladder applies."""
    levels: dict[float, list[_Entry]] = defaultdict(list)
    for chain, penalties in enumerate(chains):
        empty = True
        for penalty in penalties:
            empty = empty and not null_violators(problem, penalty, 1).size
            foothold = None if empty else ladder.foothold(problem, top_slope, penalty)
            level, height = foothold or (-math.inf if empty else math.inf, 0)
            levels[level].append(_Entry(chain, penalty, height))
    return dict(sorted(levels.items()))


def _fit_wave(
    problem: Problem, trail: LassoTrail, top_slope: float, wave: dict[float, list[_Entry]]
) -> Iterator[tuple[int, Solution]]:
    width = problem.batch_size
    levels = [level for level in wave if math.isfinite(level) and needs_lasso(problem.settings)]
    slopes = {level: ladder.slope_at(int(level), top_slope) for level in levels}
    solved = drive(problem, map(trail.solve, slopes.values()), min(width, WIDTH))
    lassos = dict(zip(levels, solved, strict=True))
    climbs = (
        ladder.climb(
            problem, slopes[level], lasso.point, max(entry.height for entry in wave[level])
        )
        for level, lasso in lassos.items()
    )
    rungs = dict(zip(levels, drive(problem, climbs, width), strict=True))
    entries = [(level, entry) for level, group in wave.items() for entry in group]
    fits = (
        solve(problem, entry.penalty, rungs[level][entry.height], rungs[level][0])
        if level in rungs
        else solve(problem, entry.penalty, problem.null)
        for level, entry in entries
    )
    for (level, entry), solution in zip(entries, drive(problem, fits, width), strict=True):
        yield entry.chain, solution.after(lassos[level]) if level in lassos else solution


def fit_chains(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits
) -> list[list[Solution]]:
    """Fit each chain of penalties, whose thresholds fall, up to and with the fit that ends it."""
    trail = LassoTrail(problem, problem.lasso_factors)
    top_slope = trail.slope
    pending = _levels(problem, chains, top_slope)
    solutions: list[list[Solution]] = [[] for _ in chains]
    at_null = Solution(problem.null, 0, True, 0.0, problem.null_loss)
    headrooms = dict.fromkeys(range(len(chains)), max(limits.headroom(problem, at_null), 0.0))
    while pending and headrooms:
        # The largest models cost the most, so a wave stops short of where a chain may end.
        size = min(1.0 + min(headrooms.values()) / ladder.SPACING, 2 * problem.batch_size)
        wave = {}
        for level in list(pending)[: int(size)]:
            if entries := [entry for entry in pending.pop(level) if entry.chain in headrooms]:
                wave[level] = entries
        for chain, solution in _fit_wave(problem, trail, top_slope, wave):
            if chain in headrooms:
                solutions[chain].append(solution)
                headrooms[chain] = limits.headroom(problem, solution)
                if headrooms[chain] < 0.0:
                    del headrooms[chain]
                    if not headrooms:
                        break
    return solutions
