"""Choosing among scored candidates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from .._estimators.diagnostics import warn
from .._kernels.compile import Indices, Vector
from .._path.grid import Grid
from .tuned import Candidate

# Scores tie if they differ by this share of the best, or by rounding in their range.
TIE, ROUNDING = 1e-9, 1e-14
# The width of the smoothing, in the logarithm of the threshold.
SMOOTHING = 0.2


def sparsest_within(
    scores: Vector, margin: float, sizes: Indices, allowed: NDArray[np.bool_]
) -> int:
    """Of the smallest models that score within `margin` of the best, the first best."""
    usable = allowed & np.isfinite(scores)
    if not usable.any():
        raise ValueError(
            "scoring gave no finite score. Use larger test folds: R2 needs two rows in each, and "
            "AUC both classes."
        )
    tie = TIE * abs(scores[usable].max()) + ROUNDING * np.ptp(scores[usable])
    close = usable & (scores >= scores[usable].max() - margin - tie)
    close &= sizes == sizes[close].min()
    return int(np.argmax(close & (scores >= scores[close].max() - tie)))


def adaptive_twin(results: dict[str, Any], row: int) -> int:
    """The adaptive start's candidate that ties with this one, as far as the solvers can tell."""
    if "param_init_strategy" not in results:
        return row
    scores, sizes = results["mean_test_score"], results["n_features"]
    twins = np.isclose(scores, scores[row], 1e-6, 0.0) & (sizes == sizes[row])
    twins &= results["param_init_strategy"] == "adaptive"
    return row if twins[row] or not twins.any() else int(twins.argmax())


def smoothed(scores: Vector, candidates: Sequence[Candidate], grid: Grid) -> Vector:
    """Average each score with those at nearby thresholds of the same automatic chain."""
    if grid.alphas is not None or grid.size == 1:
        return scores
    width = SMOOTHING * (grid.size - 1) / -np.log(grid.eps)
    starts = [index for index, candidate in enumerate(candidates) if candidate.position == 0]
    chains = np.split(scores, starts[1:])
    return np.concatenate([gaussian_filter1d(chain, width, mode="nearest") for chain in chains])


def warn_at_edge(
    name: str, candidates: Sequence[Candidate], scores: Vector, index: int, grid: Grid
) -> None:
    """Warn if the best score is on the grid's edge, and was still rising towards it."""
    best = candidates[index]
    finite = scores[np.isfinite(scores)]
    # What the score must have gained on the way there: for a loss, about a hundredth of it.
    noticeable = 0.01 * min(np.ptp(finite), abs(scores[index]))
    own = {
        (other.chain, other.position): score
        for other, score in zip(candidates, scores.tolist(), strict=True)
        if other.plan is best.plan
    }

    def rose_from(chain: int, position: int) -> bool:
        return scores[index] - own.get((chain, position), np.inf) > noticeable

    stride, remedy = max(grid.size // 10, 1), None
    if best.position == grid.size - 1 and best.penalty.alpha:
        if rose_from(best.chain, best.position - stride):
            way = "Lower eps" if grid.alphas is None else "Add lower alphas"
            remedy = f"the lowest alpha, {best.penalty.alpha:.3g}. {way}"
    elif best.position == 0 and best.features.size and rose_from(best.chain, stride):
        remedy = f"the highest alpha, {best.penalty.alpha:.3g}. Add higher alphas"
    # Outside these concavities the penalty is as good as the Lasso's, or best subset's.
    concavity, last = best.concavity, len(grid.families) - 1
    if remedy is None and last > 1 and best.chain in (0, last):
        inner = 1 if best.chain == 0 else last - 1
        rival = max(score for (chain, _), score in own.items() if chain == inner)
        can_widen = concavity > 0.05 if best.chain == 0 else concavity < 2.0
        if can_widen and scores[index] - rival > noticeable:
            end, way = ("lowest", "larger") if best.chain == 0 else ("highest", "smaller")
            remedy = f"the {end} concavity, {concavity:.3g}. Widen concavities, or add {way} sigmas"
    if remedy:
        warn(f"{name}'s best model is on the grid's edge, at {remedy} to look for a better one.")
