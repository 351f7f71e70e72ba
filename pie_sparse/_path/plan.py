"""One problem's fits along chains of penalties, each with falling thresholds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Indices
from .._engine.jobs import Job, Point
from .._engine.loop import FIT_PASSED_LIMIT, JOB_PASSED_LIMIT
from .._problem.problem import Problem
from .._problem.runner import Solution
from .._scalar.penalty import Penalty
from .._solvers import is_one_job, make_step, needs_lasso, solve
from .._solvers.jobs import final_job
from .ladder import NULL, Ladder, rungs_for
from .penalties import count_empty


@dataclass(frozen=True)
class Limits:
    """A chain ends at its first model with more features, or less of the null model's loss."""

    n_features: float = math.inf
    loss_share: float = 0.0
    by_rows: bool = False  # The limit comes from the number of rows, and counts a group's columns.

    @property
    def measure(self) -> str:
        """The field of a job that `n_features` limits."""
        return "n_columns" if self.by_rows else "n_features"


class Chains:
    """It plans a job for every penalty, and runs them when asked. Penalties are *numbered* through
    all the chains in turn. It holds no data, so it can go between processes."""

    def __init__(
        self, problem: Problem, chains: Sequence[Sequence[Penalty]], uses_ladder: bool = True
    ) -> None:
        self.ladder, lengths = Ladder(problem), [len(chain) for chain in chains]
        self.jobs, self.firsts = self.ladder.jobs, np.cumsum([0, *lengths])
        self.penalties = Penalty(*np.array([each for chain in chains for each in chain], float).T)
        self.owners = np.arange(len(chains)).repeat(lengths)
        n_empty = np.array(
            [count_empty(problem, chain) if uses_ladder else len(chain) for chain in chains]
        )
        is_empty = np.arange(self.owners.size) < (self.firsts[:-1] + n_empty)[self.owners]
        # The others start from the null model too, if there is no penalty or nothing can enter.
        self.on_ladder = (~is_empty & (self.penalties.slope * problem.top_slope > 0.0)).nonzero()[0]
        depths = np.where(is_empty, -np.inf, np.inf)
        if self.on_ladder.size:
            self.rungs = rungs_for(problem, self.penalty(self.on_ladder))
            depths[self.on_ladder] = self.rungs[0]
        self.order = depths.argsort(kind="stable")  # Level by level, so that siblings are adjacent.
        job = final_job(problem, make_step(problem, self.penalties), problem.tol_at(self.penalties))
        self.rows = self.jobs.add_many(job, self.owners.size)
        self.lasso_rows = np.full(self.rows.size, NULL)
        self.solutions: dict[int, Solution] = {}  # By number, of the fits that Python has led.
        self._link(problem)

    def penalty(self, numbers: Any) -> Penalty:
        return Penalty(self.penalties.alpha[numbers], self.penalties.sigma[numbers])

    def _link(self, problem: Problem) -> None:
        """Give the fits that are still to do their rungs."""
        if self.on_ladder.size and needs_lasso(problem.settings):
            is_open = ~self.jobs.table["is_done"][self.rows[self.on_ladder]]
            numbers, (levels, steps) = self.on_ladder[is_open], self.rungs
            starts, self.lasso_rows[numbers] = self.ladder.plan(
                problem, levels[is_open], steps[is_open]
            )
            self.jobs.table["parent"][self.rows[numbers]] = starts

    def _run(self, problem: Problem, rows: Indices, limits: Limits) -> int:
        """Run these jobs in turn. Return the position of the first to pass the limits, or -1."""
        engine = problem.runner.engine
        min_loss = limits.loss_share * problem.null_loss if limits.loss_share else -math.inf
        most = (math.inf, limits.n_features) if limits.by_rows else (limits.n_features, math.inf)
        while True:
            engine.set_lasso_factors(problem.lasso_factors)
            status = engine.run(self.jobs, rows, (*most, min_loss))
            if status != JOB_PASSED_LIMIT:
                return int(engine.position) - 1 if status == FIT_PASSED_LIMIT else -1
            if self.ladder.seek_floor(problem, int(engine.row)):
                self._link(problem)

    def solve(self, problem: Problem, number: int, start: Point, resumed: bool = False) -> None:
        """Fit one penalty from this start, with Python in the lead."""
        lasso, row = self.jobs.point(self.lasso_rows[number]), self.rows[number]
        penalty = Penalty(*map(float, self.penalty(number)))
        solution = self.solutions[number] = solve(problem, penalty, start, lasso, resumed)
        # A job without steps measures the model.
        self.jobs.set(row, Job(parent=self.jobs.add_point(solution.point), max_steps=0))
        problem.runner.engine.run(self.jobs, np.array([row]))
        job = self.jobs.table[row]
        job["loss"] = solution.loss
        job["objective"] = solution.objective
        job["violation"] = solution.violation
        job["n_rounds"], job["is_converged"] = solution.n_iter, solution.converged

    def _fit_in_python(self, problem: Problem, numbers: Indices, limits: Limits) -> int:
        """As `_run`, for the fits with these numbers."""
        for position, number in enumerate(numbers.tolist()):
            row = self.rows[number]
            if number not in self.solutions:
                while not self.jobs.table["is_done"][start := self.jobs.table["parent"][row]]:
                    self._run(problem, np.array([start]), Limits())
                self.solve(problem, number, self.jobs.point(start))
            if self._run(problem, np.array([row]), limits) == 0:
                return position
        return -1

    def fit(self, problem: Problem, spans: Sequence[range], limits: Limits) -> list[range]:
        """Fit these positions of each chain. Return them up to and with the fit that ends it."""
        firsts = self.firsts[:-1] + [span.start for span in spans]
        ends = self.firsts[:-1] + [span.stop for span in spans]
        pending = self.order[self.order >= firsts[self.owners[self.order]]]
        while (pending := pending[pending < ends[self.owners[pending]]]).size:
            if is_one_job(problem):
                position = self._run(problem, self.rows[pending], limits)
            else:
                position = self._fit_in_python(problem, pending, limits)
            if position < 0:
                break
            last, pending = pending[position], pending[position + 1 :]
            ends[self.owners[last]] = last + 1
        stops = (ends - self.firsts[:-1]).tolist()
        return [range(span.start, stop) for span, stop in zip(spans, stops, strict=True)]

    def numbers(self, spans: Sequence[range]) -> Indices:
        pairs = zip(self.firsts.tolist(), spans, strict=False)
        return np.concatenate(
            [np.arange(first + span.start, first + span.stop) for first, span in pairs]
        )
