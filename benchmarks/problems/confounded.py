"""Data on which selection drops weak features whose neighbours we then ask about."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from harness.size import sized
from scipy.special import expit

from problems.preparation import survival_target
from problems.simulated import correlated_columns

EFFECTS = {10: 0.5, 11: 0.12, 50: 0.15, 52: 0.15, 120: -0.5, 160: 0.3}
STRONG, WEAK, NULL = 10, 11, 51
WIDE = ("wide", "shared")
# The multiple of `EFFECTS` for each loss, which makes the weak ones about equally hard to find.
LOSSES = {
    "squared_error": 1.0,
    "huber": 1.0,
    "logistic": 2.0,
    "poisson": 0.7,
    "gamma": 0.7,
    "tweedie": 0.7,
    "cox": 1.0,
}


class Confounded(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    effects: dict[tuple[str, str], float]  # By feature and level.
    named: list[str]  # Their rows are a strong effect, a weak one, and none.


def _target(rng: np.random.Generator, loss: str, z: np.ndarray) -> np.ndarray:
    mean = np.exp(z)
    times, censoring_times = rng.exponential(1.0 / mean), rng.exponential(3.0, z.size)
    return {
        "squared_error": z + rng.standard_normal(z.size),
        "huber": z + rng.standard_t(3, z.size),
        "logistic": 1.0 * (rng.random(z.size) < expit(z)),
        "poisson": 1.0 * rng.poisson(mean * rng.gamma(4.0, 0.25, z.size)),  # Overdispersed.
        "gamma": rng.gamma(2.0, mean / 2.0),
        "tweedie": rng.gamma(rng.poisson(2.0 * np.sqrt(mean)), np.sqrt(mean) / 2.0),
        "cox": survival_target(np.minimum(times, censoring_times), times < censoring_times),
    }[loss]


def confounded(loss: str, design: str, seed: int) -> Confounded:
    """400 rows and 200 columns with AR(1) correlation 0.6. The null lies between two weak ones.

    In the design "levels" the null is cut into its quartiles. Against the lowest, the others have
    the strong effect, the weak one and none. "wide" has 150 rows and 1,500 columns, and so has
    "shared", in which half of each column's variance is common to all.
    """
    rng = np.random.default_rng(seed)
    n_rows, n_columns = (150, 1_500) if design in WIDE else (400, 200)
    columns = correlated_columns(rng, n_rows, n_columns, 0.6)
    if design == "shared":
        columns = (columns + rng.standard_normal((n_rows, 1))) / np.sqrt(2.0)
    coef = np.zeros(n_columns)
    coef[list(EFFECTS)] = LOSSES[loss] * np.array(list(EFFECTS.values()))
    X = pd.DataFrame(columns).add_prefix("x")
    effects = {(name, ""): value for name, value in zip(X, coef, strict=True)}
    z, named = columns @ coef, list(X.columns[[STRONG, WEAK, NULL]])
    if design == "levels":
        named = named[-1:]
        X[named[0]] = factor = pd.qcut(columns[:, NULL], 4, labels=list("abcd"))
        values = np.r_[0.0, coef[[STRONG, WEAK, NULL]]]
        effects |= {(named[0], level): value for level, value in zip("abcd", values, strict=True)}
        z += values[factor.codes]
    shown = sized(X.columns, quick=X.columns[sorted({*EFFECTS, NULL, 0, 1})])
    return Confounded(X[shown], _target(rng, loss, z), effects, named)
