"""The table of jobs that fits one problem along some paths."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import Indices
from .._engine.jobs import Job, Point
from .._engine.loop import FIT_PASSED_LIMIT, JOB_PASSED_LIMIT
from .._problem.problem import Problem
from .._problem.runner import Solution
from .._scalar.penalty import Penalty
from .._solvers import is_one_job, make_step, needs_lasso, solve
from .._solvers.job_kinds import final_job
from .ends import Limits
from .ladder import NULL, Ladder, rungs_for
from .penalties import count_empty


class Plan:
    """A job for every penalty of every path, each of which runs when it is asked for.

    The penalties are *numbered* through all the paths in turn. A *span* is a range of positions on
    one path. A plan holds no data, so it can go between processes.
    """

    def __init__(
        self, problem: Problem, paths: Sequence[Sequence[Penalty]], uses_ladder: bool = True
    ) -> None:
        lengths = [len(path) for path in paths]
        self.ladder = Ladder(problem)
        self.jobs = self.ladder.jobs
        self.firsts = np.cumsum([0, *lengths])  # The number of each path's first penalty.
        self.path_of = np.arange(len(paths)).repeat(lengths)
        self.penalties = Penalty(*np.array([each for path in paths for each in path], float).T)
        n_empty = [count_empty(problem, path) for path in paths] if uses_ladder else lengths
        is_empty = np.arange(self.path_of.size) < (self.firsts[:-1] + n_empty)[self.path_of]
        # A fit also starts from the null model if it has no penalty, or if nothing can enter.
        self.on_ladder = (~is_empty & (self.penalties.slope * problem.top_slope > 0.0)).nonzero()[0]
        depths = np.where(is_empty, -np.inf, np.inf)
        if self.on_ladder.size:
            self.rungs = rungs_for(problem, self.penalty(self.on_ladder))
            depths[self.on_ladder] = self.rungs[0]
        # Fits run level by level, so that those with a common start follow each other.
        self.order = depths.argsort(kind="stable")
        job = final_job(problem, make_step(problem, self.penalties), problem.tol_at(self.penalties))
        self.rows = self.jobs.add_many(job, self.path_of.size)  # Each penalty's job.
        self.lasso_rows = np.full(self.rows.size, NULL)  # The Lasso from which that descends.
        self.solutions: dict[int, Solution] = {}  # By number, for fits of several jobs.
        self._link(problem)

    def penalty(self, numbers: Any) -> Penalty:
        return Penalty(self.penalties.alpha[numbers], self.penalties.sigma[numbers])

    def numbers(self, spans: Sequence[range]) -> Indices:
        """The numbers of the penalties in these spans, of which there is one for each path."""
        pairs = zip(self.firsts.tolist(), spans, strict=False)
        return np.concatenate(
            [np.arange(first + span.start, first + span.stop) for first, span in pairs]
        )

    def results(self, field: str, numbers: Any) -> Any:
        """A field of these penalties' jobs."""
        return self.jobs.table[field][self.rows[numbers]]

    def fit(self, problem: Problem, spans: Sequence[range], limits: Limits) -> list[range]:
        """Fit a span of each path. Return the spans, each cut after its first fit past a limit."""
        firsts = self.firsts[:-1] + [span.start for span in spans]
        ends = self.firsts[:-1] + [span.stop for span in spans]
        pending = self.order[self.order >= firsts[self.path_of[self.order]]]
        while (pending := pending[pending < ends[self.path_of[pending]]]).size:
            if is_one_job(problem):
                position = self._run(problem, self.rows[pending], limits)
            else:
                position = self._run_from_python(problem, pending, limits)
            if position is None:
                break
            last = pending[position]
            ends[self.path_of[last]] = last + 1
            pending = pending[position + 1 :]
        stops = (ends - self.firsts[:-1]).tolist()
        return [range(span.start, stop) for span, stop in zip(spans, stops, strict=True)]

    def solve(self, problem: Problem, number: int, start: Point, resumed: bool = False) -> None:
        """Fit one penalty by a solver that submits its own jobs, and enter it in the table."""
        lasso = self.jobs.point(self.lasso_rows[number])
        penalty = Penalty(*map(float, self.penalty(number)))
        solution = self.solutions[number] = solve(problem, penalty, start, lasso, resumed)
        # A job without steps counts the model's features.
        row = self.rows[number]
        self.jobs.set(row, Job(parent=self.jobs.add_point(solution.point), max_steps=0))
        problem.runner.engine.run(self.jobs, np.array([row]))
        job = self.jobs.table[row]
        job["loss"] = solution.loss
        job["objective"] = solution.objective
        job["violation"] = solution.violation
        job["n_rounds"] = solution.n_iter
        job["is_converged"] = solution.converged

    def _link(self, problem: Problem) -> None:
        """Make its rung of the ladder the parent of each fit that is still to do."""
        if not (self.on_ladder.size and needs_lasso(problem.settings)):
            return
        is_open = ~self.results("is_done", self.on_ladder)
        numbers = self.on_ladder[is_open]
        levels, positions = self.rungs
        starts, lassos = self.ladder.extend(problem, levels[is_open], positions[is_open])
        self.lasso_rows[numbers] = lassos
        self.jobs.table["parent"][self.rows[numbers]] = starts

    def _run(self, problem: Problem, rows: Indices, limits: Limits) -> int | None:
        """Run these jobs in turn, until one passes the limits. Return that one's position."""
        engine = problem.runner.engine
        size = limits.n_features
        max_features, max_columns = (math.inf, size) if limits.by_rows else (size, math.inf)
        while True:
            engine.set_lasso_factors(problem.lasso_factors)
            status = engine.run(
                self.jobs, rows, (max_features, max_columns, limits.min_loss(problem))
            )
            if status != JOB_PASSED_LIMIT:
                return int(engine.position) - 1 if status == FIT_PASSED_LIMIT else None
            if self.ladder.seek_floor(problem, int(engine.row)):
                self._link(problem)

    def _run_from_python(self, problem: Problem, numbers: Indices, limits: Limits) -> int | None:
        """`_run`, for the fits with these numbers, if a fit takes more than one job."""
        for position, number in enumerate(numbers.tolist()):
            row = self.rows[number]
            if number not in self.solutions:
                # Finding the floor on the way can give the fit another parent.
                while not self.jobs.table["is_done"][parent := self.jobs.table["parent"][row]]:
                    self._run(problem, np.array([parent]), Limits())
                self.solve(problem, number, self.jobs.point(parent))
            if self._run(problem, np.array([row]), limits) is not None:
                return position
        return None
