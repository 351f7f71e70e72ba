"""The start for each penalty, which decides its local minimum: the Lasso, then rising concavity.

A start depends on the problem and the penalty alone, so a lone fit, a point on a path and a
candidate in cross-validation are the same model. A *level* counts steps down in threshold from the
empty Lasso. A *rung* is a level and a position in `RUNG_CONCAVITIES`, which is 0 for the Lasso.

Once the Lasso has saturated it says little about which features matter, and it costs far more than
the models that it would start. So the first saturated level is the *floor*. Below it, each
concavity goes on alone, one level at a time.
"""

import math
from typing import Any

import numpy as np

from .._arrays import Indices
from .._engine.jobs import Jobs
from .._problem.problem import Problem
from .._recipe import RECIPE
from .._scalar.penalty import Penalty
from .._scalar.prox import switch_points
from .._scalar.roots import ADAPTIVE
from .._solvers import climbs_rungs, make_step
from .._solvers.job_kinds import lasso_job, rung_job
from .penalties import concavity_of

RUNG_CONCAVITIES = np.array([0.0, *RECIPE.concavities])
NULL = 0  # The null model's row.


def rungs_for(problem: Problem, penalties: Penalty) -> tuple[Indices, Indices]:
    """The rungs from which the fits of these positive penalties start."""
    curvature = problem.curvature
    slopes = switch_points(penalties.slope / curvature, penalties.sigma, ADAPTIVE) * curvature
    depths = math.log(problem.top_slope) - np.log(np.maximum(slopes, 5e-324))
    levels = np.floor(depths / RECIPE.spacing + RECIPE.lean).astype(np.intp)
    with np.errstate(over="ignore"):
        most: Any = concavity_of(penalties, curvature) * (1.0 + 1e-6)
    positions = RUNG_CONCAVITIES.searchsorted(most, "right") - 1
    return levels, positions if climbs_rungs(problem.settings) else np.zeros_like(positions)


