"""adelie's Lasso and group Lasso, for every loss."""

import os
from typing import Any

import numpy as np
from scipy import sparse

# Left unset, importing adelie pins this process and its workers to one core.
os.environ.setdefault("OMP_PROC_BIND", "FALSE")
import adelie


def _matrix(X: Any) -> Any:
    return adelie.matrix.sparse(X) if sparse.issparse(X) else X


def least_squares(X: Any, y: np.ndarray, strengths: np.ndarray) -> Any:
    """The Lasso path without an intercept, by the covariance method where X is dense and tall.

    It returns a sparse matrix with a column for each model, so that no conversion is timed.
    """
    options = {"lmda_path": strengths, "early_exit": False, "progress_bar": False}
    if not sparse.issparse(X) and X.shape[0] > X.shape[1]:
        covariances = np.asfortranarray(X.T @ X / y.size)
        state = adelie.solver.gaussian_cov(covariances, X.T @ y / y.size, rdev_tol=0, **options)
    else:
        state = adelie.grpnet(_matrix(X), adelie.glm.gaussian(y), intercept=False, **options)
    return state.betas.T


def family(y: np.ndarray, loss: str = "squared_error") -> Any:
    if loss == "cox":
        return adelie.glm.cox(np.zeros(y.size), y["time"], 1.0 * y["event"], tie_method="breslow")
    if loss == "multinomial":
        return adelie.glm.multinomial(1.0 * (y[:, None] == np.unique(y)))
    if y.ndim == 2:
        return adelie.glm.multigaussian(np.ascontiguousarray(y))
    kinds = {"squared_error": "gaussian", "logistic": "binomial", "poisson": "poisson"}
    return getattr(adelie.glm, kinds[loss])(np.ascontiguousarray(y, float))


def path(
    X: Any,
    y: np.ndarray,
    strengths: np.ndarray | None = None,
    loss: str = "squared_error",
    feature_groups: Any = None,
    shared_support: bool = False,
    eps: float = 0.01,
    l1_ratio: float = 1.0,
    n_strengths: int = 100,
    **tolerances: float,
) -> Any:
    """adelie's state at the end of a path, given the options of `pie_path`.

    `shared_support` changes nothing, because adelie's outputs always share their support. A group's
    columns must be adjacent.
    """
    starts = None if feature_groups is None else np.flatnonzero(np.diff(feature_groups, prepend=-1))
    return adelie.grpnet(
        _matrix(X),
        family(y, loss),
        alpha=l1_ratio,
        groups=starts,
        lmda_path=strengths,
        min_ratio=eps,
        lmda_path_size=n_strengths,
        intercept=loss != "cox",
        early_exit=False,
        progress_bar=False,
        **tolerances,
    )


def coefs_of(state: Any, n_features: int) -> np.ndarray:
    """A path's coefficients, indexed by model, column and output."""
    return sparse.csr_matrix(state.betas).toarray().reshape(len(state.lmdas), n_features, -1)


def predictions(state: Any, X: np.ndarray) -> np.ndarray:
    """A path's linear predictors, indexed by model, row and output."""
    coefs = coefs_of(state, X.shape[1])
    return X @ coefs + np.reshape(state.intercepts, (len(coefs), 1, -1))
