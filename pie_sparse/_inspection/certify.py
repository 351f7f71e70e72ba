"""Is a least-squares fit the global minimum?"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_number, public
from .._engine.jobs import Jobs
from .._inputs.problems import check_settings, facts_of
from .._inputs.refusals import CERTIFY, refuse
from .._inputs.schema import Schema
from .._models.base import params_of
from .._problem.problem import exact_step
from .._problem.units import to_user
from .._records import record_of
from .._solvers.certificate import BranchAndBound, Proof
from .nested import locate
from .rebuilding import OTHER_DATA, plain_of, rebuild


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
        Whether `gap <= tol`, and the data are those of the fit.
    """

    lower_bound: float
    coef: NDArray[np.float64]
    intercept: Any
    objective: float
    gap: float
    excess: float
    proved: bool
    _is_on_other_data: bool = False

    def __repr__(self) -> str:
        if self._is_on_other_data:
            return (
                f"{OTHER_DATA} So nothing is proved about it. On these data, the model in .coef is "
                f"within {100 * self.gap:.2g}% of the global minimum."
            )
        found = ""
        which = "The fit"
        if self.excess > 1e-9:
            percent = 100 * self.excess
            found = f"The fit's objective is {percent:.2g}% above that of a model in .coef. "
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
        As they were given to its `fit`. Other data get a warning, and prove nothing.
    tol : float, > 0
        The relative gap that counts as a proof.
    time_limit : float, > 0
        Seconds after which to stop with the gap reached so far.

    Returns
    -------
    Certificate
    """
    tol = check_number("tol", tol, positive=True)
    deadline = time.monotonic() + check_number("time_limit", time_limit, positive=True)
    model = plain_of(locate(estimator, fitted=True).estimator)
    refuse(facts_of(check_settings(params_of(model), record_of(model, Schema))) | {CERTIFY: True})
    fit = rebuild(estimator, X, y, sample_weight=sample_weight, offset=offset)
    is_other = fit.warn_if_other_data("certify", sample_weight=sample_weight, offset=offset)
    n_targets = len(fit.problems)
    coef = np.zeros((n_targets, model.n_features_in_))
    intercepts = np.zeros(n_targets)
    fitted_objective = objective = lower_bound = 0.0
    for target, problem in enumerate(fit.problems):
        search = BranchAndBound(problem, fit.penalty)
        point = fit.point(target)
        start = Proof(point, problem.runner.evaluate(point, exact_step(fit.penalty)).objective, 0.0)
        now = time.monotonic()
        proof = search.run(start, tol, now + (deadline - now) / (n_targets - target))
        jobs = Jobs(1)
        best_coef, best_intercept = to_user(problem, jobs, np.array([jobs.add_point(proof.point)]))
        coef[target] = best_coef.toarray()[0]
        intercepts[target] = best_intercept.item()
        fitted_objective += start.objective
        objective += proof.objective
        lower_bound += proof.lower_bound
    gap = 1.0 - lower_bound / objective if objective else 0.0
    excess = fitted_objective / objective - 1.0 if objective else 0.0
    coef, intercept = fit.schema.target.shaped(coef, intercepts)
    proved = gap <= tol and not is_other
    return Certificate(lower_bound, coef, intercept, objective, gap, excess, proved, is_other)
