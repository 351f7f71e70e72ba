"""The l1 paths that ours are timed against. They fit no intercept.

Each path returns its coefficients, with a column for each model.
"""

from typing import Any

import celer
import numpy as np
from sklearn.linear_model import LogisticRegression, lasso_path
from sklearn.svm import LinearSVC

from peers import adelie_solvers


def _sklearn_lasso(X: Any, y: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    return lasso_path(X, y, alphas=strengths, copy_X=False)[1]


def _celer_lasso(X: Any, y: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    return celer.celer_path(X, y, "lasso", alphas=strengths, tol=1e-4, prune=True)[1]


LASSOS = {
    "scikit-learn": _sklearn_lasso,
    "celer": _celer_lasso,
    "adelie": adelie_solvers.least_squares,
}


def liblinear_classifier(loss: str, **options: Any) -> Any:
    options |= {"fit_intercept": False, "random_state": 0}
    if loss == "logistic":
        return LogisticRegression(l1_ratio=1, solver="liblinear", **options)
    return LinearSVC(penalty="l1", **options)


def liblinear_path(X: Any, y: np.ndarray, loss: str, strengths: np.ndarray) -> np.ndarray:
    models = (liblinear_classifier(loss, C=1.0 / (y.size * strength)) for strength in strengths)
    return np.array([model.fit(X, y).coef_[0] for model in models]).T
