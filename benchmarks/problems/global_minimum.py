"""Small problems whose global minimum can be found by trying every support."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from harness.size import sized
from numba import njit

from pie_sparse import prox_threshold
from problems.preparation import standardised
from problems.simulated import correlated_columns

N_ROWS = 30
N_FEATURES = sized(12, quick=6)


class SmallProblem(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    alpha: float
    sigma: float


def small_problems(count: int) -> Iterator[SmallProblem]:
    """Problems with correlation up to 0.95, concavity 0.3 to 30, and 2 to 6 true features."""
    settings = itertools.cycle(itertools.product((0.5, 0.8, 0.9, 0.95), (0.3, 1, 3, 10, 30)))
    for seed in range(count):
        correlation, concavity = next(settings)
        rng = np.random.default_rng(seed)
        X = standardised(correlated_columns(rng, N_ROWS, N_FEATURES, correlation))
        true = rng.choice(N_FEATURES, rng.integers(2, 7), replace=False)
        y = X[:, true] @ rng.standard_normal(true.size) + 0.5 * rng.standard_normal(N_ROWS)
        y -= y.mean()
        threshold = np.abs(X.T @ y).max() / N_ROWS * 10 ** rng.uniform(-1.5, -0.5)
        sigma = float(threshold / prox_threshold(concavity, 1.0))
        yield SmallProblem(X, y, concavity * sigma**2, sigma)


def _least_change(gram: np.ndarray, linear: np.ndarray, alpha: float, sigma: float) -> float:
    """The least objective over all supports, minus the empty model's."""
    best = 0.0
    for code in range(1, 2**N_FEATURES):
        support = np.array([j for j in range(N_FEATURES) if code >> j & 1])
        block = gram[support][:, support]
        right = linear[support]
        inverse = np.linalg.inv(block)
        # Run IRL1 on this support, starting from least squares.
        coef = inverse @ right
        flips = 0
        for _ in range(500):
            new = inverse @ (right - np.sign(coef) * alpha / sigma * np.exp(-np.abs(coef) / sigma))
            flips += (new * coef < 0.0).any()
            change = np.abs(new - coef).max()
            coef = new
            # A sign that keeps flipping marks a minimum with a zero, which a smaller support finds.
            if change < 1e-8 or flips > 3:
                break
        penalty = -alpha * np.expm1(-np.abs(coef) / sigma).sum()
        best = min(best, 0.5 * coef @ block @ coef - right @ coef + penalty)
    return best


# For a quick run's few supports, compiling would take far longer than running.
_least_change = sized(njit(_least_change), quick=_least_change)


def least_objective(problem: SmallProblem) -> float:
    X, y, alpha, sigma = problem
    return 0.5 * np.mean(y**2) + _least_change(X.T @ X / y.size, X.T @ y / y.size, alpha, sigma)
