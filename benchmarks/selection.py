"""What the tuned estimators select and how well they predict, beside the peers."""

import warnings
from functools import partial

import abess
import numpy as np
from harness.command import main
from harness.runs import in_parallel, repeat
from harness.scores import objectives, pie, squared_error, support_f1
from harness.size import TUNER_GRID, shrunk, sized
from harness.tables import mean_and_error, publish
from peers import skglm_solvers
from peers.tuning import tune_abess
from problems.global_minimum import least_objective, small_problems
from problems.preparation import by_columns, standardised
from problems.simulated import simulate
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold

import pie_sparse as ps

FOLDS = KFold(5, shuffle=True, random_state=0)
# The first rows of a simulation, which are fitted. The rest are for testing.
N_TRAIN = shrunk(200)


def tuned_mcp(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    strengths = np.abs(X.T @ y).max() / y.size * np.geomspace(1, 0.02, sized(50, quick=4))
    errors = np.zeros(strengths.size)
    for train, test in FOLDS.split(X):
        X_mean = X[train].mean(axis=0)
        y_mean = y[train].mean()
        coefs = skglm_solvers.mcp(by_columns(X[train] - X_mean), y[train] - y_mean, strengths)
        errors += (((X[test] - X_mean) @ coefs + y_mean - y[test, None]) ** 2).mean(axis=0)
    return skglm_solvers.mcp(by_columns(X), y, strengths[: errors.argmin() + 1])[:, -1]


def _tuned_coefs(X: np.ndarray, y: np.ndarray) -> dict[str, np.ndarray]:
    tuner = partial(ps.PiELassoCV, cv=FOLDS, **TUNER_GRID)
    plain = tuner().fit(X, y)
    wide = tuner(ridge="auto", guide="auto").fit(X, y)
    return {
        "PiELassoCV": plain.coef_,
        "PiELassoCV, 1se": plain.choose(rule="1se").fit(X, y).coef_,
        "PiELassoCV, 1se, local search": tuner(rule="1se", local_search=True).fit(X, y).coef_,
        "PiELassoCV, wide": wide.coef_,
        "PiELassoCV, wide, paired": wide.choose(rule="paired").fit(X, y).coef_,
        "PiELassoIC": ps.PiELassoIC(**TUNER_GRID).fit(X, y).coef_,
        "LassoCV": LassoCV(cv=FOLDS, eps=0.01).fit(X, y).coef_,
        "abess": tune_abess(abess.LinearRegression(cv=5), X, y, FOLDS.split(X)).coef_,
        "skglm's MCP": tuned_mcp(X, y),
    }


def _recover(correlation: float, seed: int) -> dict[str, tuple[float, float, int]]:
    """Each method's F1, test error over the noise, and number of false features."""
    X, y, truth = simulate(5_200, 1_000, 10, correlation, seed)
    train, test = slice(N_TRAIN), slice(N_TRAIN, None)
    noise = squared_error(y[test], X[test] @ truth)
    X = (X - X[train].mean(axis=0)) / X[train].std(axis=0)
    y = y - y[train].mean()
    results = {}
    for name, coef in _tuned_coefs(X[train], y[train]).items():
        error = squared_error(y[test], X[test] @ coef) / noise
        results[name] = support_f1(coef != 0, truth != 0), error, np.count_nonzero(coef[truth == 0])
    return results


def recovery(write: bool) -> None:
    rows: dict[str, dict[str, str]] = {}
    for correlation in (0.5, 0.9):
        for name, measures in repeat(partial(_recover, correlation), range(10)).items():
            f1, error, false = measures.mean(axis=1)
            cells = {"F1": f"{f1:.3f}", "false": f"{false:.1f}", "error": f"{error:.2f}"}
            row = rows.setdefault(name, {"method": name})
            row |= {f"{key} at {correlation}": cell for key, cell in cells.items()}
    publish("recovery", list(rows.values()), write)


def _discover(loss: str, seed: int) -> dict[str, tuple[int, int]]:
    """Each method's false and true features. The first twenty have effects of falling size."""
    rng = np.random.default_rng(seed)
    X = standardised(rng.standard_normal((shrunk(300), shrunk(500))))
    z = X[:, :20] @ np.linspace(0.6, 0.1, 20)
    if loss == "logistic":
        y = 2 * z + rng.logistic(size=z.size) > 0
        plain, tuner = ps.PiELogisticRegression, ps.PiELogisticRegressionCV
    else:
        y = z + rng.standard_normal(z.size)
        plain, tuner = ps.PiELasso, ps.PiELassoCV
    options = {"cv": FOLDS, "max_fdr": 0.1, "alphas": sized(30, quick=4)}
    models = {
        f"concavity {concavity:g}": tuner(concavities=[concavity], **options)
        for concavity in (0.03, 0.33, 1, 3, 10)
    }
    selector = ps.StabilitySelection(plain(), n_pairs=sized(20, quick=2), random_state=seed)
    models["stability selection"] = selector
    supports = {name: model.fit(X, y).get_support() for name, model in models.items()}
    return {name: (kept[20:].sum(), kept[:20].sum()) for name, kept in supports.items()}


def false_discoveries(write: bool) -> None:
    rows = []
    for loss in ("squared error", "logistic"):
        row = {"loss": loss}
        for name, (false, true) in repeat(partial(_discover, loss), range(20)).items():
            false_share = false.sum() / max(false.sum() + true.sum(), 1)
            row[name] = f"{false_share:.3f} ({true.mean():.1f})"
        rows.append(row)
    publish("false discoveries", rows, write)


def minima(write: bool) -> None:
    """How often each solver reaches the global minimum of a small problem."""
    # skglm is meant to follow a path, so it comes down to the penalty from these multiples of it.
    scales = np.geomspace(40.0, 1.0, sized(30, quick=4))
    found = []
    for problem in small_problems(sized(400, quick=2)):
        X, y, alpha, sigma = problem
        path = skglm_solvers.least_squares_pie(by_columns(X), y, alpha * scales**2, sigma * scales)
        coefs = {
            "plain fit": ps.PiELasso(alpha, sigma).fit(X, y).coef_,
            "local search": ps.PiELasso(alpha, sigma, local_search=True).fit(X, y).coef_,
            "skglm": path[:, -1],
        }
        reached = objectives(X, y, np.transpose(list(coefs.values())), pie(alpha, sigma))
        found.append(reached <= min(least_objective(problem), reached.min()) * (1.0 + 1e-5))
    shares = zip(coefs, np.mean(found, axis=0), strict=True)
    publish("minima", [{solver: f"{share:.1%}" for solver, share in shares}], write)


def _stable(correlation: float, has_signal: bool, seed: int) -> tuple[int, int]:
    """The numbers of false and true features that stability selection keeps."""
    X, y, truth = simulate(200, 1_000, 10, correlation, seed)
    if not has_signal:
        y = y - X @ truth
        truth = np.zeros(truth.size)
    selector = ps.StabilitySelection(ps.PiELasso(), n_pairs=sized(50, quick=2), random_state=seed)
    kept = selector.fit(standardised(X), y).get_support()
    return kept[truth == 0].sum(), kept[truth != 0].sum()


def stability(write: bool) -> None:
    rows = []
    for has_signal, correlation in ((False, 0.0), (False, 0.9), (True, 0.5), (True, 0.9)):
        runs = in_parallel(partial(_stable, correlation, has_signal), range(30))
        false, true = np.transpose(runs)
        rows.append(
            {
                "true features": 10 if has_signal else 0,
                "correlation": correlation,
                "false kept": mean_and_error(false, 2),
                "true kept": f"{true.mean():.1f}",
            }
        )
    publish("stability", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* kept no features")
    main(__doc__, [recovery, false_discoveries, minima, stability])
