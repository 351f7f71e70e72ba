"""Make each kind of job, and run a single job from Python."""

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
    """The job for an l1 problem, which is convex, so that its start changes only the speed.

    A waypoint is one rough round on the way to a far smaller slope. The arguments may be arrays.
    """
    tol = problem.tol
    intake, growth = RECIPE.lasso_intake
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
    """The job for a rung of the ladder, at the level whose Lasso has this `slope`.

    A rung admits new blocks. Held to the Lasso's support, large models ended with an objective a
    fifth higher.
    """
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
    """The job that converges at the requested penalty, over all the coordinates."""
    intake, growth = RECIPE.fit_intake
    rounds = problem.settings.max_iter
    return Job(*step, tol=tol, inner_tol=tol, max_rounds=rounds, intake=intake, growth=growth)


def print_round(alpha: float, number: int, size: int, objective: float, ending: str = "") -> None:
    print(f"alpha {alpha:.4g}, round {number}: {size} features, objective {objective:.8g}{ending}")


def run_reported(problem: Problem, job: Job, start: Point, n_earlier: int = 0) -> Solution:
    """Run a job at the requested penalty, keeping a history and printing if the settings ask.

    The printed rounds are numbered after the `n_earlier` that the fit has already printed.
    """
    settings = problem.settings
    runner = problem.runner
    scale = problem.scale or 1.0
    if not (settings.keep_history or settings.verbose):
        return runner.descend(job, start)
    working_set = runner.engine.working_set
    history: list[Any] = []

    def report(row: Any) -> None:
        objective = row["objective"]
        violation = row["violation"] / scale
        steps = working_set.trace[: working_set.n_traced] / [1.0, scale, 1.0]
        # Replace the last step, whose violation is now known over all the coordinates.
        n_kept = max(len(steps) - 1, 0 if history else 1)
        history.extend(map(tuple, steps[:n_kept]))
        history.append((objective, violation, row["n_features"]))
        working_set.n_traced = 0
        if settings.verbose and job.intake:
            number = n_earlier + row["n_rounds"]
            ending = f", residual {violation:.1e}"
            print_round(job.slope * job.sigma, number, row["n_features"], objective, ending)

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
    """Converge again from the start that `propose` offers, for as long as that gains."""
    if not best.converged:
        return best
    for _ in range(rounds):
        if (start := propose(best.point)) is None:
            break
        new = converge(problem, step, start, tol)
        if not (new.converged and new.objective < best.objective):
            break
        new.history[:0] = best.history
        best = new.after(best)
    return best
