"""Choosing among scored candidates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from .._arrays import Indices, Matrix, Vector
from .._checks import check_count
from .._losses.loss import Loss
from .._models.diagnostics import HINGE_ADVICE
from .._path.ends import how_to_make_room
from .._warnings import warn
from .candidates import Candidates, PathRows
from .scores import standard_error

RULES = ("min", "1se", "paired")
# Scores tie if they differ by this share of their size.
TIE = 1e-9
# The solvers' tolerance can move a score by this share.
SOLVERS_TIE = 1e-6
# A constant can swell a score, so its size counts only up to this multiple of `_gain`.
MOST_GAINS = 1e3
ROUNDING = 1e-14
# A standard error swamps the scores if it is this many times their range.
SWAMPING = 10.0
# The width of the smoothing, in the logarithm of the threshold.
SMOOTHING = 0.2

Mask = NDArray[np.bool_]
Results = dict[str, Any]


def _gain(scores: Vector, sizes: Indices) -> float:
    """The best score less that of the smallest models.

    Neither a constant in all the scores nor a disastrous candidate changes it.
    """
    return scores.max() - scores[sizes == sizes.min()].max()


def sparsest_within(scores: Vector, margin: float, sizes: Indices, allowed: Mask) -> int:
    """Of the smallest models that score within `margin` of the best, the one that scores best."""
    usable = allowed & np.isfinite(scores)
    if not usable.any():
        raise ValueError(
            "scoring gave no finite score. Use larger test folds: R2 needs two rows in each, and "
            "AUC both classes."
        )
    best = scores[usable].max()
    gain = _gain(scores[usable], sizes[usable])
    tie = TIE * min(abs(best), MOST_GAINS * gain) + ROUNDING * (abs(best) + gain)
    close = usable & (scores >= best - margin - tie)
    close &= sizes == sizes[close].min()
    return int(np.argmax(close & (scores >= scores[close].max() - tie)))


def allowed_by(
    results: Results, max_features: Any, max_fdr: Any, n_unpenalised: int, loss: Loss
) -> Mask:
    """The candidates that meet both limits. It is an error if none does."""
    sizes = results["n_features"]
    allowed = np.ones(sizes.size, bool)
    if max_features is not None:
        allowed = sizes <= check_count("max_features", max_features, least=0)
    if not allowed.any():
        raise ValueError(
            f"No candidate has at most max_features={max_features} features; the smallest "
            f"has {sizes.min()}. {how_to_make_room(max_features, n_unpenalised)}"
        )
    is_larger = sizes > n_unpenalised
    has_room = max_features is not None and max_features > n_unpenalised
    if has_room and is_larger.any() and not is_larger[allowed].any():
        smallest = "model of the unpenalised features" if n_unpenalised else "empty model"
        advice = "" if loss.is_smooth else f" {HINGE_ADVICE}"
        warn(
            f"Only the {smallest} has at most max_features={max_features} features; the next has "
            f"{sizes[is_larger].min()}. Use more alphas or raise max_features.{advice}"
        )
    if max_fdr is not None:
        allowed &= results["fdr"] <= max_fdr
    if not allowed.any():
        raise ValueError(
            f"No candidate has a false discovery rate of at most max_fdr={max_fdr}. Raise it or "
            "the largest of alphas. A guided candidate has no such rate."
        )
    return allowed


def choose_by_rule(
    results: Results, allowed: Mask, repeats: float, n_unpenalised: int
) -> dict[str, int]:
    """The row of the results that each rule chooses.

    Each row of the data was tested `repeats` times, and even the empty model has the unpenalised
    features.
    """
    scores, sizes = results["mean_test_score"], results["n_features"]
    smooth: Vector = results["smoothed_test_score"]
    best = sparsest_within(scores, 0.0, sizes, allowed)
    # The very best score owes something to luck, so "min" takes the smoothed peak, or else the
    # sparsest model that ties with it.
    peak = sparsest_within(np.where(np.isfinite(smooth), smooth, scores), 0.0, sizes, allowed)
    chosen = sparsest_within(-np.abs(scores - scores[peak]), 0.0, sizes, allowed)
    margin = max(results["sem_test_score"][best], scores[best] - scores[chosen])
    by_fold = _by_fold(results)
    gaps = np.where(np.isfinite(scores)[:, None], by_fold[best] - by_fold, 0.0)
    is_close = allowed & (gaps.mean(axis=1) <= 0.5 * standard_error(gaps, repeats))
    is_close &= (sizes > n_unpenalised) | (sizes[best] <= n_unpenalised)
    is_close[chosen] = True  # The smoothed peak can be sparser than all that are close to the best.
    rows = {
        "min": chosen,
        "1se": sparsest_within(scores, margin, sizes, allowed),
        "paired": sparsest_within(scores, np.inf, sizes, is_close),
    }
    return {rule: _preferring_adaptive(results, row, allowed) for rule, row in rows.items()}


def _by_fold(results: Results) -> Matrix:
    return np.transpose([values for key, values in results.items() if key.startswith("split")])


def warn_if_scores_are_swamped(
    results: Results, allowed: Mask, rule: str, row: int, repeats: float
) -> None:
    """Warn if a part of the scores that no model changes has made the rule choose this row."""
    scores, sizes = results["mean_test_score"], results["n_features"]
    is_finite = np.isfinite(scores)
    best = sparsest_within(scores, 0.0, sizes, allowed)
    spread = np.ptp(scores[is_finite])
    cause = "A few huge values in y, such as codes for a missing one, do that: drop those rows"
    if spread <= ROUNDING * abs(scores[best]) and np.ptp(sizes[is_finite]) > 1:
        warn(
            f"All the candidates score {scores[best]:.3g}, so the smallest was chosen. {cause}. "
            "Otherwise use a scoring that can tell them apart, such as None."
        )
    elif rule == "1se" and results["sem_test_score"][best] > SWAMPING * spread:
        by_fold = _by_fold(results)
        gaps = by_fold[best] - by_fold[row]
        if gaps.mean() > 3.0 * standard_error(gaps, repeats) + ROUNDING * abs(scores[best]):
            warn(
                "rule='1se' chose a model that the best clearly beats, because the folds' scores "
                f"differ far more than the candidates'. {cause}, or use rule='paired'."
            )


def _preferring_adaptive(results: Results, row: int, allowed: Mask) -> int:
    """This row, or one with the adaptive start that ties with it as far as the solvers can tell."""
    if "param_init_strategy" not in results:
        return row
    scores, sizes = results["mean_test_score"], results["n_features"]
    usable = allowed & np.isfinite(scores)
    gain = _gain(scores[usable], sizes[usable]) or np.inf
    tie = SOLVERS_TIE * min(abs(scores[row]), MOST_GAINS * gain)
    ties = (np.abs(scores - scores[row]) <= tie) & (sizes == sizes[row])
    ties &= allowed & (results["param_init_strategy"] == "adaptive")
    return row if ties[row] or not ties.any() else int(ties.argmax())


def best_of_each_size(results: Results, allowed: Mask) -> list[int]:
    """Their rows, by rising size."""
    scores, sizes = results["mean_test_score"], results["n_features"]
    order = np.lexsort((-scores, sizes))
    order = order[(allowed & np.isfinite(scores))[order]]
    _, firsts = np.unique(sizes[order], return_index=True)
    return order[firsts].tolist()


def smoothed(scores: Vector, candidates: Candidates) -> Vector:
    """Average each score with those at nearby thresholds of the same automatic path."""
    result = scores.copy()
    for path in candidates.paths:
        grid = path.variant.grid
        if grid.is_automatic and grid.size > 1:
            width = SMOOTHING * (grid.size - 1) / -np.log(grid.eps)
            result[path.rows] = gaussian_filter1d(scores[path.rows], width, mode="nearest")
    return result


def warn_at_edge(name: str, candidates: Candidates, scores: Vector, best: int) -> None:
    """Warn if the best row is on the grid's edge, and the score was still rising towards it."""
    # What the score must have gained on the way there: for a loss, about a hundredth of it.
    noticeable = 0.01 * min(np.ptp(scores[np.isfinite(scores)]), abs(scores[best]))
    is_lower = scores[best] - scores > noticeable
    path = candidates.path_of(best)
    edge = _edge_of_alphas(candidates, path, best, is_lower)
    edge = edge or _edge_of_concavities(candidates, path, best, is_lower)
    if edge:
        warn(f"{name}'s best model is on the grid's edge, at {edge} to look for a better one.")


