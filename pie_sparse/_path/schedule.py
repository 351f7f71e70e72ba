"""Fit many penalties in batches, which share rungs and passes over `X` but change no model."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._penalty.formula import Penalty
from .._problem.problem import Problem
from .._problem.settings import Point
from .._solvers import needs_lasso, solve
from .._solvers.task import Solution, Task, drive
from .ladder import Ladder, Reached, levels_to_grow
from .penalties import leaves_null
from .recipe import Rung, rung_for


@dataclass(frozen=True)
class Limits:
    """A chain ends at its first model with more features, or less of the null model's loss."""

    n_features: float = math.inf
    loss_share: float = 0.0
    by_rows: bool = False  # The limit comes from the number of rows, and counts a group's columns.

    def size(self, problem: Problem, point: Point) -> int:
        return problem.n_features(point, self.by_rows)

    def safe_levels(self, problem: Problem, size: float, loss: float) -> tuple[float, float]:
        """Roughly how many more levels a model can descend, by its size and by its loss."""
        least = self.loss_share * problem.null_loss
        return levels_to_grow(self.n_features + 5.0, size + 5.0), levels_to_grow(
            max(loss, least), least
        )


class _Job(NamedTuple):
    chain: int
    penalty: Penalty
    rung: Rung | None  # None starts from the null model.


class _Schedule:
    """Fits the levels in batches, each as large as it can be without passing the limits by much:
    the largest models cost the most."""

    def __init__(
        self,
        problem: Problem,
        chains: Sequence[Sequence[Penalty]],
        limits: Limits,
        reached: Reached,
    ) -> None:
        self.problem, self.limits, self.ladder = problem, limits, Ladder(problem, reached)
        # The jobs by level. The empty models come first, and those without a penalty last.
        jobs: dict[float, list[_Job]] = defaultdict(list)
        for chain, penalties in enumerate(chains):
            is_empty = True
            for penalty in penalties:
                is_empty = is_empty and not leaves_null(problem, penalty)
                rung = None if is_empty else rung_for(problem, self.ladder.top_slope, penalty)
                level = rung.level if rung else -math.inf if is_empty else math.inf
                jobs[level].append(
                    _Job(chain, penalty, rung if needs_lasso(problem.settings) else None)
                )
        self.pending = dict(sorted(jobs.items()))
        # For each open chain, the size and loss of its last model. The first size is unknown.
        unknown = min(limits.n_features, problem.factors.size), problem.null_loss
        self.latest = {chain: unknown for chain, penalties in enumerate(chains) if penalties}

    def _rungs(self, levels: list[float]) -> set[Rung]:
        return {job.rung for level in levels for job in self.pending[level] if job.rung}

    def _next_levels(self) -> list[float]:
        problem, limits, ladder = self.problem, self.limits, self.ladder
        safe = [limits.safe_levels(problem, *last) for last in self.latest.values()]
        by_size, by_loss = map(min, zip(*safe, strict=True))
        levels = list(self.pending)[: 1 + int(min(by_loss, 2 * problem.batch_size))]
        count = 1 + int(max(min(by_size, len(levels)), 0))
        # No model is much larger than its Lasso, so while that is within the limit they are too.
        while count < len(levels) and needs_lasso(problem.settings):
            ladder.solve_lassos(self._rungs(levels[:count]))
            size = limits.size(problem, ladder.lassos.point)
            if size > limits.n_features or ladder.reached.floor < levels[count]:
                break
            count += 1 + int(min(limits.safe_levels(problem, size, 0.0)[0] / 2, len(levels)))
        return levels[:count]

    def _solve(self, job: _Job, start: Point, lasso: Solution | None) -> Task[tuple[int, Solution]]:
        known = lasso.point if lasso else None
        solution = yield from solve(self.problem, job.penalty, start, known)
        solution.lasso = lasso
        return job.chain, solution.after(lasso) if lasso else solution

    def _fit(self, levels: list[float]) -> Iterator[tuple[int, Solution]]:
        problem, starts = self.problem, self.ladder.reach(self._rungs(levels))
        jobs = [job for level in levels for job in self.pending.pop(level)]
        fits = (
            self._solve(job, *(starts[job.rung] if job.rung else (problem.null, None)))
            for job in jobs
            if job.chain in self.latest  # It may have ended since the batch began.
        )
        return drive(problem, fits, problem.batch_size)

    def _close(self, chain: int) -> None:
        del self.latest[chain]
        rests = {k: [job for job in jobs if job.chain != chain] for k, jobs in self.pending.items()}
        self.pending = {level: jobs for level, jobs in rests.items() if jobs}

    def __iter__(self) -> Iterator[tuple[int, Solution]]:
        problem, limits = self.problem, self.limits
        while self.pending:
            for chain, solution in self._fit(self._next_levels()):
                if chain in self.latest:
                    yield chain, solution
                    size, loss = self.latest[chain] = (
                        limits.size(problem, solution.point),
                        solution.loss,
                    )
                    if size > limits.n_features or (
                        limits.loss_share and loss < limits.loss_share * problem.null_loss
                    ):
                        self._close(chain)
                    if not self.latest:
                        return


def fit_chains(
    problem: Problem, chains: Sequence[Sequence[Penalty]], limits: Limits, reached: Reached
) -> list[list[Solution]]:
    """Fit each chain of penalties, whose thresholds fall, up to and with the fit that ends it."""
    solutions: list[list[Solution]] = [[] for _ in chains]
    for chain, solution in _Schedule(problem, chains, limits, reached):
        solutions[chain].append(solution)
    return solutions
