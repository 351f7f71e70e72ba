"""The kinds of job, which differ only in their rows of the table, and how Python runs one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.jobs import Job, Point
from .._engine.steps import Step
from .._problem.problem import Problem, l1_step
from .._problem.runner import Solution
from .._recipe import RECIPE

MOST_STEPS = 1024  # More than any one round takes.


def lasso_job(problem: Problem, slope: Any, is_waypoint: Any = False) -> Job:
    """An l1 problem is convex, so its start changes only the speed. A waypoint is one rough round,
    on the way to a far smaller slope. The arguments may be arrays."""
    tol, (intake, growth) = problem.tol, RECIPE.lasso_intake
    inner_tol = min(tol, max(RECIPE.lasso_tol * tol, 1e-12 * problem.scale))
    violation = problem.as_violation(slope)
    if problem.settings.is_rough:
        tol = inner_tol = problem.rough_tol(violation)
    loose = np.maximum(problem.tol, 0.01 * violation)
    return Job(
        *l1_step(slope),
        tol=np.where(is_waypoint, loose, tol),
        inner_tol=np.where(is_waypoint, loose, inner_tol),
        max_rounds=np.where(is_waypoint, 1.0, float(problem.settings.max_iter)),
        intake=intake,
        growth=growth,
        is_lasso=True,
        is_parent=True,
    )


def rung_job(problem: Problem, step: Step, slope: Any, follows_lasso: Any) -> Job:
    """`slope` is the Lasso's at its level. It admits violators too: held to the Lasso's support,
    large models end with an objective a fifth higher."""
    tol = np.maximum(problem.tol, RECIPE.rung_tol * problem.as_violation(slope))
    return Job(
        *step,
        # Drop the digits in which a path's Lasso and a lone fit's may differ, before a saddle
        # magnifies them.
        grain=0.1 * tol * follows_lasso,
        tol=tol,
        inner_tol=tol,
        max_rounds=RECIPE.rung_rounds,
        max_effort=RECIPE.rung_effort,
        intake=RECIPE.rung_intake[0],
        growth=RECIPE.rung_intake[1],
        is_parent=True,
    )


def final_job(problem: Problem, step: Step, tol: Any) -> Job:
    intake, growth = RECIPE.fit_intake
    rounds = problem.settings.max_iter
    return Job(*step, tol=tol, inner_tol=tol, max_rounds=rounds, intake=intake, growth=growth)


def print_round(alpha: float, number: int, size: int, objective: float, ending: str = "") -> None:
    print(f"alpha {alpha:.4g}, round {number}: {size} features, objective {objective:.8g}{ending}")


def run_reported(problem: Problem, job: Job, start: Point, n_earlier: int = 0) -> Solution:
    """Run a job at the requested penalty, with the history and the printing that were asked for.

    `n_earlier` rounds of the fit have been printed.
    """
    settings, runner, scale = problem.settings, problem.runner, problem.scale or 1.0
    if not (settings.keep_history or settings.verbose):
        return runner.descend(job, start)
    working_set = runner.engine.working_set
    history: list[Any] = []

    def report(row: Any) -> None:
        latest = row["objective"], row["violation"] / scale, row["n_features"]
        steps = working_set.trace[: working_set.n_traced] / [1.0, scale, 1.0]
        # The last step's violation is now known over all the coordinates.
        history.extend([*map(tuple, steps[: max(len(steps) - 1, int(not history))]), latest])
        working_set.n_traced = 0
        if settings.verbose and job.intake:
            number, ending = n_earlier + row["n_rounds"], f", residual {latest[1]:.1e}"
            print_round(job.slope * job.sigma, number, latest[2], latest[0], ending)

    working_set.trace = np.empty((MOST_STEPS if settings.keep_history else 0, 3))
    solution = runner.descend(job._replace(is_reported=True), start, report)
    solution.history = history if settings.keep_history else []
    return solution


def converge(problem: Problem, step: Step, start: Point, tol: float) -> Solution:
    """Descend to a fixed point of the step over all the coordinates."""
    solution = run_reported(problem, final_job(problem, step, tol), start)
    solution.point = problem.pruned(solution.point)
    return solution


def restart_while_gaining(
    problem: Problem,
    step: Step,
    tol: float,
    best: Solution,
    propose: Callable[[Point], Any],
    rounds: int,
) -> Solution:
    """Converge again from the start that `propose` finds for the best point, if any."""
    for _ in range(rounds if best.converged else 0):
        if (start := propose(best.point)) is None:
            break
        new = converge(problem, step, start, tol)
        if not (new.converged and new.objective < best.objective):
            break
        new.history[:0] = best.history
        best = new.after(best)
    return best
