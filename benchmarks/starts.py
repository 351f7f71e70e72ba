"""Where IRL1's fixed start costs objective, features or accuracy, and where it does not."""

import json
import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from harness.command import main
from harness.runs import in_parallel, race
from harness.size import TUNER_GRID, sized
from harness.tables import DOCS, publish, seconds
from problems.preparation import Split, standardised
from problems.real import REGRESSION, TWO_CLASSES, available, has_real_data, load, needs_real_data
from problems.simulated import simulate
from scipy.stats import gmean
from sklearn.datasets import load_diabetes
from sklearn.metrics import get_scorer
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    ShuffleSplit,
    StratifiedKFold,
    StratifiedShuffleSplit,
)

import pie_sparse as ps

FOLDS = KFold(sized(10, quick=2), shuffle=True, random_state=0)
GRID = {"alphas": sized(8, quick=2), "concavities": sized([0.33, 1, 3, 10, 30], quick=[1, 3])}
STARTS = {
    "adaptive": {},
    "from 0": {"init_strategy": "fixed", "init_value": 0.0},
    "from 1": {"init_strategy": "fixed", "init_value": 1.0},
}
# The options of each row in the table of global minima.
METHODS = {
    f"{solver}, {name}": {"solver": solver, **start}
    for solver in ("cd", "pg", "irl1")
    for name, start in STARTS.items()
} | {"cd, adaptive, local search": {"local_search": True}}


def _compared_problems() -> Iterator[tuple[str, Any, Any, Any, str]]:
    """Each problem's name, estimator class, X, y and scoring."""
    for correlation in (0.5, 0.9):
        X, y, _ = simulate(200, 1_000, 10, correlation)
        yield f"simulated, {correlation}", ps.PiELasso, X, y, "r2"
    if has_real_data():
        yield "riboflavin", ps.PiELasso, *load("riboflavin"), "r2"
        yield "sonar", ps.PiESVM, *load("sonar"), "roc_auc"


def _comparisons() -> pd.DataFrame:
    """The results of `compare_init_strategies`, for every problem and solver."""
    frames = []
    for name, kind, X, y, scoring in _compared_problems():
        grid = ps.pie_param_grid(kind(standardize=True), X, y, **GRID)
        for solver in ("cd", "irl1"):
            model = kind(solver=solver, standardize=True)
            comparison = ps.compare_init_strategies(
                model, X, y, param_grid=grid, cv=FOLDS, scoring=scoring
            )
            frames.append(pd.DataFrame(comparison.results).assign(data=name, solver=solver))
    return pd.concat(frames, ignore_index=True).round({"concavity": 2})


def _plot_comparisons(results: pd.DataFrame) -> plt.Figure:
    names = results.data.unique()
    figure, axes = plt.subplots(2, len(names), figsize=(12, 5.5), sharex=True, layout="constrained")
    for (top, bottom), name in zip(axes.T, names, strict=True):
        for (solver, start), own in results[results.data == name].groupby(["solver", "init_value"]):
            by_concavity = own.groupby("concavity")
            dashes = "-" if solver == "cd" else "--"
            style = {"color": f"C{int(start)}", "linestyle": dashes, "marker": "."}
            excess = 100 * by_concavity.relative_objective_excess.mean()
            top.semilogx(excess, label=f"{solver} from {start:g}", **style)
            bottom.semilogx(by_concavity.score_difference.mean(), **style)
        top.set_title(name)
        bottom.set_xlabel("concavity")
    for ax in np.ravel(axes):
        ax.axhline(0.0, color="black", linewidth=0.6)
    axes[0, 0].set_ylabel("objective, % above adaptive")
    axes[1, 0].set_ylabel("test score minus adaptive")
    axes[0, 0].legend(fontsize="small")
    return figure


def _differences(results: pd.DataFrame) -> dict[str, str]:
    convex = results[results.concavity <= 1]
    concave = results[results.concavity > 1]
    tuned_gap = results.mean_test_score.max() - results.adaptive_test_score.max()
    return {
        "objective, convex": f"{convex.relative_objective_excess.mean():+.1%}",
        "objective, non-convex": f"{concave.relative_objective_excess.mean():+.1%}",
        "features": f"{(concave.n_features - concave.adaptive_n_features).mean():+.1f}",
        "test score": f"{concave.score_difference.mean():+.3f}",
        "test score, each tuned": f"{tuned_gap:+.3f}",
    }


def starts(write: bool) -> None:
    """Each fixed start's differences from the adaptive one, and the manual's two figures."""
    results = _comparisons()
    rows = []
    for (name, start), own in results.groupby(["data", "init_value"], sort=False):
        irl1, cd = (_differences(own[own.solver == solver]) for solver in ("irl1", "cd"))
        cells = {column: f"{cell} ({cd[column]})" for column, cell in irl1.items()}
        rows.append({"data": name, "start": f"{start:g}", **cells})
    publish("starts", rows, write)
    comparisons_figure = _plot_comparisons(results)
    prox_figure = ps.plot.plot_prox(4, 0.7, 1.0).figure
    if write:
        comparisons_figure.savefig(DOCS / "images" / "starts.png", dpi=100)
        prox_figure.savefig(DOCS / "images" / "prox.png", dpi=90)


