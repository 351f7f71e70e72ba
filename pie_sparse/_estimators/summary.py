"""A fitted model as a table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._table import Table


def summarise(estimator: Any, names: NDArray[Any]) -> Table:
    coefs, deviations = np.atleast_2d(estimator.coef_), np.atleast_2d(estimator.deviations_)
    labels, rows = estimator._labels(), []
    intercepts = np.atleast_1d(estimator.intercept_)
    for label, coef, deviates, intercept in zip(labels, coefs, deviations, intercepts, strict=True):
        effects = coef * estimator._spreads
        shown = np.flatnonzero((coef != 0.0) | deviates)
        for j in shown[np.argsort(-np.abs(effects[shown]), kind="stable")]:
            rows.append((label, names[j], coef[j], effects[j], deviates[j]))
        rows.append((label, "(intercept)", intercept, np.nan, False))
    header = (estimator._noun, "feature", "coef", "effect_per_sd", "deviates")
    columns = {
        name: list(column) for name, column in zip(header, zip(*rows, strict=True), strict=True)
    }
    if ratio := estimator._loss().ratio:
        with np.errstate(over="ignore"):
            columns[ratio] = np.exp(columns["coef"]).tolist()
    if labels == [None]:
        del columns[estimator._noun]
    title = (
        f"{type(estimator).__name__}: {estimator.selected_features_.size} of {names.size} features "
        f"at alpha={estimator.alpha_:.4g}, sigma={estimator.sigma_:.4g}"
    )
    return Table(columns, title, [f"{_convergence(estimator)} {_deviations(estimator)}"])


def _convergence(estimator: Any) -> str:
    converged = np.atleast_1d(estimator.converged_)
    if converged.all():
        return "The fit converged."
    failed = [label for label, done in zip(estimator._labels(), converged, strict=True) if not done]
    where = f" for {estimator._noun} {', '.join(map(repr, failed))}" if converged.size > 1 else ""
    return f"The fit did not converge{where}: raise max_iter."


def _deviations(estimator: Any) -> str:
    count = np.count_nonzero(estimator.deviations_)
    if count:
        return f"Deviations: the exact prox would switch {count} of the coefficients on or off."
    if estimator.deviation_possible_:
        return "No coefficient deviates from the exact prox."
    return "Every step was convex, so no deviation was possible."
