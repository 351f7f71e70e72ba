"""The time of an estimator's `fit`, alone and with cross-validation, beside scikit-learn's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness.runs import Runner, race
from harness.scores import ROW_LOSSES
from harness.size import TUNER_GRID
from harness.tables import publish, seconds, show
from peers.lassos import liblinear_classifier
from problems.preparation import by_columns, by_rows
from problems.real import available
from problems.simulated import block_correlated, simulate
from problems.timed import FAMILIES, LONE_FITS, REGRESSIONS, lone_fit, regression, two_classes
from scipy import sparse
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import GridSearchCV, StratifiedKFold

from pie_sparse import PiELasso, PiELassoCV, PiELogisticRegressionCV, PiESVMCV

FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)


def one_fit(write: bool) -> None:
    """Default settings, at the threshold where the Lasso has a fifth of the largest size."""
    rows = []
    for name in LONE_FITS:
        X, y, strength = lone_fit(name)
        runners = {
            "Lasso": partial(Lasso(strength).fit, by_columns(X), y),
            "sigma 1": partial(PiELasso(strength, 1.0).fit, X, y),
            "concavity 1": partial(PiELasso(strength**2, strength).fit, X, y),
        }
        times, _ = race(runners, repeats=200 if X.shape[0] <= 100 else 7)
        row = {"data": name, "Lasso": seconds(times["Lasso"])}
        for label in FAMILIES:
            row[f"{label} over Lasso"] = f"{times[label] / times['Lasso']:.2f}"
        rows.append(row)
    publish("one fit", rows, write)


def _thresholds(tuned: Any) -> np.ndarray:
    """The distinct thresholds that a fitted tuner covered."""
    return np.unique(tuned.cv_results_["threshold"].round(12))


def _lasso_cv(tuned: PiELassoCV, X: Any, y: np.ndarray) -> LassoCV:
    return LassoCV(alphas=_thresholds(tuned), fit_intercept=False).fit(X, y)


def tuning(write: bool) -> None:
    """The default PiELassoCV, beside LassoCV on the thresholds that it covered."""
    rows = []
    for name in ["120 x 1,500 in blocks", *REGRESSIONS]:
        X, y = regression(name) if name in REGRESSIONS else block_correlated()
        # On sparse data a path to half the rows would have 10,000 features.
        options = {"fit_intercept": False, "max_features": 330 if sparse.issparse(X) else None}
        options |= TUNER_GRID
        model = PiELassoCV(**options)
        runners = {
            "default": partial(model.fit, X, y),
            "LassoCV": partial(_lasso_cv, model, by_columns(X), y),
            "two jobs": partial(PiELassoCV(n_jobs=2, **options).fit, X, y),
        }
        times, _ = race(runners, repeats=3)
        rows.append(
            {
                "data": name,
                "PiELassoCV": seconds(times["default"]),
                "over LassoCV": f"{times['default'] / times['LassoCV']:.2f}",
                "speed-up from n_jobs=2": f"{times['default'] / times['two jobs']:.2f}",
            }
        )
    publish("tuning time", rows, write)


def _minus_loss(loss: str, model: Any, X: Any, y: np.ndarray) -> float:
    return -ROW_LOSSES[loss](y, model.decision_function(X)).mean()


def _liblinear_cv(tuned: Any, X: Any, y: np.ndarray, loss: str) -> GridSearchCV:
    """Tune liblinear on the thresholds that `tuned` covered."""
    curvature = 0.25 if loss == "logistic" else 2.0
    strengths = curvature * _thresholds(tuned)
    grid = {"C": 1.0 / (y.size * strengths)}
    scoring = partial(_minus_loss, loss)
    return GridSearchCV(liblinear_classifier(loss), grid, cv=FOLDS, scoring=scoring).fit(X, y)


def _classifier_tuners() -> Iterator[tuple[str, str, Runner, str, Runner]]:
    """The names of the data and the loss, our tuner's fit, and a baseline's name and fit."""
    for name in available("basehock"):
        X, y = two_classes(name)
        for loss, kind in (("logistic", PiELogisticRegressionCV), ("squared_hinge", PiESVMCV)):
            model = kind(cv=FOLDS, fit_intercept=False, **TUNER_GRID)
            baseline = partial(_liblinear_cv, model, by_rows(X), y, loss)
            yield name, loss, partial(model.fit, X, y), "liblinear", baseline
    X, score, _ = simulate(1_000, 30, 5)
    for share in (0.5, 0.03):
        y = score > np.quantile(score, 1.0 - share)
        hinge = partial(PiESVMCV(loss="hinge", cv=FOLDS, **TUNER_GRID).fit, X, y)
        baseline = partial(PiESVMCV(loss="squared_hinge", cv=FOLDS, **TUNER_GRID).fit, X, y)
        yield f"1,000 x 30, {share:.0%} positive", "hinge", hinge, "our squared hinge", baseline


def classifier_tuning(write: bool) -> None:
    """The classifiers' tuners. The manual has no such table, so it is only printed."""
    rows = []
    for name, loss, ours, baseline_name, baseline in _classifier_tuners():
        times, _ = race({f"{loss} CV": ours, f"{loss} baseline": baseline}, repeats=3)
        our_time, baseline_time = times.values()
        rows.append(
            {
                "data": name,
                "loss": loss,
                "time": seconds(our_time),
                "ratio": f"{our_time / baseline_time:.2f}",
                "over": baseline_name,
            }
        )
    show("classifier tuning", rows)
