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
from harness.runs import race
from harness.tables import DOCS, ROOT, publish, seconds
from joblib import Parallel, delayed
from problems.preparation import standardised
from problems.real import REGRESSION, TWO_CLASSES, has_real_data, load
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

FOLDS = KFold(10, shuffle=True, random_state=0)
CONCAVITIES = [0.33, 1, 3, 10, 30]


def problems() -> Iterator[tuple[str, Any, Any, Any, str]]:
    for correlation in (0.5, 0.9):
        yield (
            f"simulated, {correlation}",
            ps.PiELasso,
            *simulate(200, 1_000, 10, correlation)[:2],
            "r2",
        )
    if has_real_data():
        yield "riboflavin", ps.PiELasso, *load("riboflavin"), "r2"
        yield "sonar", ps.PiESVM, *load("sonar"), "roc_auc"


def starts(write: bool) -> None:
    frames = []
    for name, kind, X, y, scoring in problems():
        grid = ps.pie_param_grid(kind(standardize=True), X, y, alphas=8, concavities=CONCAVITIES)
        for solver in ("cd", "irl1"):
            model = kind(solver=solver, standardize=True)
            comparison = ps.compare_init_strategies(
                model, X, y, param_grid=grid, cv=FOLDS, scoring=scoring
            )
            frame = pd.DataFrame(comparison.results)
            frames.append(
                frame.assign(data=name, solver=solver, concavity=frame.concavity.round(2))
            )
    results, rows = pd.concat(frames, ignore_index=True), []
    for (name, solver, start), own in results.groupby(["data", "solver", "init_value"], sort=False):
        convex, concave = own[own.concavity <= 1], own[own.concavity > 1]
        tuned_gap = own.mean_test_score.max() - own.adaptive_test_score.max()
        rows.append(
            {
                "data": name,
                "solver": solver,
                "start": f"{start:g}",
                "objective, convex": f"{convex.relative_objective_excess.mean():+.1%}",
                "objective, non-convex": f"{concave.relative_objective_excess.mean():+.1%}",
                "features": f"{(concave.n_features - concave.adaptive_n_features).mean():+.1f}",
                "test score": f"{concave.score_difference.mean():+.3f}",
                "test score, each tuned": f"{tuned_gap:+.3f}",
            }
        )
    publish("starts", rows, write)
    if write:
        draw(results)


def draw(results: pd.DataFrame) -> None:
    names = results.data.unique()
    figure, axes = plt.subplots(2, len(names), figsize=(12, 5.5), sharex=True, layout="constrained")
    for column, name in zip(axes.T, names, strict=True):
        for (solver, start), own in results[results.data == name].groupby(["solver", "init_value"]):
            means = own.groupby("concavity")[
                ["relative_objective_excess", "score_difference"]
            ].mean()
            style = {
                "color": f"C{int(start)}",
                "linestyle": "-" if solver == "cd" else "--",
                "marker": ".",
            }
            column[0].semilogx(100 * means.iloc[:, 0], label=f"{solver} from {start:g}", **style)
            column[1].semilogx(means.iloc[:, 1], **style)
        column[0].set_title(name)
        column[1].set_xlabel("concavity")
    for ax in np.ravel(axes):
        ax.axhline(0.0, color="black", linewidth=0.6)
    axes[0, 0].set_ylabel("objective, % above adaptive")
    axes[1, 0].set_ylabel("test score minus adaptive")
    axes[0, 0].legend(fontsize="small")
    figure.savefig(DOCS / "images" / "starts.png", dpi=100)
    ps.plot.plot_prox(4, 0.7, 1.0).figure.savefig(DOCS / "images" / "prox.png", dpi=90)


def readme_grid() -> dict[str, list[float]]:
    text = (ROOT / "README.md").read_text("utf-8")
    found = re.findall(r'"pie__estimator__(alpha|sigma)": (\[.*\])', text)
    return {name: json.loads(values) for name, values in found}


