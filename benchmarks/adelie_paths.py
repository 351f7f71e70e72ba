"""adelie's Lasso and group Lasso, behind one call."""

from typing import Any

import numpy as np
from peers import adelie
from scipy import sparse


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
    slopes: Any = None,
    loss: str = "squared_error",
    feature_groups: Any = None,
    shared_support: bool = False,
    eps: float = 0.01,
    l1_ratio: float = 1.0,
    n_slopes: int = 100,
) -> Any:
    """Several outputs always share their support. Groups must be adjacent columns."""
    starts = None if feature_groups is None else np.flatnonzero(np.diff(feature_groups, prepend=-1))
    return adelie.grpnet(
        adelie.matrix.sparse(X) if sparse.issparse(X) else X,
        family(y, loss),
        alpha=l1_ratio,
        groups=starts,
        lmda_path=slopes,
        min_ratio=eps,
        lmda_path_size=n_slopes,
        intercept=loss != "cox",
        early_exit=False,
        progress_bar=False,
    )


def coefs_of(state: Any, n_features: int) -> np.ndarray:
    """By model, column and output."""
    return sparse.csr_matrix(state.betas).toarray().reshape(len(state.lmdas), n_features, -1)


def predictions(state: Any, X: np.ndarray) -> np.ndarray:
    """The linear predictors, by model, row and output."""
    coefs = coefs_of(state, X.shape[1])
    return X @ coefs + np.reshape(state.intercepts, (len(coefs), 1, -1))
