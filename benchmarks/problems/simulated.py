"""Simulated data with a sparse truth, for every kind of model. A quick run shrinks them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness.size import shrunk, sized
from scipy import sparse
from scipy.signal import lfilter
from scipy.special import expit, softmax

from problems.preparation import Dataset, standardised, survival_target

GROUP_SIZE = 5
KINDS_WITH_OUTPUTS = ("multinomial", "several targets")


class Simulation(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    is_true: np.ndarray  # Whether each column has an effect.
    options: dict[str, Any]  # The arguments that make `pie_path` fit this kind of model.


def correlated_columns(
    rng: np.random.Generator, n_rows: int, n_features: int, correlation: float
) -> np.ndarray:
    """Unit-variance Gaussian columns with AR(1) correlation."""
    noise = rng.standard_normal((n_rows, n_features))
    noise[:, 1:] *= np.sqrt(1.0 - correlation**2)
    return np.ascontiguousarray(lfilter([1.0], [1.0, -correlation], noise, axis=1))


def spaced_truth(rng: np.random.Generator, n_features: int, n_true: int) -> np.ndarray:
    """Evenly spaced coefficients of size 1, with random signs."""
    positions = (np.arange(n_true) + 0.5) * n_features / n_true
    coef = np.zeros(n_features)
    coef[positions.astype(int)] = rng.choice([-1, 1], n_true)
    return coef


def simulate(
    n_rows: int, n_features: int, n_true: int, correlation: float = 0.5, seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and the true coefficients. The signal has five times the variance of the noise."""
    n_rows, n_features = shrunk(n_rows), shrunk(n_features)
    rng = np.random.default_rng(seed)
    X = correlated_columns(rng, n_rows, n_features, correlation)
    coef = spaced_truth(rng, n_features, n_true)
    return X, X @ coef + np.sqrt(n_true / 5.0) * rng.standard_normal(n_rows), coef


def simulate_sparse(n_rows: int, n_features: int, density: float, n_true: int = 100) -> Dataset:
    # The columns keep their number of non-zeros when the rows shrink, or most would be empty.
    n_entries = int(n_rows * shrunk(n_features) * density)
    n_rows, n_features = shrunk(n_rows), shrunk(n_features)
    rng = np.random.default_rng(0)
    rows = rng.integers(n_rows, size=n_entries, dtype=np.int32)
    columns = rng.integers(n_features, size=n_entries, dtype=np.int32)
    X = sparse.csc_matrix((rng.standard_normal(n_entries), (rows, columns)), (n_rows, n_features))
    signal = X @ spaced_truth(rng, n_features, n_true)
    return X, signal + signal.std() / np.sqrt(5.0) * rng.standard_normal(n_rows)


def block_correlated() -> Dataset:
    """120 rows and 1,500 columns, in blocks of 30 with correlation 0.7."""
    rng = np.random.default_rng(0)
    shared = rng.standard_normal((shrunk(120), sized(50, quick=3))).repeat(30, axis=1)
    X = standardised(np.sqrt(0.7) * shared + np.sqrt(0.3) * rng.standard_normal(shared.shape))
    y = X @ spaced_truth(rng, X.shape[1], 10) + np.sqrt(2.0) * rng.standard_normal(len(X))
    return X, y - y.mean()


def _targets_by_loss(rng: np.random.Generator, z: np.ndarray) -> dict[str, np.ndarray]:
    """A target for each loss of one output, given the linear predictor."""
    mean = np.exp(0.25 * z)
    event_times = rng.exponential(np.exp(-0.5 * z))
    censoring_times = rng.exponential(3.0, z.size)
    return {
        "huber": z + rng.standard_t(3, z.size),
        "logistic": 1.0 * (rng.random(z.size) < expit(z)),
        "poisson": 1.0 * rng.poisson(2.0 * mean),
        "gamma": rng.gamma(3.0, mean / 3.0),
        # A compound Poisson sum of exponentials, which has power 1.5.
        "tweedie": rng.gamma(rng.poisson(4.0 * np.sqrt(mean)), np.sqrt(mean) / 4.0),
        "cox": survival_target(
            np.minimum(event_times, censoring_times), event_times < censoring_times
        ),
    }


def draw(kind: str, n_rows: int, n_features: int, seed: int = 0, n_outputs: int = 4) -> Simulation:
    """Ten true features or groups, among columns with AR(1) correlation 0.5.

    `kind` is a loss, "grouped" or "several targets".
    """
    n_rows, n_features = shrunk(n_rows), shrunk(n_features)
    rng = np.random.default_rng(seed)
    X = correlated_columns(rng, n_rows, n_features, 0.5)
    coef = spaced_truth(rng, n_features, 10)
    noise = rng.standard_normal(n_rows)
    if kind == "grouped":
        coef = spaced_truth(rng, n_features // GROUP_SIZE, 10).repeat(GROUP_SIZE)
        coef *= rng.choice([-1, 1], n_features) / np.sqrt(GROUP_SIZE)
        groups = np.arange(n_features) // GROUP_SIZE
        return Simulation(X, X @ coef + 1.4 * noise, coef != 0, {"feature_groups": groups})
    if kind in KINDS_WITH_OUTPUTS:
        z = X @ (coef[:, None] * rng.choice([-1, 1], (n_features, n_outputs)))
        if kind == "several targets":
            y = z + 3.0 * rng.standard_normal(z.shape)
            return Simulation(X, y, coef != 0, {"shared_support": True})
        y = (softmax(0.5 * z, axis=1).cumsum(axis=1) < rng.random((n_rows, 1))).sum(axis=1)
        return Simulation(X, y, coef != 0, {"shared_support": True, "loss": kind})
    return Simulation(X, _targets_by_loss(rng, X @ coef)[kind], coef != 0, {"loss": kind})


def additive_table(
    n_rows: int, n_variables: int, seed: int, curved: bool = True, skewed: bool = False
) -> tuple[pd.DataFrame, np.ndarray]:
    """Every fifth variable is a factor of eight levels. Four numbers and one factor have effects.

    The signal has twice the variance of the noise. The sizes are not shrunk.
    """
    rng = np.random.default_rng(seed)
    X = correlated_columns(rng, n_rows, n_variables, 0.5)
    X = np.exp(X) if skewed else X
    levels = rng.integers(8, size=X.shape)
    shapes = (np.sin, np.abs, np.tanh, np.positive) if curved else (np.positive,) * 4
    terms = [shape(2.0 * X[:, 2 * k + k // 2]) for k, shape in enumerate(shapes)]
    terms.append(rng.standard_normal(8)[levels[:, 4]])
    signal = sum(term / term.std() for term in terms)
    columns = {
        f"x{j}": np.array(list("abcdefgh"))[levels[:, j]] if j % 5 == 4 else X[:, j]
        for j in range(n_variables)
    }
    return pd.DataFrame(columns), signal + signal.std() / np.sqrt(2.0) * rng.standard_normal(n_rows)
