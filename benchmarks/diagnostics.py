"""Timings for those who work on the solvers. They are printed, and are not in the manual."""

import warnings
from functools import partial

import numpy as np
from harness.runs import race
from harness.scores import objectives, pie
from harness.tables import excess, seconds, show
from peers import skglm_solvers
from problems.preparation import by_columns
from problems.real import has_real_data
from problems.timed import (
    FAMILIES,
    REGRESSIONS,
    family_grids,
    our_path,
    regression,
    two_classes,
)
from scipy.optimize import linprog
from scipy.special import lambertw
from threadpoolctl import threadpool_limits

from pie_sparse import PiESVM, pie_prox, prox_threshold


def solvers() -> None:
    """The path at sigma 1 by each solver."""
    rows = []
    for name in REGRESSIONS:
        (X, y), (alphas, sigmas) = regression(name), family_grids(name)["sigma 1"]
        runners = {
            solver: lambda solver=solver, X=X, y=y, alphas=alphas: (
                our_path(X, y, alphas=alphas, sigma=1.0, solver=solver).coefs
            )
            for solver in ("cd", "pg", "irl1")
        }
        runners["skglm"] = partial(skglm_solvers.reweighted, by_columns(X), y, alphas, sigmas)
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
    show("solvers", rows)


def search_cost() -> None:
    rows = []
    for name in REGRESSIONS:
        (X, y), row = regression(name), {"data": name}
        for label, (alphas, _) in family_grids(name).items():
            run = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            times, results = race(
                {"plain": run, "search": partial(run, local_search=True)}, repeats=5
            )
            gain = excess(results["search"].objectives, results["plain"].objectives)
            row[label] = f"{times['search'] / times['plain']:.1f} ({gain})"
        rows.append(row)
    show("search cost", rows)


def prox() -> None:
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
    show("prox", rows)


def hinge() -> None:
    X, y = two_classes("colon")
    (n, p), margins, rows = X.shape, y[:, None] * X, []
    bounds = [(0, None)] * (2 * p + n) + [(None, None)]
    constraints = -np.c_[margins, -margins, np.eye(n), y]
    for strength in (0.01, 0.1):
        costs = np.r_[np.full(2 * p, strength), np.full(n, 1.0 / n), 0.0]
        cold = partial(linprog, costs, A_ub=constraints, b_ub=-np.ones(n), bounds=bounds)
        times, results = race(
            {"ours": partial(PiESVM(strength, loss="hinge").fit, X, y), "cold": cold}
        )
        l1 = results["cold"].x
        at_l1 = objectives(
            X, y, (l1[:p] - l1[p : 2 * p])[:, None], pie(strength, 1.0), "hinge", l1[-1]
        )
        rows.append(
            {
                "alpha": strength,
                "time": seconds(times["ours"]),
                "in cold linprog solves": f"{times['ours'] / times['cold']:.2f}",
                "objective against the l1 solution's": excess(results["ours"].objective_, at_l1),
            }
        )
    show("hinge", rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm")
    skglm_solvers.compile_for_sparse_data()
    with threadpool_limits(1):
        for part in (prox, solvers, search_cost, *[hinge] * has_real_data()):
            part()
