"""Regression speed beside the peers, on one thread."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from harness.command import main
from harness.runs import peak_bytes, race
from harness.scores import objectives, pie
from harness.tables import excess, publish, seconds
from peers import skglm_solvers
from peers.lassos import LASSOS
from problems.preparation import by_columns
from problems.simulated import (
    block_correlated,
    simulate,
    simulate_sparse,
)
from problems.timed import (
    FAMILIES,
    REGRESSIONS,
    family_grids,
    grid,
    largest_size,
    lasso_strengths,
    regression,
)
from scipy import sparse
from scipy.stats import gmean
from sklearn.linear_model import Lasso, LassoCV
from timing import startup

from pie_sparse import PiELasso, PiELassoCV, pie_path

# All solvers get centred or sparse data of unit variance, and fit no intercept.
our_path = partial(pie_path, fit_intercept=False)


def dense_coefs(coefs: Any) -> np.ndarray:
    return coefs.toarray() if sparse.issparse(coefs) else coefs


def paths(write: bool) -> None:
    """100 alphas, from the empty model to one with min(rows / 2, 500) features."""
    rows, ratios = [], []
    for name in REGRESSIONS:
        X, y = regression(name)
        F, strengths = by_columns(X), lasso_strengths(X, y, largest_size(X))
        runners = {peer: partial(solve, F, y, strengths) for peer, solve in LASSOS.items()}
        for label, (alphas, sigmas) in family_grids(name).items():
            runners[label] = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            runners[f"skglm, {label}"] = partial(
                skglm_solvers.least_squares_pie, F, y, alphas, sigmas
            )
        times, results = race(runners)
        fastest = min(LASSOS, key=times.get)
        exact = our_path(X, y, alphas=strengths * 1e12, sigma=1e12, tol=1e-9).objectives
        reached = objectives(X, y, dense_coefs(results[fastest]), partial(np.multiply, strengths))
        if np.mean(reached / exact) > 1.001:
            raise RuntimeError(f"{fastest} did not solve the Lasso on {name}.")
        for label, penalty in family_grids(name).items():
            ours = objectives(X, y, results[label].coefs, pie(*penalty))
            theirs = objectives(X, y, results[f"skglm, {label}"], pie(*penalty))
            ratios.append([times[label] / times[fastest], times[f"skglm, {label}"] / times[label]])
            rows.append(
                {
                    "data": name,
                    "path": label,
                    "time": seconds(times[label]),
                    "over the fastest Lasso's": f"{ratios[-1][0]:.2f} ({fastest})",
                    "times faster than skglm": f"{ratios[-1][1]:.1f}",
                    "mean objective over skglm's": excess(ours.mean(), theirs.mean()),
                }
            )
    lasso, skglm = gmean(ratios)
    means = {"over the fastest Lasso's": f"{lasso:.2f}", "times faster than skglm": f"{skglm:.1f}"}
    publish("paths", [*rows, {"data": "geometric mean", **means}], write)


def one_fit(write: bool) -> None:
    """Default settings, at the threshold where the Lasso has a fifth of the largest size."""
    rows = []
    for name in ["100 x 20", *REGRESSIONS]:
        X, y = simulate(100, 20, 5)[:2] if name == "100 x 20" else regression(name)
        strength, row = lasso_strengths(X, y, largest_size(X) // 5, 2)[-1], {"data": name}
        runners = {
            "Lasso": partial(Lasso(strength).fit, by_columns(X), y),
            "sigma 1": partial(PiELasso(strength, 1.0).fit, X, y),
            "concavity 1": partial(PiELasso(strength**2, strength).fit, X, y),
        }
        times = race(runners, repeats=200 if X.shape[0] <= 100 else 7)[0]
        row["Lasso"] = seconds(times["Lasso"])
        rows.append(
            row
            | {f"{label} over Lasso": f"{times[label] / times['Lasso']:.2f}" for label in FAMILIES}
        )
    publish("one fit", rows, write)


def lasso_cv_like(tuned: PiELassoCV, X: Any, y: np.ndarray) -> LassoCV:
    strengths = np.unique(tuned.cv_results_["threshold"].round(12))
    return LassoCV(alphas=strengths, fit_intercept=False).fit(X, y)


def tuning(write: bool) -> None:
    """The default PiELassoCV, and LassoCV on the thresholds that it covered."""
    rows = []
    for name in ["120 x 1,500 in blocks", *REGRESSIONS]:
        X, y = block_correlated() if "blocks" in name else regression(name)
        # On sparse data a path to half the rows would have 10,000 features.
        options = {"fit_intercept": False, "max_features": 330 if sparse.issparse(X) else None}
        model = PiELassoCV(**options)
        times = race(
            {
                "default": partial(model.fit, X, y),
                "LassoCV": partial(lasso_cv_like, model, by_columns(X), y),
                "two jobs": partial(PiELassoCV(n_jobs=2, **options).fit, X, y),
            },
            repeats=3,
        )[0]
        rows.append(
            {
                "data": name,
                "PiELassoCV": seconds(times["default"]),
                "over LassoCV": f"{times['default'] / times['LassoCV']:.2f}",
                "speed-up from n_jobs=2": f"{times['default'] / times['two jobs']:.2f}",
            }
        )
    publish("tuning time", rows, write)


def memory(write: bool) -> None:
    rows = []
    for name, dtype, order in [
        *(("1,000 x 20,000", dtype, order) for dtype in ("float64", "float32") for order in "CF"),
        ("100 x 5,000", "float64", "C"),
        ("sparse 20,000 x 200,000", "float64", "CSC"),
    ]:
        (X, y), alphas = regression(name), family_grids(name)["sigma 1"][0]
        X = X if order == "CSC" else np.asarray(X, dtype, order=order)
        size = X.data.nbytes + X.indices.nbytes if order == "CSC" else X.nbytes
        small = partial(pie_path, X, y, sigma=1.0, max_features=largest_size(X) // 5)
        runs = {
            "one fit": partial(PiELasso(small().alphas[-1], 1.0).fit, X, y),
            "path to a fifth of the size": partial(
                pie_path, X, y, alphas=small().alphas, sigma=1.0
            ),
            "whole path": partial(pie_path, X, y, alphas=alphas, sigma=1.0),
        }
        peaks = {label: np.divide(peak_bytes(run), size) for label, run in runs.items()}
        shares = {label: f"{peak:.2f} ({result:.2f})" for label, (peak, result) in peaks.items()}
        rows.append({"data": f"{name}, {dtype}, {order}", **shares})
    publish("memory", rows, write)


def scaling(write: bool) -> None:
    rows = []
    for grown, datasets in {
        "rows, 1,000 to 10,000": [simulate(n, 5_000, 20)[:2] for n in (1_000, 10_000)],
        "columns, 5,000 to 50,000": [simulate(1_000, p, 20)[:2] for p in (5_000, 50_000)],
        "non-zeros, 1 to 10 million": [
            simulate_sparse(20_000, 50_000, d, 20) for d in (1e-3, 1e-2)
        ],
    }.items():
        runs = {
            label: partial(our_path, X, y, alphas=grid(X, y, 50)[0], standardize=False)
            for label, (X, y) in zip(("small", "large"), datasets, strict=True)
        }
        times = race(runs)[0]
        rows.append(
            {
                "ten times the": grown,
                "time": f"{times['large'] / times['small']:.1f}",
                "memory": f"{peak_bytes(runs['large'])[0] / peak_bytes(runs['small'])[0]:.1f}",
            }
        )
    publish("scaling", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm|celer")
    warnings.filterwarnings("ignore", ".* ordered")
    skglm_solvers.compile_for_sparse_data()
    parts = (paths, one_fit, tuning, memory, scaling, startup.startup)
    main(__doc__, parts)
