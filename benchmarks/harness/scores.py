"""Objectives, held-out losses and support recovery, computed alike for every solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logit, logsumexp

# The mean loss, from the targets and the linear predictor.
Loss = Callable[[Any, np.ndarray], float]
# The penalty of each coefficient, from its absolute value.
Penalty = Callable[[np.ndarray], np.ndarray]

# Each row's loss in the training objective. Classes are -1 and 1.
ROW_LOSSES = {
    "squared_error": lambda y, z: 0.5 * (y - z) ** 2,
    "squared_hinge": lambda y, z: np.maximum(1.0 - y * z, 0.0) ** 2,
    "hinge": lambda y, z: np.maximum(1.0 - y * z, 0.0),
    "logistic": lambda y, z: np.logaddexp(0.0, -y * z),
}


def pie(alphas: Any, sigmas: Any) -> Penalty:
    return lambda sizes: -alphas * np.expm1(-sizes / sigmas)


def objectives(
    X: Any,
    y: np.ndarray,
    coefs: np.ndarray,
    penalty: Penalty,
    loss: str = "squared_error",
    intercepts: Any = 0.0,
) -> np.ndarray:
    """The objective of each column of `coefs`."""
    used = np.flatnonzero(coefs.any(axis=1))
    z = X[:, used] @ coefs[used] + intercepts
    return ROW_LOSSES[loss](y[:, None], z).mean(axis=0) + penalty(np.abs(coefs[used])).sum(axis=0)


def squared_error(y: np.ndarray, z: np.ndarray) -> float:
    return float(np.mean((y - z) ** 2))


def log_loss(y: np.ndarray, z: np.ndarray) -> float:
    """The mean log loss, for classes that are numbered from 0."""
    z = np.c_[np.zeros(len(z)), z] if z.ndim == 1 else z
    return float(np.mean(logsumexp(z, axis=1) - z[np.arange(y.size), y.astype(int)]))


def clipped_log_loss(y: np.ndarray, z: np.ndarray) -> float:
    """The log loss of two classes, with probabilities kept 1e-5 from 0 and 1 as in `cv.glmnet`."""
    limit = -logit(1e-5)
    return log_loss(y, np.clip(z, -limit, limit))


def support_f1(kept: np.ndarray, is_true: np.ndarray) -> float:
    return 2.0 * np.count_nonzero(kept & is_true) / (kept.sum() + is_true.sum())
