"""The first selection: a model's *firm* features are those that stand out from its search.

A model that is tuned to predict also has features that only fit this sample's noise. As controls
they would shrink both the estimates and their errors.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import f as fisher

from .._arrays import Indices, Vector
from .refit import Refit
from .sample import Sample

# The expected number of features that would pass for firm, if all that the model left were noise.
FALSE_CONTROLS = 0.2
# With this many informative rows for each column, a search cannot fit enough noise to matter.
AMPLE_ROWS = 10.0
# Features join in batches that add this share to the columns, so a long model needs few refits.
GROWTH = 0.125


def strongest_first(
    sample: Sample, chosen: Indices, feature_of: Indices, coef: Vector
) -> list[Indices]:
    """The columns `chosen`, by feature, in order of the spread of each feature's term."""
    terms = sample.centred(sample.values(chosen), sample.weights) * coef[chosen]
    features = [feature_of[chosen] == each for each in np.unique(feature_of[chosen])]
    features.sort(key=lambda is_own: -sample.weights @ terms[:, is_own].sum(axis=1) ** 2)
    return [chosen[is_own] for is_own in features]


def firm_columns(
    refit: Callable[[Indices, Vector], Refit],
    start: Vector,
    forced: Indices,
    ranked: list[Indices],
    n_searched: int,
) -> Indices:
    """`forced`, and the head of `ranked` whose evidence most exceeds the price of the search.

    Adding up the evidence lets many equal effects pass together, although each is faint while the
    others count as noise. `refit` takes columns, and a predictor such as `start`.
    """
    n_left = n_searched - sum(map(len, ranked))
    last = refit(forced, start)
    # A search that has left nothing out has not picked among the noise.
    if not n_left or last.sandwich.n_informative >= AMPLE_ROWS * n_searched:
        return np.sort(np.concatenate([forced, *ranked]))
    price = math.log(n_left / FALSE_CONTROLS)
    firm = columns = forced
    surplus = 0.0  # Since `firm` last grew.
    for batch in _batches(ranked, forced.size):
        columns = np.sort(np.concatenate([columns, *batch]))
        larger = refit(columns, last.predictor)
        if larger.sandwich.residual_df < 1.0:
            break
        # The features of a batch could have come in any order.
        surplus += _evidence(last, larger) - len(batch) * price + math.lgamma(len(batch) + 1)
        if surplus > 0.0:
            firm, surplus = columns, 0.0
        last = larger
    return firm


def _batches(ranked: list[Indices], n_columns: int) -> Iterator[list[Indices]]:
    batch: list[Indices] = []
    for columns in ranked:
        batch.append(columns)
        if (size := sum(map(len, batch))) >= GROWTH * n_columns or columns is ranked[-1]:
            yield batch
            batch, n_columns = [], n_columns + size


def _evidence(smaller: Refit, larger: Refit) -> float:
    """Minus the logarithm of the p-value of an F test between two nested refits."""
    sample, sandwich = larger.sample, larger.sandwich
    df = max(smaller.sandwich.residual_df - sandwich.residual_df, 1.0)
    dispersion = sandwich.dispersion * sample.counts.sum() / sandwich.residual_df
    # Classes and events have a dispersion of 1, which a refit that nearly separates would hide.
    # A regression's has the unit of y, also for Poisson rates, and only must not be mere rounding.
    least = (1e-6 * sample.scale) ** 2 if larger.loss.task == "regression" else 1.0
    noise = max(dispersion, least) * (sample.weights @ sandwich.shares)
    statistic = 2.0 * (smaller.objective - larger.objective) / noise / df
    return -float(fisher.logsf(statistic, df, sandwich.residual_df))
