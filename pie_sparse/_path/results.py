"""Fitted models in the user's units: the one form in which they reach the layers above."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import NO_INDICES, Indices, Matrix
from .._problem.problem import Problem
from .._problem.units import by_rows, to_user
from .._scalar.penalty import Penalty
from .._solvers import can_deviate, empty_objective, make_step
from .._solvers.deviations import deviating
from .._solvers.separation import separates_classes
from .plan import Plan

# What is known of one problem's fit at one penalty.
REPORT = np.dtype(
    [(name, np.intp) for name in ("n_features", "n_penalised", "n_iter")]
    + [(name, float) for name in ("n_coefficients", "loss", "objective", "empty_objective")]
    + [("violation", float)]  # As a share of the problem's scale, like `tol`.
    + [(name, bool) for name in ("converged", "deviation_possible", "separates_classes")]
)


@dataclass(frozen=True, eq=False)
class Models:
    """The models at some penalties. Each joins one fit of every problem, and so has all outputs.

    The sparse matrices have a row for each model and output in turn.
    """

    coef: sparse.csr_matrix
    deviations: sparse.csr_matrix  # Where the exact prox would switch a coefficient on or off.
    intercepts: Matrix  # By model and output.
    reports: Any  # By model and problem.

    def __len__(self) -> int:
        return len(self.reports)

    @property
    def n_outputs(self) -> int:
        return self.intercepts.shape[1]

    def take(self, models: Any) -> "Models":
        models = np.atleast_1d(np.arange(len(self))[models])
        rows = (models[:, None] * self.n_outputs + np.arange(self.n_outputs)).ravel()
        return Models(
            self.coef[rows], self.deviations[rows], self.intercepts[models], self.reports[models]
        )

    def entries(self) -> tuple[Indices, Indices, Indices, Any]:
        """Each non-zero coefficient's model, output, column and value."""
        rows = np.arange(self.coef.shape[0]).repeat(np.diff(self.coef.indptr))
        return *np.divmod(rows, self.n_outputs), self.coef.indices, self.coef.data

    def features(self, model: int, groups: Indices | None = None) -> Indices:
        """The groups that any output of one model uses; without groups, the columns."""
        first = self.coef.indptr[model * self.n_outputs]
        end = self.coef.indptr[(model + 1) * self.n_outputs]
        columns = self.coef.indices[first:end].astype(np.intp)
        return np.unique(columns if groups is None else groups[columns])

    def count_deviations(self) -> Indices:
        return np.diff(self.deviations.indptr[:: self.n_outputs]).astype(np.intp)

    def sizes(self, groups: Indices | None) -> Indices:
        """The number of each model's `features`."""
        if self.reports.shape[1] == 1:
            return self.reports["n_features"][:, 0].copy()
        return np.array([self.features(model, groups).size for model in range(len(self))], np.intp)


def _deviations(problem: Problem, plan: Plan, numbers: Indices, reports: Any) -> sparse.csr_matrix:
    """A mask of the coefficients that the exact prox would switch on or off."""
    # An adaptive fit that has converged is a fixed point of that prox.
    is_needed = reports["deviation_possible"] & ~(reports["converged"] & problem.settings.adaptive)
    is_needed &= problem.settings.finds_deviations
    models = [NO_INDICES]
    found = [NO_INDICES]
    for model in is_needed.nonzero()[0].tolist():
        number = int(numbers[model])
        indices = plan.solutions[number].deviations if number in plan.solutions else None
        if indices is None:
            step = make_step(problem, Penalty(*map(float, plan.penalty(number))))
            indices = deviating(problem, step, plan.jobs.point(plan.rows[number]))
        models.append(np.full(indices.size, model))
        found.append(indices)
    indices = np.concatenate(found)
    coordinates = problem.coordinates
    rows = np.concatenate(models) * problem.width + coordinates.outputs[indices]
    shape = numbers.size * problem.width, problem.design.columns.scales.size
    return by_rows(rows, coordinates.columns[indices], np.ones(indices.size, bool), shape)


def collect(problem: Problem, plan: Plan, numbers: Indices) -> Models:
    """One problem's fits at the penalties with these numbers."""
    rows = plan.rows[numbers]
    penalties = plan.penalty(numbers)
    fits = plan.jobs.table[rows]
    lassos = plan.jobs.table[plan.lasso_rows[numbers]]
    reports = np.empty(rows.size, REPORT)
    constant = problem.omitted_constant
    for name in ("n_features", "n_penalised", "n_coefficients", "loss"):
        reports[name] = fits[name]
    reports["objective"] = fits["objective"] + constant
    reports["empty_objective"] = empty_objective(problem) + constant
    # The Lasso's rounds, and its failure to converge, count as the fit's too.
    reports["n_iter"] = np.maximum(fits["n_rounds"], lassos["n_rounds"])
    reports["converged"] = fits["is_converged"] & lassos["is_converged"]
    inherited = np.where(lassos["is_converged"], 0.0, lassos["violation"])
    reports["violation"] = np.maximum(fits["violation"], inherited) / (problem.scale or 1.0)
    reports["deviation_possible"] = can_deviate(problem, penalties)
    reports["separates_classes"] = separates_classes(problem, plan.jobs, rows, penalties)
    coef, intercepts = to_user(problem, plan.jobs, rows)
    return Models(coef, _deviations(problem, plan, numbers, reports), intercepts, reports[:, None])


def side_by_side(parts: Sequence[Models]) -> Models:
    """Join the fits of several problems, which have one output each, at the same penalties."""
    if len(parts) == 1:
        return parts[0]
    rows = np.arange(len(parts) * len(parts[0])).reshape(len(parts), -1).T.ravel()
    return Models(
        sparse.vstack([part.coef for part in parts], "csr")[rows],
        sparse.vstack([part.deviations for part in parts], "csr")[rows],
        np.hstack([part.intercepts for part in parts]),
        np.hstack([part.reports for part in parts]),
    )


def stacked(parts: Sequence[Models]) -> Models:
    """The models of each part in turn."""
    if len(parts) == 1:
        return parts[0]
    return Models(
        sparse.vstack([part.coef for part in parts], "csr"),
        sparse.vstack([part.deviations for part in parts], "csr"),
        np.vstack([part.intercepts for part in parts]),
        np.vstack([part.reports for part in parts]),
    )
