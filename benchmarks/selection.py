"""What the tuned estimators select and how well they predict, beside the peers."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import peers
from abess import LinearRegression
from datasets import feature_names, has_real_data, load, simulate, standardised
from global_minimum import least_objective, small_problems
from harness import main, mean_and_error, objectives, pie, publish
from joblib import Parallel, delayed
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold, RepeatedKFold

import pie_sparse as ps

FOLDS = KFold(5, shuffle=True, random_state=0)
N_SEEDS = 30


def tuned_mcp(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    slopes = (
        np.abs(X.T @ y).max()
        / y.size
        * np.geomspace(1, 0.01 if X.shape[1] > y.size else 0.001, 100)
    )
    errors = np.zeros(slopes.size)
    for train, test in FOLDS.split(X):
        means, level = X[train].mean(axis=0), y[train].mean()
        coefs = peers.skglm_mcp(peers.preferred(X[train] - means), y[train] - level, slopes)
        errors += (((X[test] - means) @ coefs + level - y[test, None]) ** 2).mean(axis=0)
    return peers.skglm_mcp(peers.preferred(X), y, slopes[: errors.argmin() + 1])[:, -1]


def tuned_abess(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    folds = np.empty(y.size, int)
    for number, (_, test) in enumerate(FOLDS.split(X)):
        folds[test] = number
    return LinearRegression(cv=5).fit(X, y, cv_fold_id=folds).coef_


def ours(**options: Any) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda X, y: ps.PiELassoCV(cv=FOLDS, **options).fit(X, y).coef_


METHODS = {
    "PiELassoCV": ours(),
    "PiELassoCV, 1se": ours(rule="1se"),
    "PiELassoCV, local search": ours(local_search=True),
    "PiELassoCV, 1se, local search": ours(rule="1se", local_search=True),
    "PiELassoIC": lambda X, y: ps.PiELassoIC().fit(X, y).coef_,
    "LassoCV": lambda X, y: LassoCV(cv=FOLDS).fit(X, y).coef_,
    "abess": tuned_abess,
    "skglm's MCP": tuned_mcp,
}


def _held_out(names: list[str], X: np.ndarray, y: np.ndarray, train: Any, test: Any) -> list[Any]:
    """Each method's support and test error, standardised on the training rows."""
    warnings.simplefilter("ignore")
    X, y = (X - X[train].mean(axis=0)) / X[train].std(axis=0), y - y[train].mean()
    coefs = [METHODS[name](X[train], y[train]) for name in names]
    return [(coef != 0, np.mean((X[test] @ coef - y[test]) ** 2)) for coef in coefs]


def _recover(correlation: float, seed: int) -> list[list[float]]:
    X, y, truth = simulate(5_200, 1_000, 10, correlation, seed)
    floor = np.mean((y - X @ truth)[200:] ** 2)
    return [
        [2 * kept[truth != 0].sum() / (kept.sum() + 10), error / floor, kept[truth == 0].sum()]
        for kept, error in _held_out(list(METHODS), X, y, slice(200), slice(200, None))
    ]


def recovery(write: bool) -> None:
    rows = []
    for correlation in (0.5, 0.9):
        runs = np.array(
            Parallel(2)(delayed(_recover)(correlation, seed) for seed in range(N_SEEDS))
        )
        for name, own in zip(METHODS, runs.swapaxes(0, 1), strict=True):
            f1, error, false = own.T
            rows.append(
                {
                    "correlation": correlation,
                    "method": name,
                    "support F1": mean_and_error(f1),
                    "test error over noise": mean_and_error(error),
                    "false features": f"{false.mean():.1f}",
                }
            )
    publish("recovery", rows, write)


def real(write: bool) -> None:
    names = ["LassoCV", "PiELassoCV", "PiELassoCV, local search", "abess", "skglm's MCP"]
    rows, ratios = [], []
    for data in ("riboflavin", "eyedata", "gasoline", "hitters", "prostate"):
        X, y = load(data)
        splits = RepeatedKFold(n_splits=5, n_repeats=10, random_state=0).split(X)
        runs = Parallel(2)(delayed(_held_out)(names, X, y, *split) for split in splits)
        means = np.mean([[(error, kept.sum()) for kept, error in run] for run in runs], axis=0)
        ratios.append(means / means[0])
        cells = [
            f"{ratio:.2f} ({size:.1f})"
            for ratio, size in zip(ratios[-1][:, 0], means[:, 1], strict=True)
        ]
        rows.append({"data": data, **dict(zip(names, cells, strict=True))})
    cells = [f"{error:.3f} ({size:.0%})" for error, size in np.exp(np.log(ratios).mean(axis=0))]
    publish(
        "real data",
        [*rows, {"data": "geometric mean", **dict(zip(names, cells, strict=True))}],
        write,
    )


def minima(write: bool) -> None:
    found = []
    for problem in small_problems(400):
        X, y, alpha, sigma = problem
        # skglm comes down a path to this penalty, its usual way.
        scales = np.geomspace(40.0, 1.0, 30)
        coefs = [
            ps.PiELasso(alpha, sigma).fit(X, y).coef_,
            ps.PiELasso(alpha, sigma, local_search=True).fit(X, y).coef_,
            peers.skglm_pie(peers.preferred(X), y, alpha * scales**2, sigma * scales)[:, -1],
        ]
        reached = objectives(X, y, np.transpose(coefs), pie(alpha, sigma))
        found.append(reached <= min(least_objective(problem), reached.min()) * (1.0 + 1e-5))
    shares = [f"{share:.1%}" for share in np.mean(found, axis=0)]
    publish(
        "minima", [dict(zip(("plain fit", "local search", "skglm"), shares, strict=True))], write
    )


def _stable(correlation: float, signal: bool, seed: int) -> tuple[int, int]:
    X, y, truth = simulate(200, 1_000, 10, correlation, seed)
    y, true = (y, truth != 0) if signal else (y - X @ truth, np.zeros(truth.size, bool))
    kept = (
        ps.StabilitySelection(ps.PiELasso(), random_state=seed)
        .fit(standardised(X), y)
        .get_support()
    )
    return kept[~true].sum(), kept[true].sum()


def stability(write: bool) -> None:
    rows = []
    for signal, correlation in ((False, 0.0), (False, 0.9), (True, 0.5), (True, 0.9)):
        false, true = np.transpose(
            Parallel(2)(delayed(_stable)(correlation, signal, seed) for seed in range(N_SEEDS))
        )
        rows.append(
            {
                "true features": 10 * signal,
                "correlation": correlation,
                "false kept": mean_and_error(false, 2),
                "true kept": f"{true.mean():.1f}",
            }
        )
    publish("stability", rows, write)
    rows = []
    for name, kind in (
        ("riboflavin", ps.PiELasso),
        ("colon", ps.PiELogisticRegression),
    ) * has_real_data():
        X, y = load(name)
        for threshold in (0.75, 0.6):
            selector = ps.StabilitySelection(
                kind(standardize=True), threshold=threshold, random_state=0
            )
            table = selector.fit(X, y).summary(feature_names(name))
            leaders = [
                f"{feature} {share:.2f}"
                for feature, share in zip(table["feature"], table["frequency"], strict=True)
            ]
            rows.append(
                {
                    "data": name,
                    "threshold": threshold,
                    "budget": selector.budget_,
                    "kept": table["kept"].sum(),
                    "most votes": ", ".join(leaders[:4]),
                }
            )
    if rows:
        publish("stable genes", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* kept no features")
    parts = (recovery, minima, stability, *[real] * has_real_data())
    main(__doc__, {part.__name__: part for part in parts})
