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
    by_rows: bool = False  # The limit on the features comes from the number of rows.

    def reached(self, problem: Problem, solution: Solution) -> bool:
        too_large = solution.point.columns.size > self.n_features
        return too_large or solution.loss < self.loss_share * problem.null_loss

    def safe_levels(self, problem: Problem, size: float, loss: float) -> tuple[float, float]:
        """Roughly how many more levels a model can descend, by its size and by its loss."""
        by_size = math.log((self.n_features + 5.0) / (size + 5.0))
        floor = self.loss_share * problem.null_loss
        by_loss = math.log(max(loss / floor, 1.0)) if floor else math.inf
        # Both change about as fast as the square of the threshold.
        return by_size / (2.0 * ladder.SPACING), by_loss / (2.0 * ladder.SPACING)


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


class _Waves:
    """Fits the levels in groups, each as large as it can be without passing the limits by much:
    the largest models cost the most."""

    def __init__(
        self, problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits
    ) -> None:
        self.problem, self.limits = problem, limits
        self.trail = LassoTrail(problem, problem.lasso_factors)
        self.top_slope = self.trail.slope
        self.pending = _levels(problem, chains, self.top_slope)
        self.lassos: dict[float, Solution] = {}
        # For each open chain, the size and loss of its last model. The first size is unknown.
        self.latest = {
            chain: (min(limits.n_features, problem.factors.size), problem.null_loss)
            for chain, penalties in enumerate(chains)
            if penalties
        }

    def _solve_lassos(self, levels: list[float]) -> None:
        problem = self.problem
        if needs_lasso(problem.settings):
            levels = [
                level for level in levels if math.isfinite(level) and level not in self.lassos
            ]
            tasks = (self.trail.solve(ladder.slope_at(level, self.top_slope)) for level in levels)
            solved = drive(problem, tasks, min(problem.batch_size, WIDTH))
            self.lassos.update(zip(levels, solved, strict=True))

    def _next_wave(self) -> dict[float, list[_Entry]]:
        problem, limits = self.problem, self.limits
        by_size, by_loss = map(
            min,
            zip(
                *(limits.safe_levels(problem, *last) for last in self.latest.values()), strict=True
            ),
        )
        levels = list(self.pending)[: 1 + int(min(by_loss, 2 * problem.batch_size))]
        count = 1 + int(min(by_size, len(levels)))
        self._solve_lassos(levels[:count])
        # No model is much larger than its Lasso, so while that is within the limit they are too.
        while count < len(levels) and needs_lasso(problem.settings):
            size = self.trail.point.n_active
            if size > limits.n_features:
                break
            count += 1 + int(min(limits.safe_levels(problem, size, 0.0)[0] / 2, len(levels)))
            self._solve_lassos(levels[:count])
        groups = {level: self.pending.pop(level) for level in levels[:count]}
        return {
            level: [e for e in group if e.chain in self.latest] for level, group in groups.items()
        }

    def _fit(self, wave: dict[float, list[_Entry]]) -> Iterator[tuple[int, Solution]]:
        problem, width = self.problem, self.problem.batch_size
        lassos = {level: self.lassos.pop(level) for level in wave if level in self.lassos}
        climbs = (
            ladder.climb(
                problem,
                ladder.slope_at(level, self.top_slope),
                lasso.point,
                max((entry.height for entry in wave[level]), default=0),
            )
            for level, lasso in lassos.items()
        )
        rungs = dict(zip(lassos, drive(problem, climbs, width), strict=True))
        entries = [(level, entry) for level, group in wave.items() for entry in group]
        fits = (
            solve(problem, entry.penalty, rungs[level][entry.height], rungs[level][0])
            if level in rungs
            else solve(problem, entry.penalty, problem.null)
            for level, entry in entries
        )
        for (level, entry), solution in zip(entries, drive(problem, fits, width), strict=True):
            yield entry.chain, solution.after(lassos[level]) if level in lassos else solution

    def __iter__(self) -> Iterator[tuple[int, Solution]]:
        while self.pending and self.latest:
            for chain, solution in self._fit(self._next_wave()):
                if chain in self.latest:
                    yield chain, solution
                    self.latest[chain] = solution.point.columns.size, solution.loss
                    if self.limits.reached(self.problem, solution):
                        del self.latest[chain]
                    if not self.latest:
                        return


def fit_chains(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits
) -> list[list[Solution]]:
    """Fit each chain of penalties, whose thresholds fall, up to and with the fit that ends it."""
    solutions: list[list[Solution]] = [[] for _ in chains]
    for chain, solution in _Waves(problem, chains, limits):
        solutions[chain].append(solution)
    return solutions
