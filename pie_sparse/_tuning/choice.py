"""Choosing among scored candidates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from .._arrays import Indices, Vector
from .._checks import check_count
from .._models.diagnostics import JUMPS, warn
from .base import Candidate
from .scoring import standard_error

RULES = ("min", "1se", "paired")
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


def _adaptive_twin(results: dict[str, Any], row: int, allowed: NDArray[np.bool_]) -> int:
    """The adaptive start's candidate that ties with this one, as far as the solvers can tell."""
    if "param_init_strategy" not in results:
        return row
    scores, sizes = results["mean_test_score"], results["n_features"]
    twins = np.isclose(scores, scores[row], 1e-6, 0.0) & (sizes == sizes[row])
    twins &= allowed & (results["param_init_strategy"] == "adaptive")
    return row if twins[row] or not twins.any() else int(twins.argmax())


def allowed_by(results: dict[str, Any], max_features: Any, max_fdr: Any) -> NDArray[np.bool_]:
    sizes = results["n_features"]
    allowed = sizes <= (
        np.inf if max_features is None else check_count("max_features", max_features, least=0)
    )
    if not allowed.any():
        raise ValueError(
            f"No candidate has at most max_features={max_features} features; the smallest "
            f"has {sizes.min()}. Raise max_features, or the largest of alphas."
        )
    if max_features and sizes.any() and not sizes[allowed].any():
        warn(
            f"Only the empty model has at most max_features={max_features} features; the "
            f"next has {sizes[sizes > 0].min()}. Use more alphas or raise max_features.{JUMPS}"
        )
    if max_fdr is not None and not (allowed := allowed & (results["fdr"] <= max_fdr)).any():
        raise ValueError(
            f"No candidate has a false discovery rate of at most max_fdr={max_fdr}. Raise it or "
            "the "
            "largest of alphas. A guided candidate has no such rate."
        )
    return allowed


def choose_by_rule(
    results: dict[str, Any], allowed: NDArray[np.bool_], repeats: float, n_free: int
) -> dict[str, int]:
    """Each rule's row of the results. A row of the data was tested `repeats` times, and the
    empty model has `n_free` features."""
    smooth, scores, sizes = (
        results[key] for key in ("smoothed_test_score", "mean_test_score", "n_features")
    )
    best = sparsest_within(scores, 0.0, sizes, allowed)
    # The very best score owes something to luck, so "min" takes the smoothed peak, or else the
    # sparsest model that ties with it.
    peak = sparsest_within(np.where(np.isfinite(smooth), smooth, scores), 0.0, sizes, allowed)
    chosen = sparsest_within(-np.abs(scores - scores[peak]), 0.0, sizes, allowed)
    margin = max(results["sem_test_score"][best], scores[best] - scores[chosen])
    by_fold = np.transpose([values for key, values in results.items() if key.startswith("split")])
    gaps = np.where(np.isfinite(scores)[:, None], by_fold[best] - by_fold, 0.0)
    is_close = allowed & (gaps.mean(axis=1) <= 0.5 * standard_error(gaps, repeats))
    is_close &= (sizes > n_free) | (sizes[best] <= n_free)
    rows = {
        "min": chosen,
        "1se": sparsest_within(scores, margin, sizes, allowed),
        "paired": sparsest_within(scores, np.inf, sizes, is_close),
    }
    return {rule: _adaptive_twin(results, row, allowed) for rule, row in rows.items()}


def smoothed(scores: Vector, candidates: Sequence[Candidate]) -> Vector:
    """Average each score with those at nearby thresholds of the same automatic chain."""
    starts, chains = [row for row, each in enumerate(candidates) if each.position == 0], []
    for start, chain in zip(starts, np.split(scores, starts[1:]), strict=True):
        grid = candidates[start].plan.grid
        if grid.alphas is None and grid.size > 1:
            chain = gaussian_filter1d(
                chain, SMOOTHING * (grid.size - 1) / -np.log(grid.eps), mode="nearest"
            )
        chains.append(chain)
    return np.concatenate(chains)


def warn_at_edge(name: str, candidates: Sequence[Candidate], scores: Vector, index: int) -> None:
    """Warn if the best score is on the grid's edge, and was still rising towards it."""
    best, grid = candidates[index], candidates[index].plan.grid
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
