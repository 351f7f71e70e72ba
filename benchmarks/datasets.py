"""The benchmarks' data: simulated designs, and real data found through PIE_SPARSE_DATA."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.signal import lfilter
from sklearn.datasets import load_svmlight_file

Dataset = tuple[Any, np.ndarray]
REGRESSION = ("riboflavin", "eyedata", "gasoline", "hitters", "prostate", "mice")
TWO_CLASSES = ("colon", "ionosphere", "sonar", "wpbc", "basehock")


def correlated_columns(
    rng: np.random.Generator, n_rows: int, n_features: int, correlation: float
) -> np.ndarray:
    """Unit-variance Gaussian columns with AR(1) correlation."""
    noise = rng.standard_normal((n_rows, n_features))
    noise[:, 1:] *= np.sqrt(1.0 - correlation**2)
    return np.ascontiguousarray(lfilter([1.0], [1.0, -correlation], noise, axis=1))


def spaced_truth(rng: np.random.Generator, n_features: int, n_true: int) -> np.ndarray:
    """Evenly spaced coefficients of size 1, with random signs."""
    coef = np.zeros(n_features)
    coef[((np.arange(n_true) + 0.5) * n_features / n_true).astype(int)] = rng.choice(
        [-1, 1], n_true
    )
    return coef


def simulate(
    n_rows: int, n_features: int, n_true: int, correlation: float = 0.5, seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and the true coefficients. The signal has five times the variance of the noise."""
    rng = np.random.default_rng(seed)
    X = correlated_columns(rng, n_rows, n_features, correlation)
    coef = spaced_truth(rng, n_features, n_true)
    return X, X @ coef + np.sqrt(n_true / 5.0) * rng.standard_normal(n_rows), coef


def simulate_sparse(n_rows: int, n_features: int, density: float, n_true: int = 100) -> Dataset:
    rng = np.random.default_rng(0)
    size = int(n_rows * n_features * density)
    where = [rng.integers(length, size=size, dtype=np.int32) for length in (n_rows, n_features)]
    X = sparse.csc_matrix((rng.standard_normal(size), tuple(where)), (n_rows, n_features))
    signal = X @ spaced_truth(rng, n_features, n_true)
    return X, signal + signal.std() / np.sqrt(5.0) * rng.standard_normal(n_rows)


def block_correlated() -> Dataset:
    """120 rows and 1,500 columns, in blocks of 30 with correlation 0.7."""
    rng = np.random.default_rng(0)
    shared = rng.standard_normal((120, 50)).repeat(30, axis=1)
    X = standardised(np.sqrt(0.7) * shared + np.sqrt(0.3) * rng.standard_normal(shared.shape))
    y = X @ spaced_truth(rng, 1_500, 10) + np.sqrt(2.0) * rng.standard_normal(120)
    return X, y - y.mean()


def has_real_data() -> bool:
    return "PIE_SPARSE_DATA" in os.environ


def read_frame(file: str) -> pd.DataFrame:
    path = Path(os.environ["PIE_SPARSE_DATA"], file)
    return pd.read_csv(path, keep_default_na=False, na_values=[""])  # "None" is a level in ames.


def load(name: str) -> Dataset:
    """A real data set of numbers, as stored."""
    if name == "basehock":
        X, y = load_svmlight_file(Path(os.environ["PIE_SPARSE_DATA"], "basehock.svmlight.gz"))
        X = X.tocsc()
        X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
        return X, y
    frame = read_frame(f"{name}.csv.gz")
    return frame.drop(columns="target").to_numpy(float), np.asarray(frame["target"].tolist())


def standardised(X: Any) -> Any:
    """Columns of unit variance, centred if dense, so that all solvers get the same problem."""
    if sparse.issparse(X):
        variances = np.ravel(X.multiply(X).mean(axis=0) - np.square(X.mean(axis=0)))
        scaled = X @ sparse.diags(np.where(variances > 0, variances, 1.0) ** -0.5)
        return sparse.csc_matrix(scaled).sorted_indices()
    spreads = X.std(axis=0)
    return np.ascontiguousarray((X - X.mean(axis=0)) / np.where(spreads > 0, spreads, 1.0))


SIMULATED = {
    "100 x 5,000": lambda: simulate(100, 5_000, 10)[:2],
    "1,000 x 20,000": lambda: simulate(1_000, 20_000, 50)[:2],
    "20,000 x 1,000": lambda: simulate(20_000, 1_000, 50)[:2],
    "sparse 20,000 x 200,000": lambda: simulate_sparse(20_000, 200_000, 0.0005),
}


def shape_names() -> list[str]:
    return [*SIMULATED, *(["riboflavin", "basehock"] if has_real_data() else [])]


def shape(name: str) -> Dataset:
    """One of the regression problems on which speed is measured."""
    X, y = SIMULATED[name]() if name in SIMULATED else load(name)
    return standardised(X), y - y.mean()
