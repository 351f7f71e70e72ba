"""How often confidence intervals hold the true effect, beside a plain refit's, and their time."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from harness.command import main
from harness.runs import race, repeat
from harness.size import TUNER_GRID
from harness.tables import publish, seconds
from problems.confounded import LOSSES, WIDE, Confounded, confounded
from problems.simulated import draw
from sklearn.base import clone

from pie_sparse import (
    ByVariable,
    PiECoxCV,
    PiELassoCV,
    PiELogisticRegressionCV,
    PiERegressorCV,
    confidence_intervals,
)

N_SEEDS = 400
MISS_RATE = 0.05
# A short grid, so that thousands of tuned fits stay affordable.
GRID = {"alphas": 12, "eps": 0.08, "concavities": [1.0], "cv": 3}
MAIN_LOSSES = ("squared_error", "logistic", "poisson", "cox")
CASES = ("strong", "weak", "null", "all selected")


def _tuner(loss: str, **options: Any) -> Any:
    kinds = {"squared_error": PiELassoCV, "logistic": PiELogisticRegressionCV, "cox": PiECoxCV}
    return kinds.get(loss, partial(PiERegressorCV, loss=loss))(**options)


def _holds(table: Any, problem: Confounded) -> list[bool]:
    """Whether each row's interval has its true effect. An unbounded one gets no credit."""
    rows = zip(table["feature"], table["level"], table["low"], table["high"], strict=True)
    return [
        -np.inf < low <= problem.effects[name, level] <= high for name, level, low, high in rows
    ]


def _plain_refit(model: Any, problem: Confounded, names: list[str], level: float) -> Any:
    """The same errors, from a model without a penalty on only the selected and the named."""
    tuned = getattr(model, "estimator_", model)
    plain = clone(tuned.best_estimator_).set_params(alpha=0.0)
    if tuned is not model:
        plain = ByVariable(plain.set_params(feature_groups=None, standardize=None))
    columns = problem.X[list(dict.fromkeys([*names, *model.selected_features_]))]
    return confidence_intervals(plain, columns, problem.y, features=names, level=level)


def _cover(loss: str, design: str, seed: int) -> dict[str, list[float]]:
    """For each method, whether it holds in each of `CASES`, and the named intervals' width."""
    problem = X, y, _, named = confounded(loss, design, seed)
    # On wide data the default grid matters: its models have many features that only fit the noise.
    model = _tuner(loss, **(TUNER_GRID if design in WIDE else GRID))
    if design == "levels":
        model = ByVariable(model)
    selected = list(model.fit(X, y).selected_features_)
    ours = confidence_intervals(model, X, y, features=named, level=1.0 - MISS_RATE)
    plain = pd.concat(
        pd.DataFrame(_plain_refit(model, problem, [name], 1.0 - MISS_RATE)) for name in named
    )
    together = {"ours": True, "plain": True}
    if selected:
        widened = 1.0 - MISS_RATE / getattr(model, "estimator_", model).n_features_in_
        together = {
            "ours": all(_holds(confidence_intervals(model, X, y, level=1.0 - MISS_RATE), problem)),
            "plain": all(_holds(_plain_refit(model, problem, selected, widened), problem)),
        }
    return {
        method: [
            *_holds(table, problem),
            together[method],
            np.subtract(table["high"], table["low"]).mean(),
        ]
        for method, table in {"ours": ours, "plain": plain}.items()
    }


def coverage(write: bool) -> None:
    rows = []
    for design, loss in [*product(("", "levels"), LOSSES), *product(WIDE, MAIN_LOSSES)]:
        runs = repeat(partial(_cover, loss, design), range(N_SEEDS))
        (*ours, widths), (*plain, plain_widths) = runs["ours"], runs["plain"]
        shares = dict(zip(CASES, 100.0 * np.mean([ours, plain], axis=2).T, strict=True))
        shares = {"mean of the named": np.mean(list(shares.values())[:3], axis=0), **shares}
        rows.append(
            {"loss": f"{loss}, {design}" if design else loss}
            | {case: "{:.1f} ({:.0f})".format(*pair) for case, pair in shares.items()}
            | {"width": f"{np.median(widths / plain_widths):.2f}"}
        )
    publish("coverage", rows, write)


def speed(write: bool) -> None:
    cells = {}
    for loss in MAIN_LOSSES:
        X, y, is_true, _ = draw("huber" if loss == "squared_error" else loss, 500, 5_000)
        model = _tuner(loss, **TUNER_GRID).fit(X, y)
        named = np.r_[np.flatnonzero(is_true), np.flatnonzero(is_true) - 1]
        runners = {
            f"{loss} fit": partial(clone(model).fit, X, y),
            f"{loss} intervals": partial(confidence_intervals, model, X, y, features=named),
        }
        fit, intervals = race(runners)[0].values()
        cells[loss] = f"{intervals / fit:.2f} ({seconds(intervals)})"
    publish("time of intervals", [cells], write)


if __name__ == "__main__":
    main(__doc__, [coverage, speed])
