"""Is a least-squares fit the global minimum?"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._checks import check_number, public
from .._engine.jobs import Jobs
from .._inputs.problems import check_settings, facts_of
from .._inputs.refusals import CERTIFY, refuse
from .._problem.problem import exact_step
from .._problem.units import to_user
from .._solvers.certificate import Proof, Search
from .nested import locate
from .rebuilding import examine


@public
@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The result of `certify`. It prints as a sentence. Several targets' objectives are summed.

    Attributes
    ----------
    lower_bound : float
        No model has a lower objective.
    coef, intercept, objective
        Of the best model found, shaped like the estimator's `coef_` and `intercept_`.
    gap : float
        How far that model may be above the global minimum: `1 - lower_bound / objective`.
    excess : float
        How far the estimator's objective is above that model's, as a share of the latter.
    proved : bool
        Whether `gap <= tol`.
    """

    lower_bound: float
    coef: NDArray[np.float64]
    intercept: Any
    objective: float
    gap: float
    excess: float
    proved: bool

    def __repr__(self) -> str:
        found, which = "", "The fit"
        if self.excess > 1e-9:
            found = (
                f"The fit's objective is {100 * self.excess:.2g}% above that of a model in .coef. "
            )
            which = "That model"
        if self.proved:
            return f"{found}{which} is the global minimum, to a relative gap of {self.gap:.1g}."
        return (
            f"{found}{which} is within {100 * self.gap:.2g}% of the global minimum. To close the "
            "gap, raise time_limit or the estimator's ridge."
        )


def certify(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    tol: float = 1e-4,
    time_limit: float = 10.0,
) -> Certificate:
    """Prove a least-squares fit global, or find a better one, by branch and bound.

    The columns must be linearly independent, or else the estimator must have a ridge. The search
    is quick while they are far from dependent, and can otherwise take for ever.

    Parameters
    ----------
    estimator : a fitted least-squares estimator, plain or tuned
        It may sit in a pipeline, a selector or a search. It is not changed.
    X, y, sample_weight, offset
        As they were given to its `fit`.
    tol : float, > 0
        The relative gap that counts as a proof.
    time_limit : float, > 0
        Seconds after which to stop with the gap reached so far.

    Returns
    -------
    Certificate
    """
    tol = check_number("tol", tol, positive=True)
    seconds = check_number("time_limit", time_limit, positive=True)
    deadline = time.monotonic() + seconds
    model = locate(estimator, fitted=True).estimator
    check_is_fitted(model)
    refuse(facts_of(check_settings(getattr(model, "best_estimator_", model))) | {CERTIFY: True})
    fitted = examine(estimator, X, y, sample_weight, offset=offset)
    count = len(fitted.problems)
    coef, intercept = np.zeros((count, fitted.model.n_features_in_)), np.zeros(count)
    own = objective = lower_bound = 0.0
    for row, (problem, point) in enumerate(zip(fitted.problems, fitted.points, strict=True)):
        search = Search(problem, fitted.penalty)
        start = Proof(
            point, problem.runner.evaluate(point, exact_step(fitted.penalty)).objective, 0.0
        )
        now = time.monotonic()
        proof = search.run(start, tol, now + (deadline - now) / (count - row))
        jobs = Jobs(1)
        found, levels = to_user(problem, jobs, np.array([jobs.add_point(proof.point)]))
        coef[row], intercept[row] = found.toarray()[0], levels[0, 0]
        own, objective = own + start.objective, objective + proof.objective
        lower_bound += proof.lower_bound
    gap, excess = (
        (1.0 - lower_bound / objective, own / objective - 1.0) if objective else (0.0, 0.0)
    )
    shaped = fitted.model._shaped(coef, intercept)
    return Certificate(lower_bound, shaped[0], shaped[1], objective, gap, excess, gap <= tol)
