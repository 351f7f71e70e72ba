"""Timings for those who work on the solvers. They are printed, and are not in the manual."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness.command import main
from harness.runs import race
from harness.scores import objectives, pie
from harness.size import shrunk
from harness.tables import excess, seconds, show
from peers import skglm_solvers
from problems.preparation import by_columns
from problems.real import needs_real_data
from problems.timed import FAMILIES, REGRESSIONS, family_grids, our_path, regression, two_classes
from scipy.optimize import linprog
from scipy.special import lambertw
from sklearn.base import clone

from pie_sparse import (
    ByVariable,
    PiECox,
    PiELasso,
    PiELogisticRegression,
    PiESVM,
    pie_prox,
    prox_threshold,
)

# Each column of the solvers' table, its solver, and the solver that it is divided by.
SOLVER_PAIRS = {
    "pg over cd": ("pg", "cd"),
    "irl1 over cd": ("irl1", "cd"),
    "skglm's reweighting over irl1": ("skglm", "irl1"),
}


def _prox_by_lambert(tau: np.ndarray, alpha: float, sigma: float) -> np.ndarray:
    size = np.abs(tau)
    kept = size > prox_threshold(alpha, sigma)
    result = np.zeros(tau.size)
    shift = sigma * lambertw(-alpha / sigma**2 * np.exp(-size[kept] / sigma)).real
    result[kept] = size[kept] + shift
    return np.copysign(result, tau)


def prox(write: bool) -> None:
    """The prox of a million numbers, beside its closed form in SciPy."""
    tau = 3.0 * np.random.default_rng(0).standard_normal(shrunk(10**6))
    rows = []
    for alpha, sigma in ((2.0, 1.0), (1.0, 2.0)):
        runners = {
            "ours": partial(pie_prox, tau, alpha, sigma),
            "scipy": partial(_prox_by_lambert, tau, alpha, sigma),
        }
        times, results = race(runners)
        rows.append(
            {
                "alpha, sigma": f"{alpha:g}, {sigma:g}",
                "time": seconds(times["ours"]),
                "times faster than lambertw": f"{times['scipy'] / times['ours']:.1f}",
                "largest difference": f"{np.abs(results['ours'] - results['scipy']).max():.0e}",
            }
        )
    show("prox", rows)


def solvers(write: bool) -> None:
    """The ratios of the solvers' times for the path at sigma 1, and in brackets of objectives."""
    skglm_solvers.compile_for_sparse_data()
    rows = []
    for name in REGRESSIONS:
        X, y = regression(name)
        alphas, sigmas = family_grids(name)["sigma 1"]
        path = partial(our_path, X, y, alphas=alphas, sigma=1.0)
        runners = {solver: partial(path, solver=solver) for solver in ("cd", "pg", "irl1")}
        runners["skglm"] = partial(skglm_solvers.reweighted, by_columns(X), y, alphas, sigmas)
        times, results = race(runners, repeats=5)
        reached = {}
        for solver, result in results.items():
            coefs = result if solver == "skglm" else result.coefs
            reached[solver] = objectives(X, y, coefs, pie(alphas, sigmas)).mean()
        row = {"data": name}
        for column, (solver, baseline) in SOLVER_PAIRS.items():
            gap = excess(reached[solver], reached[baseline])
            row[column] = f"{times[solver] / times[baseline]:.1f} ({gap})"
        rows.append(row)
    show("solvers", rows)


def search_cost(write: bool) -> None:
    """A path's time with local search over that without, and in brackets its objectives'."""
    rows = []
    for name in REGRESSIONS:
        X, y = regression(name)
        row = {"data": name}
        for label, (alphas, _) in family_grids(name).items():
            path = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            runners = {"plain": path, "search": partial(path, local_search=True)}
            times, results = race(runners, repeats=5)
            gain = excess(results["search"].objectives, results["plain"].objectives)
            row[label] = f"{times['search'] / times['plain']:.1f} ({gain})"
        rows.append(row)
    show("search cost", rows)


@needs_real_data
def hinge(write: bool) -> None:
    """A fit with the hinge loss, beside one solve of the l1 problem as a linear programme."""
    X, y = two_classes("colon")
    n, p = X.shape
    # The unknowns are the coefficients' positive and negative parts, the slacks and the intercept.
    bounds = [(0, None)] * (2 * p + n) + [(None, None)]
    margins = y[:, None] * X
    constraints = -np.c_[margins, -margins, np.eye(n), y]
    rows = []
    for alpha in (0.01, 0.1):
        costs = np.r_[np.full(2 * p, alpha), np.full(n, 1.0 / n), 0.0]
        runners = {
            "ours": partial(PiESVM(alpha, loss="hinge").fit, X, y),
            "cold": partial(linprog, costs, A_ub=constraints, b_ub=-np.ones(n), bounds=bounds),
        }
        times, results = race(runners)
        solution = results["cold"].x
        coef = solution[:p] - solution[p : 2 * p]
        at_l1 = objectives(X, y, coef[:, None], pie(alpha, 1.0), "hinge", intercepts=solution[-1])
        rows.append(
            {
                "alpha": alpha,
                "time": seconds(times["ours"]),
                "in cold linprog solves": f"{times['ours'] / times['cold']:.2f}",
                "objective against the l1 solution's": excess(results["ours"].objective_, at_l1),
            }
        )
    show("hinge", rows)


def levels(write: bool) -> None:
    """A fit that selects a factor, on 100,000 rows: its time over that with 40 levels."""
    rng = np.random.default_rng(0)
    n_rows = shrunk(100_000)
    rows = []
    for name, estimator in {"squared_error": PiELasso, "logistic": PiELogisticRegression}.items():
        model = ByVariable(estimator(0.001, relative=True), min_frequency=1)
        runners = {}
        for count in (40, 100, 400, 490, 510, 4000, 40_000):
            codes = rng.integers(count, size=n_rows)
            X = pd.DataFrame({"level": pd.Categorical(codes), "x": rng.standard_normal(n_rows)})
            y = rng.standard_normal(count)[codes] + X.x + rng.standard_normal(n_rows)
            runners[f"{count:,}"] = partial(clone(model).fit, X, y > 0 if name == "logistic" else y)
        times, results = race(runners, repeats=3)
        assert all(fitted.get_support()[0] for fitted in results.values())
        ratios = {label: f"{time / times['40']:.1f}" for label, time in times.items()}
        rows.append({"loss": name, "time": seconds(times["40"]), **ratios})
    show("levels", rows)


def strata(write: bool) -> None:
    """Survival curves for matched pairs: the time for 20,000 pairs over that for 2,000."""
    rng = np.random.default_rng(0)
    runners = {}
    for label, n_pairs in (("few", shrunk(2000)), ("many", shrunk(20_000))):
        X = rng.standard_normal((2 * n_pairs, 3))
        y = pd.DataFrame({"event": True, "time": rng.exponential(np.exp(-X[:, 0]))})
        pairs = np.arange(len(X)) // 2
        model = PiECox().fit(X, y, strata=pairs)
        runners[label] = partial(model.predict_survival_function, X, [0.5, 1.0], strata=pairs)
    times, _ = race(runners, repeats=3)
    show(
        "strata", [{"time": seconds(times["few"]), "ratio": f"{times['many'] / times['few']:.1f}"}]
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm")
    main(__doc__, [prox, solvers, search_cost, hinge, levels, strata], only_prints=True)
