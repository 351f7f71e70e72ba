"""The problems on which speed and work are measured, and the grids of their paths.

Each solver gets a grid of its own, so that different penalties cover the same range of model sizes.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from harness.runs import Runner
from harness.size import sized

from pie_sparse import pie_path
from problems.preparation import Dataset, standardised
from problems.real import available, load
from problems.simulated import GROUP_SIZE, Simulation, simulate, simulate_sparse

# A path's alphas and sigmas.
Grid = tuple[np.ndarray, np.ndarray]

SIMULATED = {
    "100 x 5,000": lambda: simulate(100, 5_000, 10)[:2],
    "1,000 x 20,000": lambda: simulate(1_000, 20_000, 50)[:2],
    "20,000 x 1,000": lambda: simulate(20_000, 1_000, 50)[:2],
    "sparse 20,000 x 200,000": lambda: simulate_sparse(20_000, 200_000, 0.0005),
}
REGRESSIONS = (*SIMULATED, *available("riboflavin", "basehock"))
# The two paths that are timed on each regression problem, by what each holds fixed.
FAMILIES = {"sigma 1": {"sigma": 1.0}, "concavity 1": {"concavity": 1.0}}
# The models other than least squares, and the numbers of rows and columns that they are timed on.
MODEL_KINDS = ("logistic", "poisson", "cox", "grouped", "multinomial", "several targets")
MODEL_SHAPES = ((500, 2_000), (5_000, 300))

# All solvers get centred or sparse data of unit variance, and fit no intercept.
our_path = partial(pie_path, fit_intercept=False)


def regression(name: str) -> Dataset:
    """One of `REGRESSIONS`, standardised and with a centred target."""
    X, y = SIMULATED[name]() if name in SIMULATED else load(name)
    return standardised(X), y - y.mean()


def two_classes(name: str) -> Dataset:
    """A real data set or "1,000 x 2,000", standardised and with the labels -1 and 1."""
    X, y = simulate(1_000, 2_000, 50)[:2] if name == "1,000 x 2,000" else load(name)
    return standardised(X), np.where(y > y.mean(), 1.0, -1.0)


def largest_size(X: Any) -> int:
    """The number of features at which a regression path ends."""
    return min(X.shape[0] // 2, sized(500, quick=20))


def grid(X: Any, y: np.ndarray, size: int, n_alphas: int = 100, **options: Any) -> Grid:
    """Alphas and sigmas, even in log threshold, from the empty model to one of about `size`."""
    options = {"fit_intercept": False, "standardize": False, **options}
    n_alphas = sized(n_alphas, quick=min(n_alphas, 4))
    survey = pie_path(X, y, alphas=300, eps=1e-4, max_features=size, **options)
    eps = 1e-4 ** ((survey.alphas.size - 1) / 299)
    path = pie_path(X, y, alphas=n_alphas, eps=eps, max_features=X.shape[1], **options)
    return path.alphas, path.sigmas


@cache
def family_grids(name: str) -> dict[str, Grid]:
    """The grid of each of `FAMILIES` on one of `REGRESSIONS`."""
    X, y = regression(name)
    return {label: grid(X, y, largest_size(X), **fixed) for label, fixed in FAMILIES.items()}


def lasso_strengths(
    X: Any, y: np.ndarray, size: int, n_alphas: int = 100, **options: Any
) -> np.ndarray:
    """The Lasso's alphas, from the empty model to one of about `size`."""
    alphas, sigmas = grid(X, y, size, n_alphas, sigma=1e9, **options)
    return alphas / sigmas


LONE_FITS = ("100 x 20", *REGRESSIONS)


def lone_fit(name: str) -> tuple[Any, np.ndarray, float]:
    """X and y of one of `LONE_FITS`, and the Lasso's alpha at a fifth of the largest size."""
    X, y = simulate(100, 20, 5)[:2] if name == "100 x 20" else regression(name)
    return X, y, lasso_strengths(X, y, largest_size(X) // 5, n_alphas=2)[-1]


def model_path(data: Simulation, n_columns: int = 100, n_alphas: int = 100) -> Runner:
    """The call that fits a path from the empty model to one with about `n_columns` columns."""
    X, y, _, options = data
    n_columns = sized(n_columns, quick=10)
    size = n_columns // GROUP_SIZE if "feature_groups" in options else n_columns
    alphas, _ = grid(X, y, size, n_alphas, fit_intercept=True, **options)
    return partial(pie_path, X, y, alphas=alphas, standardize=False, **options)
