"""What a summary says of the cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._table import Table
from .variants import LASSO

COLUMNS = {
    "n_features": "n_features",
    "alpha": "param_alpha",
    "sigma": "param_sigma",
    "init_strategy": "param_init_strategy",
    "init_value": "param_init_value",
    "ridge": "param_ridge",
    "guide": "param_guide",
    "tuning_score": "mean_test_score",
    "std_error": "sem_test_score",
    "fdr": "fdr",
}
NOTE = (
    "The tuning score chose the model, so it flatters it: nested cross-validation gives an honest "
    "error. fdr: the share of the features that noise alone would explain."
)


def lasso_rows(results: dict[str, Any]) -> NDArray[np.bool_]:
    """The candidates that are the plain Lasso."""
    is_lasso = (results["concavity"] <= LASSO) & (results["threshold"] > 0.0)
    if "param_guide" in results:
        is_lasso &= np.equal(results["param_guide"], np.array(None))
    if "param_ridge" in results:
        is_lasso &= results["param_ridge"] == results["param_ridge"].min()
    return is_lasso


def _lead(tuner: Any) -> list[str]:
    results, row = tuner.cv_results_, tuner.best_index_
    scores, sizes = results["mean_test_score"], results["n_features"]
    noun = "features" if tuner._groups is None else "groups"
    lines = [
        f"Cross-validated score {scores[row]:.4g} (standard error "
        f"{results['sem_test_score'][row]:.2g}) with "
        f"{sizes[row]} {noun}. Higher is better; the score is {tuner._score_name}."
    ]
    chosen = [
        f"{name} {value:.3g}" if name == "ridge" else f"{name} {value!r}"
        for name in ("ridge", "guide")
        if (value := tuner.best_params_.get(name))
    ]
    lines += [f"The search also chose {' and '.join(chosen)}."] * bool(chosen)
    rivals = (
        lasso_rows(results)
        & np.isfinite(scores)
        & (sizes <= (np.inf if tuner._budget is None else tuner._budget))
    )
    if rivals.any() and (tuner.best_estimator_.guide is None or "param_guide" in results):
        best = np.where(rivals, scores, -np.inf).argmax()
        own = " The chosen model is a Lasso." * bool(rivals[row])
        lines.append(
            f"The Lasso's best score is {scores[best]:.4g}, with {sizes[best]} {noun}.{own}"
        )
    return lines


def _change(before: NDArray[np.intp], after: NDArray[np.intp], names: Any) -> str:
    parts = []
    for sign, changed in (("+", np.setdiff1d(after, before)), ("-", np.setdiff1d(before, after))):
        parts += [f"{sign}{names[j]}" for j in changed[: 2 if changed.size < 3 else 1]]
        parts += [f"{sign}{changed.size - 1} more"] * (changed.size > 2)
    return " ".join(parts)


def add_tuning(table: Table, tuner: Any, names: Any) -> None:
    """`names` are those of the features, or of the groups."""
    results = tuner.cv_results_

    def rows(indices: Any) -> dict[str, Any]:
        return {
            name: results[key][list(indices)] for name, key in COLUMNS.items() if key in results
        }

    supports = list(tuner._by_size.values())
    changes = [
        _change(*pair, names) for pair in zip([supports[0][:0], *supports], supports, strict=False)
    ]
    rules = Table(
        {"rule": list(tuner._by_rule), **rows(tuner._by_rule.values())},
        "The choice under each rule",
        [NOTE],
    )
    sizes = Table(rows(tuner._by_size) | {"change": changes}, "The best model of each size")
    sizes.notes.append("change: what enters (+) and leaves (-) from the row above.")
    no_rates = {"fdr"} if np.isnan(results["fdr"]).all() else set()
    rules._unprinted, sizes._unprinted = (
        no_rates,
        no_rates | {"alpha", "sigma", "init_value", "ridge", "guide"},
    )
    sizes._max_rows, table._lead = 15, [*table._lead, *_lead(tuner)]
    table.more |= {"rules": rules, "sizes": sizes}
