"""Put data and folds into the forms that the solvers take."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.model_selection import StratifiedKFold

Dataset = tuple[Any, np.ndarray]
# The positions of the training rows and of the test rows.
Split = tuple[np.ndarray, np.ndarray]


def standardised(X: Any) -> Any:
    """Columns of unit variance, centred if dense, so that all solvers get the same problem."""
    if sparse.issparse(X):
        variances = np.ravel(X.multiply(X).mean(axis=0) - np.square(X.mean(axis=0)))
        scaled = X @ sparse.diags(np.where(variances > 0, variances, 1.0) ** -0.5)
        return sparse.csc_matrix(scaled).sorted_indices()
    spreads = X.std(axis=0)
    return np.ascontiguousarray((X - X.mean(axis=0)) / np.where(spreads > 0, spreads, 1.0))


def by_columns(X: Any) -> Any:
    """X in the memory order that coordinate descent prefers. Sparse data are in CSC already."""
    return X if sparse.issparse(X) else np.asfortranarray(X)


def by_rows(X: Any) -> Any:
    """X in the memory order that liblinear prefers. Dense data are in C order already."""
    return X.tocsr() if sparse.issparse(X) else X


def survival_target(times: Any, events: Any) -> np.ndarray:
    return np.rec.fromarrays([np.asarray(events, bool), times], names="event,time").view(np.ndarray)


def stratified_folds(labels: np.ndarray) -> list[Split]:
    return list(StratifiedKFold(5, shuffle=True, random_state=0).split(labels, labels))
