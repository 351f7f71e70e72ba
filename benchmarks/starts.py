"""Where IRL1's fixed start costs objective, features or accuracy, and where it does not."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from datasets import has_real_data, load, simulate
from harness import DOCS, main, publish
from sklearn.model_selection import KFold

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


if __name__ == "__main__":
    main(__doc__, {"starts": starts})
