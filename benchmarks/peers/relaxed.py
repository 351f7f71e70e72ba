"""The relaxed Lasso, as glmnet's `relax=TRUE` defines it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.linear_model import LinearRegression, LogisticRegression

from peers.tuning import InnerSolver, PeerPath

# The Lasso's share of each blend. The rest is the unpenalised refit of its features.
GAMMAS = np.array([0.0, 0.25, 0.5, 0.75, 1.0])

# Fits the given columns without a penalty, and returns a model with `coef_` and `intercept_`.
Refit = Callable[[np.ndarray, np.ndarray], Any]


def least_squares(X: np.ndarray, y: np.ndarray) -> Any:
    return LinearRegression().fit(X, y)


def logistic(X: np.ndarray, y: np.ndarray) -> Any:
    """On separable classes there is no minimum. This tolerance stops about where glmnet does."""
    return LogisticRegression(C=np.inf, tol=1e-7, max_iter=1000).fit(X, y)


def _refitted(path: PeerPath, refit: Refit, X: Any, y: np.ndarray) -> PeerPath:
    """The path with each model's features fitted again, once for each distinct set of them."""
    coefs = np.zeros_like(path.coefs)
    intercepts = np.array(path.intercepts, float).reshape(-1, 1)
    fits = {}
    for position, coef in enumerate(path.coefs):
        kept = np.flatnonzero(coef)
        if kept.size == 0:
            continue
        if (key := tuple(kept)) not in fits:
            columns = X[:, kept]
            fits[key] = refit(columns.toarray() if sparse.issparse(X) else columns, y)
        coefs[position, kept, 0] = fits[key].coef_.ravel()
        intercepts[position] = fits[key].intercept_
    return PeerPath(path.strengths, coefs, intercepts)


def _blends(shrunken: np.ndarray, refitted: np.ndarray) -> np.ndarray:
    """Each model's blends, one for each gamma, in turn."""
    blends = [gamma * shrunken + (1.0 - gamma) * refitted for gamma in GAMMAS]
    return np.stack(blends, axis=1).reshape(-1, *refitted.shape[1:])


def relaxed(lasso: InnerSolver, refit: Refit, max_features: float = np.inf) -> InnerSolver:
    """A solver with a model for each strength and gamma, so that `tune` chooses both.

    Its own grid ends at the last model within `max_features`. A fold's models have no limit.
    """

    def solver(X: Any, y: np.ndarray, strengths: Any) -> PeerPath:
        if strengths is None:
            path = lasso(X, y, None)
            sizes = np.count_nonzero(path.coefs, axis=(1, 2))
            length = np.flatnonzero(sizes <= max_features)[-1] + 1
            path = PeerPath(*(part[:length] for part in path))
        else:
            path = lasso(X, y, strengths[:: GAMMAS.size])
        free = _refitted(path, refit, X, y)
        return PeerPath(
            path.strengths.repeat(GAMMAS.size),
            _blends(path.coefs, free.coefs),
            _blends(np.reshape(path.intercepts, (-1, 1)), free.intercepts),
        )

    return solver
