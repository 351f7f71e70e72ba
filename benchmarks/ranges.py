"""Grids on which different penalties cover the same range of model sizes."""

from typing import Any

import numpy as np

from pie_sparse import pie_path


def largest_size(X: Any) -> int:
    return min(X.shape[0] // 2, 500)


def grid(
    X: Any, y: np.ndarray, size: int, n_alphas: int = 100, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Alphas and sigmas, even in log threshold, from the empty model to one of about `size`."""
    options = {"fit_intercept": False, "standardize": False, **options}
    survey = pie_path(X, y, alphas=300, eps=1e-4, max_features=size, **options)
    eps = 1e-4 ** ((survey.alphas.size - 1) / 299)
    path = pie_path(X, y, alphas=n_alphas, eps=eps, max_features=X.shape[1], **options)
    return path.alphas, path.sigmas


def lasso_slopes(X: Any, y: np.ndarray, size: int, n_alphas: int = 100, **options: Any) -> Any:
    alphas, sigmas = grid(X, y, size, n_alphas, sigma=1e9, **options)
    return alphas / sigmas
