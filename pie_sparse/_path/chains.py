"""Fit many penalties, in waves that share their ladders and their passes over `X`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._problem.problem import Problem
from .._problem.settings import Penalty
from .._solvers import needs_lasso, solve
from .._solvers.task import Solution, drive
from . import ladder
from .penalties import null_violators
from .starts import Explored, Starts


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
        least = self.loss_share * problem.null_loss
        by_size = ladder.levels_to_grow(self.n_features + 5.0, size + 5.0)
        return by_size, ladder.levels_to_grow(max(loss, least), least)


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
        self, problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits, known: Explored
    ) -> None:
        self.problem, self.limits = problem, limits
        self.starts = Starts(problem, known)
        self.pending = _levels(problem, chains, self.starts.top_slope)
        # For each open chain, the size and loss of its last model. The first size is unknown.
        self.latest = {
            chain: (min(limits.n_features, problem.factors.size), problem.null_loss)
            for chain, penalties in enumerate(chains)
            if penalties
        }

    def _heights(self, levels: list[float]) -> dict[float, set[int]]:
        """The rungs from which the open chains start at these levels."""
        if not needs_lasso(self.problem.settings):
            return {}
        return {
            level: {e.height for e in self.pending[level]}
            for level in levels
            if math.isfinite(level)
        }

    def _next_levels(self) -> list[float]:
        problem, limits, starts = self.problem, self.limits, self.starts
        safe = [limits.safe_levels(problem, *last) for last in self.latest.values()]
        by_size, by_loss = map(min, zip(*safe, strict=True))
        levels = list(self.pending)[: 1 + int(min(by_loss, 2 * problem.batch_size))]
        count = 1 + int(min(by_size, len(levels)))
        # No model is much larger than its Lasso, so while that is within the limit they are too.
        while count < len(levels) and needs_lasso(problem.settings):
            starts.solve_lassos(self._heights(levels[:count]))
            size = starts.trail.point.n_active
            if size > limits.n_features or starts.known.floor < levels[count]:
                break
            count += 1 + int(min(limits.safe_levels(problem, size, 0.0)[0] / 2, len(levels)))
        return levels[:count]

    def _fit(self, levels: list[float]) -> Iterator[tuple[int, Solution]]:
        problem, starts = self.problem, self.starts.at(self._heights(levels))
        entries = [
            (entry, starts.get(ladder.Foothold(level, entry.height)))
            for level in levels
            for entry in self.pending.pop(level)
        ]
        fits = (
            solve(problem, entry.penalty, start.point, start.lasso.point)
            if start
            else solve(problem, entry.penalty, problem.null)
            for entry, start in entries
        )
        solutions = drive(problem, fits, problem.batch_size)
        for (entry, start), solution in zip(entries, solutions, strict=True):
            yield entry.chain, solution.after(start.lasso) if start else solution

    def _close(self, chain: int) -> None:
        del self.latest[chain]
        groups = {k: [e for e in group if e.chain != chain] for k, group in self.pending.items()}
        self.pending = {level: group for level, group in groups.items() if group}

    def __iter__(self) -> Iterator[tuple[int, Solution]]:
        while self.pending:
            for chain, solution in self._fit(self._next_levels()):
                if chain in self.latest:
                    yield chain, solution
                    self.latest[chain] = solution.point.columns.size, solution.loss
                    if self.limits.reached(self.problem, solution):
                        self._close(chain)
                    if not self.latest:
                        return


def fit_chains(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits, known: Explored
) -> list[list[Solution]]:
    """Fit each chain of penalties, whose thresholds fall, up to and with the fit that ends it."""
    solutions: list[list[Solution]] = [[] for _ in chains]
    for chain, solution in _Waves(problem, chains, limits, known):
        solutions[chain].append(solution)
    return solutions
