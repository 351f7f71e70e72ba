"""The classifiers' speed and quality beside liblinear, skglm and a plain linear programme."""

import warnings
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import peers
from datasets import has_real_data, load, simulate, standardised
from harness import LOSSES, excess, main, mean_and_error, objectives, pie, publish, race, seconds
from joblib import Parallel, delayed
from ranges import grid, lasso_slopes
from scipy import sparse
from scipy.optimize import linprog
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, RepeatedStratifiedKFold, StratifiedKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC, l1_min_c

from pie_sparse import PiESVM, PiESVMCV, pie_path

# Each path ends at this size, or earlier where it saturates.
SIZES = {"colon": 12, "basehock": 100, "2,000 x 10,000": 200}


def signed(name: str) -> tuple[Any, np.ndarray]:
    X, y = load(name) if name.isalpha() else simulate(2_000, 10_000, 50)[:2]
    return standardised(X), np.where(y > y.mean(), 1.0, -1.0)


def liblinear(X: Any, y: np.ndarray, loss: str, slopes: np.ndarray) -> np.ndarray:
    kind = partial(LinearSVC, penalty="l1")
    if loss == "logistic":
        kind = partial(LogisticRegression, l1_ratio=1, solver="liblinear")
    models = (kind(C=1.0 / (y.size * s), fit_intercept=False, random_state=0) for s in slopes)
    return np.array([model.fit(X, y).coef_[0] for model in models]).T


def speed(write: bool) -> None:
    rows = []
    for name, size in SIZES.items() if has_real_data() else list(SIZES.items())[2:]:
        X, y = signed(name)
        by_rows, by_columns = X.tocsr() if sparse.issparse(X) else X, peers.preferred(X)
        for loss in ("squared_hinge", "logistic"):
            alphas, sigmas = grid(X, y, size, 50, loss=loss)
            our_path = partial(pie_path, X, y, loss=loss, alphas=alphas, fit_intercept=False)
            largest = np.count_nonzero(our_path().coefs, axis=0).max()
            runners = {
                "ours": our_path,
                "liblinear": partial(
                    liblinear, by_rows, y, loss, lasso_slopes(X, y, largest, 50, loss=loss)
                ),
            }
            for newton in (False, True) if loss == "logistic" else ():
                runners[f"skglm {newton}"] = partial(
                    peers.skglm_logistic_pie, by_columns, y, alphas, sigmas, newton
                )
            times, results = race(runners)
            row = {
                "data": name,
                "loss": loss,
                "largest size": largest,
                "liblinear's": np.count_nonzero(results["liblinear"][:, -1]),
                "time": seconds(times["ours"]),
                "times faster than liblinear": f"{times['liblinear'] / times['ours']:.1f}",
            }
            if loss == "logistic":
                best = min(("skglm False", "skglm True"), key=times.get)
                ours, theirs = (
                    objectives(X, y, c, pie(alphas, sigmas), loss).mean()
                    for c in (results["ours"].coefs, results[best])
                )
                row["than skglm (mean objective)"] = (
                    f"{times[best] / times['ours']:.1f} ({excess(ours, theirs)})"
                )
            rows.append(row)
    publish("classifier speed", rows, write)


def hinge(write: bool) -> None:
    X, y = signed("colon")
    (n, p), margins, rows = X.shape, y[:, None] * X, []
    bounds = [(0, None)] * (2 * p + n) + [(None, None)]
    constraints = -np.c_[margins, -margins, np.eye(n), y]
    for slope in (0.01, 0.1):
        costs = np.r_[np.full(2 * p, slope), np.full(n, 1.0 / n), 0.0]
        cold = partial(linprog, costs, A_ub=constraints, b_ub=-np.ones(n), bounds=bounds)
        times, results = race(
            {"ours": partial(PiESVM(slope, loss="hinge").fit, X, y), "cold": cold}
        )
        l1 = results["cold"].x
        at_l1 = objectives(
            X, y, (l1[:p] - l1[p : 2 * p])[:, None], pie(slope, 1.0), "hinge", l1[-1]
        )
        rows.append(
            {
                "alpha": slope,
                "time": seconds(times["ours"]),
                "in cold linprog solves": f"{times['ours'] / times['cold']:.2f}",
                "objective against the l1 solution's": excess(results["ours"].objective_, at_l1),
            }
        )
    publish("hinge", rows, write)


def _held_out_loss(model: Any, X: Any, y: np.ndarray) -> float:
    scores = model.decision_function(X).reshape(y.size, -1)
    signs = np.where(y[:, None] == model.classes_[-scores.shape[1] :], 1.0, -1.0)
    return -LOSSES["squared_hinge"](signs, scores).mean()


def _within_one_error(results: dict[str, Any]) -> int:
    """The strongest penalty that scores within one standard error of the best."""
    means = results["mean_test_score"]
    return int(np.argmax(means >= means.max() - results["std_test_score"][means.argmax()] / 2.0))


def _outer_fold(X: Any, y: np.ndarray, train: np.ndarray, test: np.ndarray) -> list[list[float]]:
    warnings.simplefilter("ignore")
    scaler = StandardScaler(with_mean=not sparse.issparse(X)).fit(X[train])
    known, unseen = scaler.transform(X[train]), scaler.transform(X[test])
    inner = StratifiedKFold(5, shuffle=True, random_state=0)
    strengths = {"C": l1_min_c(known, y[train], intercept_scaling=10.0) * np.geomspace(1, 1e3, 30)}
    peer = LinearSVC(penalty="l1", intercept_scaling=10.0, random_state=0)
    search = GridSearchCV(peer, strengths, scoring=_held_out_loss, cv=inner).fit(known, y[train])
    peer.set_params(C=strengths["C"][_within_one_error(search.cv_results_)])
    results = []
    for model in (
        PiESVMCV(cv=inner).fit(known, y[train]),
        search.best_estimator_,
        PiESVMCV(cv=inner, rule="1se").fit(known, y[train]),
        peer.fit(known, y[train]),
    ):
        scores = model.decision_function(unseen).reshape(test.size, -1)
        auc = roc_auc_score(y[test, None] == model.classes_[-scores.shape[1] :], scores)
        results.append(
            [model.score(unseen, y[test]), auc, np.count_nonzero(model.coef_.any(axis=0))]
        )
    return results


def quality(write: bool) -> None:
    """Nested cross-validation. Both are tuned by the held-out squared hinge, on the same folds."""
    rows = []
    for name in ("colon", "srbct", "ionosphere", "sonar", "wpbc", "basehock"):
        X, y = load(name)
        outer = RepeatedStratifiedKFold(
            n_splits=5, n_repeats=1 if name == "basehock" else 2, random_state=0
        )
        folds = np.array(
            Parallel(2)(delayed(_outer_fold)(X, y, *split) for split in outer.split(X, y))
        )
        labels = product(("min", "1se"), ("PiESVMCV", "l1 LinearSVC"))
        for (rule, model), own in zip(labels, folds.swapaxes(0, 1), strict=True):
            accuracy, auc, size = own.T
            rows.append(
                {
                    "data": name,
                    "rule": rule,
                    "model": model,
                    "accuracy": mean_and_error(accuracy),
                    "AUC": mean_and_error(auc),
                    "features": f"{size.mean():.1f}",
                }
            )
    publish("classifier quality", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm")
    warnings.filterwarnings("ignore", ".* separates the classes")
    peers.compile_for_sparse_data()
    parts = (speed, hinge, quality) if has_real_data() else (speed,)
    main(__doc__, {part.__name__: part for part in parts})
