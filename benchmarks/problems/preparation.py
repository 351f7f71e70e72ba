"""Put data and folds into the forms that the solvers take."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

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


def one_hot(frame: pd.DataFrame, train: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns that `ByVariable` makes, with numbers standardised, and each one's variable."""
    number = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler())
    factor = OneHotEncoder(
        min_frequency=5, handle_unknown="infrequent_if_exist", sparse_output=False
    )
    steps = [
        (number if pd.api.types.is_numeric_dtype(frame[name]) else factor, [name]) for name in frame
    ]
    encoder = make_column_transformer(*steps).fit(frame.iloc[train])
    widths = [part.stop - part.start for part in encoder.output_indices_.values()]
    return encoder.transform(frame), np.arange(len(widths)).repeat(widths)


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
