"""What a summary says of the cross-validation."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import NO_INDICES, Indices
from .._inputs.schema import Schema
from .._models.summary import summarise
from .._records import Record, record_of
from .._table import Table, make_table
from .row_counts import REMEDY
from .variants import LASSO

# The tables' columns, and their names in `cv_results_`.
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


@dataclass(frozen=True, eq=False)
class Tuning(Record):
    """What `choose`, summaries and plots need of a cross-validation, beside `cv_results_`."""

    repeats: float  # How often a row of the data was tested.
    max_features: int | None
    n_unpenalised: int  # The unpenalised features, which even the empty model has.
    by_rule: dict[str, int]  # The row of the results that each rule chooses.
    by_size: dict[int, Indices]  # The best row of each size, and its features.
    score_name: str
    path_key: str  # The column of the results that is constant along a path.
    mean_weight: float | None  # Of the rows that have weight. Format 2 did not keep it.

    def allows(self, sizes: Indices) -> NDArray[np.bool_]:
        return sizes <= (np.inf if self.max_features is None else self.max_features)


def lasso_rows(results: dict[str, Any]) -> NDArray[np.bool_]:
    """The candidates that are the plain Lasso."""
    is_lasso = (results["concavity"] <= LASSO) & (results["threshold"] > 0.0)
    if "param_guide" in results:
        is_lasso &= np.equal(results["param_guide"], np.array(None))
    if "param_ridge" in results:
        is_lasso &= results["param_ridge"] == results["param_ridge"].min()
    return is_lasso


def summarise_tuning(tuner: Any, feature_names: Any) -> Table:
    """The final model's summary, with the choice under each rule and the best of each size."""
    tuning = record_of(tuner, Tuning)
    features = record_of(tuner, Schema).features
    results = tuner.cv_results_
    table = summarise(tuner, feature_names, _lead(tuner, tuning, features.noun))

    def columns_at(rows: Any) -> dict[str, Any]:
        return {name: results[key][list(rows)] for name, key in COLUMNS.items() if key in results}

    unprinted = {"fdr"} if np.isnan(results["fdr"]).all() else set()
    notes = [NOTE]
    if not unprinted and tuning.mean_weight and abs(tuning.mean_weight - 1.0) > 0.05:
        notes.append(
            "fdr can take sample_weight for counts of rows, and the weights average "
            f"{tuning.mean_weight:.3g}. {REMEDY}"
        )
    table.more["rules"] = make_table(
        {"rule": list(tuning.by_rule), **columns_at(tuning.by_rule.values())},
        "The choice under each rule",
        notes,
        unprinted=unprinted,
    )
    labels = features.labels(feature_names)
    changes = [_change(*pair, labels) for pair in pairwise([NO_INDICES, *tuning.by_size.values()])]
    table.more["sizes"] = make_table(
        columns_at(tuning.by_size) | {"change": changes},
        "The best model of each size",
        ["change: what enters (+) and leaves (-) from the row above."],
        unprinted=unprinted | {"alpha", "sigma", "init_value", "ridge", "guide"},
        max_rows=15,
    )
    return table


def _lead(tuner: Any, tuning: Tuning, noun: str) -> list[str]:
    results, row = tuner.cv_results_, tuner.best_index_
    scores, sizes = results["mean_test_score"], results["n_features"]
    error = results["sem_test_score"][row]
    lines = [
        f"Cross-validated score {scores[row]:.4g} (standard error {error:.2g}) with {sizes[row]} "
        f"{noun}. Higher is better; the score is {tuning.score_name}."
    ]
    chosen = []
    if ridge := tuner.best_params_.get("ridge"):
        chosen.append(f"ridge {ridge:.3g}")
    if guide := tuner.best_params_.get("guide"):
        chosen.append(f"guide {guide!r}")
    if chosen:
        lines.append(f"The search also chose {' and '.join(chosen)}.")
    lassos = lasso_rows(results) & np.isfinite(scores) & tuning.allows(sizes)
    are_all_guided = tuner.best_estimator_.guide is not None and "param_guide" not in results
    if lassos.any() and not are_all_guided:
        best = np.where(lassos, scores, -np.inf).argmax()
        remark = " The chosen model is a Lasso." if lassos[row] else ""
        lines.append(
            f"The Lasso's best score is {scores[best]:.4g}, with {sizes[best]} {noun}.{remark}"
        )
    return lines


def _change(before: Indices, after: Indices, labels: Any) -> str:
    """The features that enter and leave. Of more than two, only the first is named."""
    parts = []
    for sign, changed in (("+", np.setdiff1d(after, before)), ("-", np.setdiff1d(before, after))):
        if changed.size > 2:
            parts += [f"{sign}{labels[changed[0]]}", f"{sign}{changed.size - 1} more"]
        else:
            parts += [f"{sign}{labels[feature]}" for feature in changed]
    return " ".join(parts)
