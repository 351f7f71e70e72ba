"""Convex envelopes of the penalty, for the certificate's lower bounds.

The objective is `w'Qw / 2 - linear'w + sum(h(w))`, where `h(w) = d w^2 / 2 + P(|w|)` is concave
near zero and convex beyond. On an interval its convex envelope is a chord from the end nearest to
zero, the *base*, and then `h` itself. Each side of zero has its own.
"""

import math

from ..._arrays import Matrix, Tensor, Vector
from ..._compiler.functions import inner, kernel
from ..._compiler.vectors import add_scaled
from ..._scalar.roots import ADAPTIVE, bounded_switch, penalty_change, upper_root


@inner
def _h(size: float, d: float, slope: float, sigma: float) -> float:
    return 0.5 * d * size * size + penalty_change(0.0, size, slope, sigma)


@inner
def _chord(base: float, end: float, d: float, slope: float, sigma: float) -> tuple[float, float]:
    """The chord's slope, and the size at which it meets `h`."""
    # Seen from the base, h is the scalar problem again, with a flatter penalty.
    own = slope * math.exp(-base / sigma) / d
    switch = bounded_switch(own, sigma, ADAPTIVE, end - base)
    jump = 0.0
    if own > sigma and end > base:
        jump = upper_root(bounded_switch(own, sigma, ADAPTIVE, math.inf), own, sigma, 0.0)
    return d * (base + switch), min(base + jump, end)


@kernel
def fill_knees(shifts: Vector, slopes: Vector, sigma: float, out: Vector) -> None:
    for j in range(out.size):
        out[j] = _chord(0.0, math.inf, shifts[j], slopes[j], sigma)[1]


@inner
def _best_size(pull: float, q: float, d: float, slope: float, sigma: float, side: Vector) -> float:
    """Minimise `q x^2 / 2 - pull x` plus the envelope. `side` is base, end, chord and knee."""
    base, end, chord, knee = side[0], side[1], side[2], side[3]
    if pull <= chord + q * base:
        return base
    if pull < chord + q * knee:
        return (pull - chord) / q
    if knee == end:
        return end
    return min(max(upper_root(pull / (q + d), slope / (q + d), sigma, 0.0), knee), end)


@kernel
def descend_envelopes(
    Q: Matrix,
    linear: Vector,
    shifts: Vector,
    slopes: Vector,
    sigma: float,
    lower: Vector,
    upper: Vector,
    enough: float,
    precision: float,
    max_sweeps: int,
    out_coef: Vector,
    out_sides: Tensor,
    out_pulls: Vector,
) -> tuple[float, int, float]:
    """Descend from `out_coef` by coordinates, until the bound is `enough` or has that `precision`.

    Return a lower bound that holds even if the descent is unfinished; the coefficient at which `h`
    is furthest above its envelope, or -1; and where to split its interval. The last two
    arguments are zeroed scratch space: 2 x 4 values for each coefficient, and one.
    """
    coef, sides, pulls = out_coef, out_sides, out_pulls
    size = coef.size
    for j in range(size):
        coef[j] = min(max(coef[j], lower[j]), upper[j])
        for k in range(2):
            base, end = (max(lower[j], 0.0), upper[j]) if k else (max(-upper[j], 0.0), -lower[j])
            end = max(end, base)
            sides[j, k, 0], sides[j, k, 1] = base, end
            sides[j, k, 2], sides[j, k, 3] = _chord(base, end, shifts[j], slopes[j], sigma)
        pulls[j] += linear[j]
        if coef[j] != 0.0:
            add_scaled(pulls, -coef[j], Q[j], size)
    bound, worst, split = -math.inf, -1, 0.0
    for sweep in range(1, max_sweeps + 1):
        for j in range(size):
            pull = pulls[j] + Q[j, j] * coef[j]
            k = int(lower[j] >= 0.0 or (pull > 0.0 and upper[j] > 0.0))
            sign = 2.0 * k - 1.0
            new = sign * _best_size(sign * pull, Q[j, j], shifts[j], slopes[j], sigma, sides[j, k])
            if new != coef[j]:
                add_scaled(pulls, coef[j] - new, Q[j], size)
                coef[j] = new
        if sweep % 4 and sweep < max_sweeps:
            continue
        # The quadratic lies above its tangent here, and what is left separates by coefficients.
        dual, primal, largest, total, worst = 0.0, 0.0, 0.0, 0.0, -1
        for j in range(size):
            d, slope, pull, now = shifts[j], slopes[j], pulls[j], abs(coef[j])
            k = int(lower[j] >= 0.0 or (pull > 0.0 and upper[j] > 0.0))
            pull *= 2.0 * k - 1.0
            best = _best_size(pull, 0.0, d, slope, sigma, sides[j, k])
            if best:
                dual += _h(best, d, slope, sigma) - pull * best
            if not now:
                continue
            dual -= 0.5 * coef[j] * (linear[j] - pulls[j])
            side, value = sides[j, int(coef[j] > 0.0)], _h(now, d, slope, sigma)
            base, chord, knee = side[0], side[2], side[3]
            below = (
                value - _h(base, d, slope, sigma) - chord * (now - base)
                if base < now < knee
                else 0.0
            )
            primal += value - below - 0.5 * coef[j] * (linear[j] + pulls[j])
            total += below
            if below > largest:
                # Near where h is furthest above the chord, if that is on the way here.
                furthest = sigma * math.log(slope / max(chord - d * base, 1e-300))
                at = min(now, max(furthest, base + 0.02 * (now - base)))
                largest, worst, split = below, j, math.copysign(at, coef[j])
        bound = max(bound, dual)
        if bound >= enough or primal - bound <= max(precision, 0.1 * min(total, enough - primal)):
            break
    return bound, worst, split