def manual_grid() -> dict[str, list[float]]:
    text = (DOCS / "tuning.md").read_text("utf-8")
    found = re.findall(r'"(alpha|sigma)": (\[.*?\])', text)
    return {name: json.loads(values)[: sized(None, quick=1)] for name, values in found}


def _grid_and_tuned(X: Any, y: np.ndarray, has_classes: bool, split: Split) -> list[float]:
    """The test losses of a search over the manual's grid, and of the CV estimator."""
    train, test = split
    plain = ps.PiELogisticRegression if has_classes else ps.PiELasso
    tuner = ps.PiELogisticRegressionCV if has_classes else ps.PiELassoCV
    scoring = "neg_log_loss" if has_classes else "neg_mean_squared_error"
    folds = (StratifiedKFold if has_classes else KFold)(5, shuffle=True, random_state=0)
    relative = plain(relative=True, standardize=True)
    models = (
        GridSearchCV(relative, manual_grid(), cv=folds, scoring=scoring),
        tuner(cv=folds, standardize=True, **TUNER_GRID),
    )
    score = get_scorer(scoring)
    return [-score(model.fit(X[train], y[train]), X[test], y[test]) for model in models]


def _grid_over_tuned(name: str) -> float:
    X, y = load(name)
    has_classes = name in TWO_CLASSES
    splitter = StratifiedShuffleSplit if has_classes else ShuffleSplit
    splits = splitter(10, test_size=0.2, random_state=0).split(X, y)
    runs = in_parallel(partial(_grid_and_tuned, X, y, has_classes), splits)
    grid_loss, tuned_loss = np.mean(runs, axis=0)
    return grid_loss / tuned_loss


@needs_real_data
def one_grid(write: bool) -> None:
    """The test loss of a search over the manual's grid, over that of the CV estimator."""
    rows = []
    for task, names in (("regression", REGRESSION), ("two classes", TWO_CLASSES)):
        ratios = {name: _grid_over_tuned(name) for name in names}
        mean = gmean(list(ratios.values()))
        by_set = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        rows.append({"task": task, "geometric mean": f"{mean:.3f}", "by data set": by_set})
    publish("one grid", rows, write)


def _narrow_problems() -> Iterator[tuple[str, Any, Any]]:
    """Real data with under 20 features."""
    yield "diabetes", *load_diabetes(return_X_y=True)
    for name in available("prostate", "hitters"):
        yield name, *load(name)


def certificates(write: bool) -> None:
    """The time that `certify` takes for a tuned model, and what it proves."""
    problems = [
        *_narrow_problems(),
        ("200 x 50", *simulate(200, 50, 10, 0.9)[:2]),
        ("5,000 x 500", *simulate(5_000, 500, 50, 0.9)[:2]),
    ]
    rows = []
    for name, X, y in problems:
        model = ps.PiELassoCV(standardize=True, random_state=0, **TUNER_GRID).fit(X, y)
        certify = partial(ps.certify, model, X, y, time_limit=sized(10.0, quick=0.2))
        times, results = race({"certify": certify}, repeats=3)
        proof = results["certify"]
        rows.append(
            {
                "data": name,
                "concavity": f"{model.concavity_:g}",
                "time": seconds(times["certify"]),
                "gap": f"{proof.gap:.0e}",
                "the fit above the minimum": f"{proof.excess:.2%}",
            }
        )
    publish("certificates", rows, write)


def _excesses(case: tuple[Any, Any, dict[str, list[float]]]) -> list[float] | None:
    """The share by which each of `METHODS` exceeds the minimum, or None if none is proved."""
    X, y, grid_point = case
    penalty = *grid_point["alpha"], *grid_point["sigma"]
    models = [ps.PiELasso(*penalty, relative=True, **options) for options in METHODS.values()]
    fits = [model.fit(X, y) for model in models]
    proof = ps.certify(min(fits, key=lambda fit: fit.objective_), X, y)
    return [fit.objective_ / proof.objective - 1.0 for fit in fits] if proof.proved else None


def global_minima(write: bool) -> None:
    """How often each solver and start is within 0.01% of the proved minimum."""
    real = [(X, y) for _, X, y in _narrow_problems()]
    simulated = [simulate(100, 20, 5, 0.9, seed)[:2] for seed in range(7)]
    datasets = [(standardised(X), y) for X, y in real + simulated]
    rows = [{"solver and start": method} for method in METHODS]
    for concavity in (0.1, 1, 3, 10):
        grid = partial(ps.pie_param_grid, ps.PiELasso(relative=True), concavities=[concavity])
        runs = in_parallel(_excesses, [(X, y, point) for X, y in datasets for point in grid(X, y)])
        proved = np.array([run for run in runs if run is not None])
        label = f"concavity {concavity:g} ({len(proved)} proved of {len(runs)})"
        for row, excesses in zip(rows, proved.T, strict=True):
            row[label] = f"{np.mean(excesses < 1e-4):.0%} ({excesses.mean():+.1%})"
    publish("global minima", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", category=UserWarning)
    main(__doc__, [starts, certificates, global_minima, one_grid])
