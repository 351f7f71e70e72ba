"""What the tuned estimators select and how well they predict, beside the peers."""

import warnings
from functools import partial

import numpy as np
from abess import LinearRegression
from harness.command import main
from harness.runs import repeat
from harness.scores import objectives, pie, support_f1
from harness.tables import mean_and_error, publish
from joblib import Parallel, delayed
from peers import skglm_solvers
from problems.global_minimum import least_objective, small_problems
from problems.preparation import by_columns, standardised
from problems.simulated import (
    simulate,
)
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold

import pie_sparse as ps

FOLDS = KFold(5, shuffle=True, random_state=0)
N_SEEDS, N_TUNED = 30, 10


def tuned_mcp(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    strengths = np.abs(X.T @ y).max() / y.size * np.geomspace(1, 0.02, 50)
    errors = np.zeros(strengths.size)
    for train, test in FOLDS.split(X):
        means, level = X[train].mean(axis=0), y[train].mean()
        coefs = skglm_solvers.mcp(by_columns(X[train] - means), y[train] - level, strengths)
        errors += (((X[test] - means) @ coefs + level - y[test, None]) ** 2).mean(axis=0)
    return skglm_solvers.mcp(by_columns(X), y, strengths[: errors.argmin() + 1])[:, -1]


def tuned_abess(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    folds = np.empty(y.size, int)
    for number, (_, test) in enumerate(FOLDS.split(X)):
        folds[test] = number
    return LinearRegression(cv=5).fit(X, y, cv_fold_id=folds).coef_


def _recover(correlation: float, seed: int) -> dict[str, tuple[float, float, int]]:
    X, y, truth = simulate(5_200, 1_000, 10, correlation, seed)
    floor, results = np.mean((y - X @ truth)[200:] ** 2), {}
    X, y = (X - X[:200].mean(axis=0)) / X[:200].std(axis=0), y - y[:200].mean()
    known = X[:200], y[:200]
    plain = ps.PiELassoCV(cv=FOLDS).fit(*known)
    wide = ps.PiELassoCV(cv=FOLDS, ridge="auto", guide="auto").fit(*known)
    searched = ps.PiELassoCV(cv=FOLDS, rule="1se", local_search=True)
    coefs = {
        "PiELassoCV": plain.coef_,
        "PiELassoCV, 1se": plain.choose(rule="1se").fit(*known).coef_,
        "PiELassoCV, 1se, local search": searched.fit(*known).coef_,
        "PiELassoCV, wide": wide.coef_,
        "PiELassoCV, wide, paired": wide.choose(rule="paired").fit(*known).coef_,
        "PiELassoCV, wide, 1se": wide.choose(rule="1se").fit(*known).coef_,
        "PiELassoIC": ps.PiELassoIC().fit(*known).coef_,
        "LassoCV": LassoCV(cv=FOLDS, eps=0.01).fit(*known).coef_,
        "abess": tuned_abess(*known),
        "skglm's MCP": tuned_mcp(*known),
    }
    for name, coef in coefs.items():
        error = np.mean((X[200:] @ coef - y[200:]) ** 2) / floor
        results[name] = support_f1(coef != 0, truth != 0), error, np.count_nonzero(coef[truth == 0])
    return results


def recovery(write: bool) -> None:
    rows: dict[str, dict[str, str]] = {}
    for correlation in (0.5, 0.9):
        for name, measures in repeat(partial(_recover, correlation), range(N_TUNED)).items():
            f1, error, false = measures.mean(axis=1)
            cells = {"F1": f"{f1:.3f}", "false": f"{false:.1f}", "error": f"{error:.2f}"}
            row = rows.setdefault(name, {"method": name})
            row |= {f"{key} at {correlation}": cell for key, cell in cells.items()}
    publish("recovery", list(rows.values()), write)


def _discover(loss: str, seed: int) -> dict[str, tuple[int, int]]:
    """Twenty true features of falling size, among 500 independent ones."""
    rng = np.random.default_rng(seed)
    X = standardised(rng.standard_normal((300, 500)))
    z = X[:, :20] @ np.linspace(0.6, 0.1, 20)
    if loss == "logistic":
        y, plain, kind = (
            2 * z + rng.logistic(size=300) > 0,
            ps.PiELogisticRegression,
            ps.PiELogisticRegressionCV,
        )
    else:
        y, plain, kind = z + rng.standard_normal(300), ps.PiELasso, ps.PiELassoCV
    models = {
        f"concavity {concavity:g}": kind(cv=FOLDS, max_fdr=0.1, concavities=[concavity], alphas=30)
        for concavity in (0.03, 0.33, 1, 3, 10)
    }
    models["stability selection"] = ps.StabilitySelection(plain(), n_pairs=20, random_state=seed)
    supports = {name: model.fit(X, y).get_support() for name, model in models.items()}
    return {name: (kept[20:].sum(), kept[:20].sum()) for name, kept in supports.items()}


def false_discoveries(write: bool) -> None:
    rows = []
    for loss in ("squared error", "logistic"):
        cells = {
            name: f"{false.sum() / (false + true).sum():.3f} ({true.mean():.1f})"
            for name, (false, true) in repeat(partial(_discover, loss), range(20)).items()
        }
        rows.append({"loss": loss, **cells})
    publish("false discoveries", rows, write)


def minima(write: bool) -> None:
    found = []
    for problem in small_problems(400):
        X, y, alpha, sigma = problem
        # skglm comes down a path to this penalty, its usual way.
        scales = np.geomspace(40.0, 1.0, 30)
        coefs = [
            ps.PiELasso(alpha, sigma).fit(X, y).coef_,
            ps.PiELasso(alpha, sigma, local_search=True).fit(X, y).coef_,
            skglm_solvers.least_squares_pie(by_columns(X), y, alpha * scales**2, sigma * scales)[
                :, -1
            ],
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


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* kept no features")
    parts = (recovery, false_discoveries, minima, stability)
    main(__doc__, parts)
