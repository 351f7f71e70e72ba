"""Sparse truths for every kind of model."""

from typing import Any, NamedTuple

import numpy as np
from datasets import correlated_columns, spaced_truth
from scipy.special import expit, softmax

GROUP_SIZE, N_OUTPUTS = 5, 4


class Simulation(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    is_true: np.ndarray  # For each column.
    options: dict[str, Any]  # For `pie_path`.


def survival_target(times: Any, events: Any) -> np.ndarray:
    return np.rec.fromarrays([np.asarray(events, bool), times], names="event,time").view(np.ndarray)


def draw(
    kind: str, n_rows: int, n_features: int, seed: int = 0, n_outputs: int = N_OUTPUTS
) -> Simulation:
    """Ten true features or groups, among columns with AR(1) correlation 0.5."""
    rng = np.random.default_rng(seed)
    X = correlated_columns(rng, n_rows, n_features, 0.5)
    coef, noise = spaced_truth(rng, n_features, 10), rng.standard_normal(n_rows)
    if kind == "grouped":
        coef = spaced_truth(rng, n_features // GROUP_SIZE, 10).repeat(GROUP_SIZE)
        coef *= rng.choice([-1, 1], n_features) / np.sqrt(GROUP_SIZE)
        groups = np.arange(n_features) // GROUP_SIZE
        return Simulation(X, X @ coef + 1.4 * noise, coef != 0, {"feature_groups": groups})
    if kind in ("several targets", "multinomial"):
        z = X @ (coef[:, None] * rng.choice([-1, 1], (n_features, n_outputs)))
        if kind == "several targets":
            y = z + 3.0 * rng.standard_normal(z.shape)
            return Simulation(X, y, coef != 0, {"shared_support": True})
        y = (softmax(0.5 * z, axis=1).cumsum(axis=1) < rng.random((n_rows, 1))).sum(axis=1)
        return Simulation(X, y, coef != 0, {"shared_support": True, "loss": kind})
    z = X @ coef
    mean = np.exp(0.25 * z)
    times, ends = rng.exponential(np.exp(-0.5 * z)), rng.exponential(3.0, n_rows)
    targets = {
        "huber": z + rng.standard_t(3, n_rows),
        "logistic": 1.0 * (rng.random(n_rows) < expit(z)),
        "poisson": 1.0 * rng.poisson(2.0 * mean),
        "gamma": rng.gamma(3.0, mean / 3.0),
        # A compound Poisson sum of exponentials, which has power 1.5.
        "tweedie": rng.gamma(rng.poisson(4.0 * np.sqrt(mean)), np.sqrt(mean) / 4.0),
        "cox": survival_target(np.minimum(times, ends), times < ends),
    }
    return Simulation(X, targets[kind], coef != 0, {"loss": kind})


def support_f1(kept: np.ndarray, is_true: np.ndarray) -> float:
    return 2.0 * np.count_nonzero(kept & is_true) / (kept.sum() + is_true.sum())