class Ladder:
    """The rows of one problem's rungs in a table of jobs. A rung runs only if a fit needs it.

    It holds no data, so it can go between processes.
    """

    def __init__(self, problem: Problem) -> None:
        self.jobs = Jobs(problem.width)
        self.jobs.add_point(problem.null, problem.null_loss)
        self.floor = math.inf
        self.rows: dict[tuple[Any, int], int] = {}  # By rung.
        self._waypoints: dict[int, int] = {}  # The level of each rough Lasso, by row.
        self.seeks_floor = False

    def extend(
        self, problem: Problem, levels: Indices, positions: Indices
    ) -> tuple[Indices, Indices]:
        """Add the jobs that these rungs need. Return their rows, and the rows of their Lassos."""
        self.seeks_floor |= bool(positions.any())
        wanted = list(zip(levels.tolist(), positions.tolist(), strict=True))
        distinct = sorted(set(wanted))
        sources = [min(level, self.floor) if position else level for level, position in distinct]
        self._add_lassos(problem, sorted(set(sources)))
        ends = [
            (min(level, self.floor + RECIPE.max_depth), position) if position else (level, 0)
            for level, position in distinct
        ]
        self._add_rungs(problem, ends)
        found = {
            rung: (self.rows[end], self.rows[source, 0])
            for rung, end, source in zip(distinct, ends, sources, strict=True)
        }
        starts, lassos = np.array([found[rung] for rung in wanted], np.intp).reshape(-1, 2).T
        return starts, lassos

    def _add_lassos(self, problem: Problem, levels: list[Any]) -> None:
        """Add the Lassos at these levels, each of which starts from the one above.

        A far lower one is approached by way of rough ones, the waypoints. In one step, it would
        admit columns only to drop them.
        """
        parent = NULL
        above = 0
        first = int(self.jobs.size)
        new: list[tuple[int, int, bool, float]] = []
        for level in levels:
            if (level, 0) not in self.rows:
                while level - above > RECIPE.waypoint_gap and above < RECIPE.last_waypoint:
                    above += RECIPE.waypoint_gap
                    new.append((above, parent, True, RECIPE.nearly_saturated))
                    parent = first + len(new) - 1
                    self._waypoints[parent] = above
                # Saturation wavers from level to level. So after a gap, a Lasso that is nearly
                # saturated may already have passed the floor.
                follows = level <= 1 or (level - 1, 0) in self.rows
                self.rows[level, 0] = first + len(new)
                new.append((level, parent, False, 1.0 if follows else RECIPE.nearly_saturated))
            parent = self.rows[level, 0]
            above = level
        if new:
            own_levels, parents, are_waypoints, shares = map(np.array, zip(*new, strict=True))
            job = lasso_job(problem, _slope_at(problem, own_levels), are_waypoints)
            if self.seeks_floor and self.floor == math.inf:
                # The job hands control back if it may have passed the floor.
                max_blocks, min_loss = _saturation_limits(problem, shares)
                job = job._replace(max_blocks=max_blocks, min_loss=min_loss)
            self.jobs.add_many(job._replace(parent=parents), len(new))

    def _add_rungs(self, problem: Problem, ends: list[tuple[Any, int]]) -> None:
        """Add these rungs, and any that are missing between them and their Lassos."""
        new: list[tuple[Any, int]] = []
        parents = []
        for rung in ends:
            missing = []
            while rung not in self.rows:
                missing.append(rung)
                level, position = rung
                rung = (level - 1, position) if level > self.floor else (level, position - 1)
            for lower in reversed(missing):
                parents.append(self.rows[rung])
                self.rows[lower] = int(self.jobs.size) + len(new)
                new.append(lower)
                rung = lower
        if new:
            levels, positions = np.array(new, np.intp).T
            slopes = _slope_at(problem, levels)
            concavities = RUNG_CONCAVITIES[positions]
            sigmas = slopes / problem.curvature / switch_points(concavities, 1.0, ADAPTIVE)
            penalties = Penalty(concavities * sigmas * problem.curvature * sigmas, sigmas)
            follows_lasso = (positions == 1) & (levels <= self.floor)
            job = rung_job(problem, make_step(problem, penalties), slopes, follows_lasso)
            self.jobs.add_many(job._replace(parent=parents), len(new))

    def seek_floor(self, problem: Problem, row: int) -> bool:
        """Look for the floor at or above this row's Lasso, which is saturated or nearly so.

        Return whether it was found, in which case the jobs still to do must be planned anew.
        """
        if self.floor < math.inf:
            return False
        levels = {job: level for (level, _), job in self.rows.items()} | self._waypoints
        level = min(levels[row], RECIPE.last_waypoint + RECIPE.waypoint_gap)
        while level > 0:
            if not self._is_done(level):
                job = lasso_job(problem, _slope_at(problem, level))._replace(parent=row)
                self.rows[level, 0] = self.jobs.add(job)
                problem.runner.engine.run(self.jobs, np.array([self.rows[level, 0]]))
            row = self.rows[level, 0]
            if not self._is_saturated(problem, row, RECIPE.nearly_saturated):
                break
            if self._is_saturated(problem, row, 1.0):
                self.floor = level
            level -= 1
        if self.floor < math.inf:
            is_done = self.jobs.table["is_done"]
            self.rows = {rung: row for rung, row in self.rows.items() if is_done[row]}
        return self.floor < math.inf

    def _is_done(self, level: int) -> bool:
        return (level, 0) in self.rows and self.jobs.table["is_done"][self.rows[level, 0]]

    def _is_saturated(self, problem: Problem, row: int, share: float) -> bool:
        max_blocks, min_loss = _saturation_limits(problem, share)
        job = self.jobs.table[row]
        return job["n_blocks"] > max_blocks or job["loss"] < min_loss


def _slope_at(problem: Problem, level: Any) -> Any:
    return problem.top_slope * np.exp(-RECIPE.spacing * level)


def _saturation_limits(problem: Problem, share: Any) -> tuple[Any, Any]:
    """The size in blocks, and the loss, at which a Lasso is this share of the way to saturation."""
    if problem.loss.task == "classification":
        return math.inf, RECIPE.saturated_loss * problem.null_loss / share
    if problem.design.columns.scales.size < problem.n_rows:
        return math.inf, -math.inf  # A small loss may only mean little noise.
    most = share * RECIPE.saturated_size * max(problem.n_rows, 1)
    return np.where(most >= 1.0, most, -1.0), -math.inf