def _grid_and_tuned(X: Any, y: Any, train: Any, test: Any, classifies: bool) -> list[float]:
    warnings.simplefilter("ignore")
    kinds = (
        (ps.PiELogisticRegression, ps.PiELogisticRegressionCV)
        if classifies
        else (ps.PiELasso, ps.PiELassoCV)
    )
    scoring = "neg_log_loss" if classifies else "neg_mean_squared_error"
    folds = (StratifiedKFold if classifies else KFold)(5, shuffle=True, random_state=0)
    plain = kinds[0](relative=True, standardize=True)
    models = (
        GridSearchCV(plain, readme_grid(), cv=folds, scoring=scoring),
        kinds[1](cv=folds, standardize=True),
    )
    return [-get_scorer(scoring)(m.fit(X[train], y[train]), X[test], y[test]) for m in models]


def one_grid(write: bool) -> None:
    """The test loss of a search over the README's grid, over that of the CV estimator."""
    rows = []
    for task, names in (("regression", REGRESSION), ("two classes", TWO_CLASSES)):
        ratios, classifies = {}, task != "regression"
        for name in names:
            X, y = load(name)
            kind = StratifiedShuffleSplit if classifies else ShuffleSplit
            splits = kind(10, test_size=0.2, random_state=0).split(X, y)
            runs = Parallel(2)(delayed(_grid_and_tuned)(X, y, *each, classifies) for each in splits)
            ratios[name] = np.divide(*np.mean(runs, axis=0))
        by_set = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        rows.append(
            {
                "task": task,
                "geometric mean": f"{gmean([*ratios.values()]):.3f}",
                "by data set": by_set,
            }
        )
    publish("one grid", rows, write)


def _certified_problems() -> Iterator[tuple[str, Any, Any]]:
    yield "diabetes", *load_diabetes(return_X_y=True)
    for name in ("prostate", "hitters") * has_real_data():
        yield name, *load(name)
    yield "200 x 50", *simulate(200, 50, 10, 0.9)[:2]
    yield "5,000 x 500", *simulate(5_000, 500, 50, 0.9)[:2]


def certificates(write: bool) -> None:
    rows = []
    for name, X, y in _certified_problems():
        model = ps.PiELassoCV(standardize=True, random_state=0).fit(X, y)
        times, results = race({"certify": partial(ps.certify, model, X, y)}, repeats=3)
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


WAYS = {
    f"{solver}, {name}": {"solver": solver, **start}
    for solver in ("cd", "pg", "irl1")
    for name, start in {
        "adaptive": {},
        "from 0": {"init_strategy": "fixed", "init_value": 0.0},
        "from 1": {"init_strategy": "fixed", "init_value": 1.0},
    }.items()
} | {"cd, adaptive, local search": {"local_search": True}}


def _excesses(X: Any, y: Any, params: dict[str, list[float]]) -> list[float] | None:
    warnings.simplefilter("ignore")
    penalty = *params["alpha"], *params["sigma"]
    fits = [ps.PiELasso(*penalty, relative=True, **way).fit(X, y) for way in WAYS.values()]
    proof = ps.certify(min(fits, key=lambda fit: fit.objective_), X, y)
    return [fit.objective_ / proof.objective - 1.0 for fit in fits] if proof.proved else None


def global_minima(write: bool) -> None:
    """How often each solver and start is within 0.01% of the proved minimum."""
    sets = [(standardised(X), y) for _, X, y in _certified_problems() if X.shape[1] < 50]
    sets += [(standardised(X), y) for X, y, _ in (simulate(100, 20, 5, 0.9, k) for k in range(7))]
    rows = [{"solver and start": way} for way in WAYS]
    for concavity in (0.1, 1, 3, 10):
        runs = Parallel(2)(
            delayed(_excesses)(X, y, params)
            for X, y in sets
            for params in ps.pie_param_grid(
                ps.PiELasso(relative=True), X, y, concavities=[concavity]
            )
        )
        proved = np.array([run for run in runs if run is not None])
        for row, excesses in zip(rows, proved.T, strict=True):
            label = f"concavity {concavity:g} ({len(proved)} proved of {len(runs)})"
            row[label] = f"{np.mean(excesses < 1e-4):.0%} ({excesses.mean():+.1%})"
    publish("global minima", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", category=UserWarning)
    parts = (starts, certificates, global_minima, *[one_grid] * has_real_data())
    main(__doc__, parts)
