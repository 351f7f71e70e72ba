"""The classifiers' speed beside liblinear and skglm."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from harness.command import main
from harness.runs import race
from harness.scores import ROW_LOSSES, objectives, pie
from harness.tables import excess, publish, seconds, show
from peers import skglm_solvers
from peers.lassos import liblinear_classifier, liblinear_path
from problems.preparation import by_columns
from problems.real import has_real_data
from problems.simulated import (
    simulate,
)
from problems.timed import (
    grid,
    lasso_strengths,
    two_classes,
)
from scipy import sparse
from sklearn.model_selection import GridSearchCV, StratifiedKFold

from pie_sparse import PiELogisticRegressionCV, PiESVMCV, pie_path

FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)
# Each path ends at this size, or earlier where it saturates.
SIZES = {"colon": 12, "basehock": 100, "1,000 x 2,000": 100}


def speed(write: bool) -> None:
    rows = []
    for name, size in SIZES.items() if has_real_data() else list(SIZES.items())[2:]:
        X, y = two_classes(name)
        by_rows, columns = X.tocsr() if sparse.issparse(X) else X, by_columns(X)
        for loss in ("squared_hinge", "logistic"):
            alphas, sigmas = grid(X, y, size, 50, loss=loss)
            our_path = partial(pie_path, X, y, loss=loss, alphas=alphas, fit_intercept=False)
            largest = np.count_nonzero(our_path().coefs, axis=0).max()
            runners = {
                "ours": our_path,
                "liblinear": partial(
                    liblinear_path, by_rows, y, loss, lasso_strengths(X, y, largest, 50, loss=loss)
                ),
            }
            for newton in (False, True) if loss == "logistic" else ():
                runners[f"skglm {newton}"] = partial(
                    skglm_solvers.logistic_pie, columns, y, alphas, sigmas, newton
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


def _minus_loss(loss: str, model: Any, X: Any, y: np.ndarray) -> float:
    return -ROW_LOSSES[loss](y, model.decision_function(X)).mean()


def _liblinear_cv(tuned: Any, X: Any, y: np.ndarray, loss: str) -> Any:
    """As many strengths as one concavity of `tuned` reached, over the same range."""
    thresholds = np.unique(tuned.cv_results_["threshold"].round(12))
    strengths = thresholds * (0.25 if loss == "logistic" else 2.0)
    search = GridSearchCV(liblinear_classifier(loss), {"C": 1.0 / (y.size * strengths)}, cv=FOLDS)
    return search.set_params(scoring=partial(_minus_loss, loss)).fit(X, y)


def tuning(_: bool) -> None:
    """Printed only: the manual has no such table."""
    cases = {}
    if has_real_data():
        X, y = two_classes("basehock")
        for loss, kind in (("logistic", PiELogisticRegressionCV), ("squared_hinge", PiESVMCV)):
            model = kind(cv=FOLDS, fit_intercept=False)
            peer = partial(_liblinear_cv, model, X.tocsr(), y, loss)
            cases["basehock", loss, "liblinear"] = partial(model.fit, X, y), peer
    X, score, _ = simulate(1_000, 30, 5)
    for share in (0.5, 0.03):
        y = score > np.quantile(score, 1.0 - share)
        cases[f"1,000 x 30, {share:.0%} positive", "hinge", "our squared hinge"] = tuple(
            partial(PiESVMCV(loss=loss, cv=FOLDS).fit, X, y) for loss in ("hinge", "squared_hinge")
        )
    rows = []
    for (name, loss, peer), (ours, theirs) in cases.items():
        times = race({f"{loss} CV": ours, f"{loss} peer": theirs}, repeats=3)[0]
        own, other = times.values()
        rows.append(
            {
                "data": name,
                "loss": loss,
                "time": seconds(own),
                "ratio": f"{own / other:.2f}",
                "over": peer,
            }
        )
    show("classifier tuning", rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="sklearn|skglm")
    warnings.filterwarnings("ignore", ".* separates the classes")
    skglm_solvers.compile_for_sparse_data()
    main(__doc__, (speed, tuning))