def _edge_of_alphas(candidates: Candidates, path: PathRows, best: int, is_lower: Mask) -> str:
    """The edge and its remedy, if the score a tenth of the grid further in is noticeably lower."""
    grid = path.variant.grid
    position = path.rows.index(best)
    alpha = path.penalties[position].alpha
    inward = max(grid.size // 10, 1)

    def rose_from(row: int) -> bool:
        return row in path.rows and is_lower[row]

    if position == grid.size - 1 and alpha and rose_from(best - inward):
        remedy = "Lower eps" if grid.is_automatic else "Add lower alphas"
        if grid.is_automatic and not candidates.paths[0].variant.grid.is_automatic:
            # A wide search's Lasso ignores the listed alphas, beside which eps is refused.
            remedy = "Give alphas as a number, and lower eps,"
        return f"the lowest alpha, {alpha:.3g}. {remedy}"
    if position == 0 and candidates.has_penalised(best) and rose_from(best + inward):
        return f"the highest alpha, {alpha:.3g}. Add higher alphas"
    return ""


def _edge_of_concavities(candidates: Candidates, path: PathRows, best: int, is_lower: Mask) -> str:
    """The edge and its remedy, if the whole of the next path further in is noticeably lower."""
    paths = [other for other in candidates.paths if other.variant is path.variant]
    concavity = candidates.columns["concavity"][best]
    if len(paths) < 3 or not candidates.has_penalised(best):
        return ""
    # Beyond these concavities the penalty is as good as the Lasso's, or best subset's.
    if path is paths[0] and concavity > 0.05 and is_lower[paths[1].rows].all():
        return f"the lowest concavity, {concavity:.3g}. Widen concavities, or add larger sigmas"
    if path is paths[-1] and concavity < 2.0 and is_lower[paths[-2].rows].all():
        return f"the highest concavity, {concavity:.3g}. Widen concavities, or add smaller sigmas"
    return ""
