"""Regression speed beside the peers, on one thread."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import peers
import simd
import startup
from datasets import shape, shape_names, simulate, simulate_sparse
from harness import DOCS, excess, main, objectives, peak_bytes, pie, publish, race, seconds
from ranges import grid, largest_size, lasso_slopes
from scipy import sparse
from scipy.special import lambertw
from sklearn.linear_model import Lasso, LassoCV

from pie_sparse import PiELasso, PiELassoCV, pie_path, pie_prox, prox_threshold

FAMILIES = {"sigma 1": {"sigma": 1.0}, "concavity 1": {"concavity": 1.0}}
# All solvers get centred or sparse data of unit variance, and fit no intercept.
our_path = partial(pie_path, fit_intercept=False)


@cache
def grids(name: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    X, y = shape(name)
    return {label: grid(X, y, largest_size(X), **family) for label, family in FAMILIES.items()}


def dense_coefs(coefs: Any) -> np.ndarray:
    return coefs.toarray() if sparse.issparse(coefs) else coefs


def paths(write: bool) -> None:
    """100 alphas, from the empty model to one with min(rows / 2, 500) features."""
    same_penalty, lassos, others, times_by_shape = [], [], [], {}
    for name in shape_names():
        X, y = shape(name)
        F, slopes = peers.preferred(X), lasso_slopes(X, y, largest_size(X))
        runners: dict[str, Callable[[], Any]] = {"pass": partial(X.T.dot, y)}
        for label, (alphas, sigmas) in grids(name).items():
            runners[label] = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            runners[f"skglm, {label}"] = partial(peers.skglm_pie, F, y, alphas, sigmas)
        runners |= {peer: partial(solve, F, y, slopes) for peer, solve in peers.LASSOS.items()}
        runners["skglm, MCP"] = partial(peers.skglm_mcp, F, y, slopes)
        if X.shape[1] < 100_000:  # On the large sparse design abess takes over 100 s.
            sizes = np.unique(np.geomspace(1, largest_size(X), 100).astype(int))
            runners["abess"] = partial(peers.abess_path, F, y, sizes)
        times, results = race(runners)
        times_by_shape[name] = times
        fastest = min(times[peer] for peer in peers.LASSOS)
        for label, penalty in grids(name).items():
            ours = objectives(X, y, results[label].coefs, pie(*penalty))
            theirs = objectives(X, y, results[f"skglm, {label}"], pie(*penalty))
            same_penalty.append(
                {
                    "data": name,
                    "path": label,
                    "time": seconds(times[label]),
                    "in passes": f"{times[label] / times['pass']:,.0f}",
                    "times faster than skglm": f"{times[f'skglm, {label}'] / times[label]:.1f}",
                    "mean objective": excess(ours.mean(), theirs.mean()),
                    "mean per alpha": excess(ours, theirs),
                    "time over fastest Lasso": f"{times[label] / fastest:.2f}",
                }
            )
        exact = our_path(X, y, alphas=slopes * 1e12, sigma=1e12, tol=1e-9).objectives
        row = {"data": name}
        for peer in peers.LASSOS:
            reached = objectives(X, y, dense_coefs(results[peer]), partial(np.multiply, slopes))
            row[peer] = f"{seconds(times[peer])} ({excess(reached, exact)})"
        others.append(
            row | {peer: seconds(times[peer]) for peer in ("skglm, MCP", "abess") if peer in times}
        )
        lassos.append([times[label] / fastest for label in FAMILIES])
    for label, ratio in zip(FAMILIES, np.exp(np.log(lassos).mean(axis=0)), strict=True):
        same_penalty.append(
            {"data": "geometric mean", "path": label, "time over fastest Lasso": f"{ratio:.2f}"}
        )
    publish("paths", same_penalty, write)
    publish("peers", others, write)
    if write:
        draw(times_by_shape)


def draw(times_by_shape: dict[str, dict[str, float]]) -> None:
    figure, ax = plt.subplots(figsize=(8.5, 3.6), layout="constrained")
    styles = {
        f"{who}{label}": (color, marker)
        for who, color in (("", "C3"), ("skglm, ", "C0"))
        for label, marker in zip(FAMILIES, "oD", strict=True)
    }
    styles |= {peer: ("0.4", marker) for peer, marker in zip(peers.LASSOS, "+x1", strict=False)}
    for solver, (color, marker) in styles.items():
        label = (
            f"pie-sparse, {solver}"
            if solver in FAMILIES
            else f"Lasso, {solver}"
            if solver in peers.LASSOS
            else solver
        )
        values = [times[solver] for times in times_by_shape.values()]
        ax.plot(values, list(times_by_shape), marker, color=color, label=label, alpha=0.85)
    ax.set(xscale="log", xlabel="seconds for 100 alphas")
    ax.invert_yaxis()
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right center", fontsize="small", frameon=False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def one_fit(write: bool) -> None:
    """Default settings, at the threshold where the Lasso has a fifth of the largest size."""
    rows = []
    for name in ["100 x 20", *shape_names()]:
        X, y = simulate(100, 20, 5)[:2] if name == "100 x 20" else shape(name)
        slope, row = lasso_slopes(X, y, largest_size(X) // 5, 2)[-1], {"data": name}
        runners = {
            "Lasso": partial(Lasso(slope).fit, peers.preferred(X), y),
            "sigma 1": partial(PiELasso(slope, 1.0).fit, X, y),
            "concavity 1": partial(PiELasso(slope**2, slope).fit, X, y),
        }
        times = race(runners, repeats=200 if X.shape[0] <= 100 else 7)[0]
        row["Lasso"] = seconds(times["Lasso"])
        rows.append(
            row
            | {f"{label} over Lasso": f"{times[label] / times['Lasso']:.2f}" for label in FAMILIES}
        )
    publish("one fit", rows, write)


def solvers(write: bool) -> None:
    """The path at sigma 1 by each solver."""
    rows = []
    for name in shape_names():
        (X, y), (alphas, sigmas) = shape(name), grids(name)["sigma 1"]
        runners = {
            solver: lambda solver=solver, X=X, y=y, alphas=alphas: (
                our_path(X, y, alphas=alphas, sigma=1.0, solver=solver).coefs
            )
            for solver in ("cd", "pg", "irl1")
        }
        runners["skglm"] = partial(peers.skglm_reweighted, peers.preferred(X), y, alphas, sigmas)
        times, results = race(runners, repeats=5)
        reached = {
            key: objectives(X, y, coefs, pie(alphas, sigmas)).mean()
            for key, coefs in results.items()
        }
        cells = {
            key: f"{times[key] / times['cd']:.1f} ({excess(reached[key], reached['cd'])})"
            for key in ("pg", "irl1")
        }
        rows.append(
            {
                "data": name,
                "pg over cd": cells["pg"],
                "irl1 over cd": cells["irl1"],
                "skglm's reweighting over irl1": f"{times['skglm'] / times['irl1']:.1f} "
                f"({excess(reached['skglm'], reached['irl1'])})",
            }
        )
    publish("solvers", rows, write)


def lasso_cv_like(tuned: PiELassoCV, X: Any, y: np.ndarray) -> LassoCV:
    slopes = np.unique(tuned.cv_results_["threshold"].round(12))
    return LassoCV(alphas=slopes, fit_intercept=False).fit(X, y)


def tuning(write: bool) -> None:
    """The default PiELassoCV, and LassoCV on the thresholds that it covered."""
    rows = []
    for name in shape_names():
        X, y = shape(name)
        # On sparse data a path to half the rows would have 10,000 features.
        options = {"fit_intercept": False, "max_features": 330 if sparse.issparse(X) else None}
        model = PiELassoCV(**options)
        times = race(
            {
                "default": partial(model.fit, X, y),
                "LassoCV": partial(lasso_cv_like, model, peers.preferred(X), y),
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


def search_cost(write: bool) -> None:
    rows = []
    for name in shape_names():
        (X, y), row = shape(name), {"data": name}
        for label, (alphas, _) in grids(name).items():
            run = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            times, results = race(
                {"plain": run, "search": partial(run, local_search=True)}, repeats=5
            )
            gain = excess(results["search"].objectives, results["plain"].objectives)
            row[label] = f"{times['search'] / times['plain']:.1f} ({gain})"
        rows.append(row)
    publish("search cost", rows, write)


def prox(write: bool) -> None:
    tau, rows = 3.0 * np.random.default_rng(0).standard_normal(10**6), []

    def by_lambert(alpha: float, sigma: float) -> np.ndarray:
        result, size = np.zeros(tau.size), np.abs(tau)
        kept = size > prox_threshold(alpha, sigma)
        result[kept] = (
            size[kept] + sigma * lambertw(-alpha / sigma**2 * np.exp(-size[kept] / sigma)).real
        )
        return np.copysign(result, tau)

    for penalty in ((2.0, 1.0), (1.0, 2.0)):
        times, results = race(
            {"ours": partial(pie_prox, tau, *penalty), "scipy": partial(by_lambert, *penalty)}
        )
        rows.append(
            {
                "alpha, sigma": f"{penalty[0]:g}, {penalty[1]:g}",
                "time": seconds(times["ours"]),
                "times faster than lambertw": f"{times['scipy'] / times['ours']:.1f}",
                "largest difference": f"{np.abs(results['ours'] - results['scipy']).max():.0e}",
            }
        )
    publish("prox", rows, write)


def memory(write: bool) -> None:
    rows = []
    for name, dtype, order in [
        *(("1,000 x 20,000", dtype, order) for dtype in ("float64", "float32") for order in "CF"),
        ("100 x 5,000", "float64", "C"),
        ("sparse 20,000 x 200,000", "float64", "CSC"),
    ]:
        (X, y), alphas = shape(name), grids(name)["sigma 1"][0]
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
        shares = {
            label: f"{np.subtract(*peak_bytes(run)) / size:.2f}" for label, run in runs.items()
        }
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
    peers.compile_for_sparse_data()
    parts = (paths, one_fit, solvers, tuning, search_cost, prox, memory, scaling)
    main(__doc__, {part.__name__: part for part in (*parts, simd.simd, startup.startup)})
