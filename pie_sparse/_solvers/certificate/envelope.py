"""Convex envelopes of the penalty, for the certificate's lower bounds.

The objective is `w'Qw / 2 - linear'w + sum(h(w))`, where `h(w) = d w^2 / 2 + P(|w|)` is concave
near zero and convex beyond. On an interval, its convex envelope follows a chord from the end
nearest to zero, the *base*, to the *knee*, and then `h` itself. Each side of zero has its own.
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
    """Return the chord's gradient and the knee."""
    # Seen from the base, h is the scalar problem again, with a flatter penalty.
    flatter = slope * math.exp(-base / sigma) / d
    switch = bounded_switch(flatter, sigma, ADAPTIVE, end - base)
    jump = 0.0
    if flatter > sigma and end > base:
        jump = upper_root(bounded_switch(flatter, sigma, ADAPTIVE, math.inf), flatter, sigma, 0.0)
    return d * (base + switch), min(base + jump, end)


@kernel
def fill_knees(shifts: Vector, slopes: Vector, sigma: float, out: Vector) -> None:
    for j in range(out.size):
        out[j] = _chord(0.0, math.inf, shifts[j], slopes[j], sigma)[1]


@inner
def _best_size(
    descent: float, q: float, d: float, slope: float, sigma: float, side: Vector
) -> float:
    """Minimise `q x^2 / 2 - descent x` plus the envelope. `side` is base, end, chord and knee."""
    base, end, chord, knee = side[0], side[1], side[2], side[3]
    if descent <= chord + q * base:
        return base
    if descent < chord + q * knee:
        return (descent - chord) / q
    if knee == end:
        return end
    return min(max(upper_root(descent / (q + d), slope / (q + d), sigma, 0.0), knee), end)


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
    out_descents: Vector,
) -> tuple[float, int, float]:
    """Descend from `out_coef` by coordinates, until the bound is `enough` or has that `precision`.

    Return a lower bound that holds even if the descent is unfinished; the coefficient at which `h`
    is furthest above its envelope, or -1; and where to split its interval. `out_sides`
    (coefficients x 2 x 4) and `out_descents` are zeroed scratch space.
    """
    coef = out_coef
    sides = out_sides
    descents = out_descents
    size = coef.size
    for j in range(size):
        coef[j] = min(max(coef[j], lower[j]), upper[j])
        for k in range(2):
            base, end = (max(lower[j], 0.0), upper[j]) if k else (max(-upper[j], 0.0), -lower[j])
            end = max(end, base)
            sides[j, k, 0], sides[j, k, 1] = base, end
            sides[j, k, 2], sides[j, k, 3] = _chord(base, end, shifts[j], slopes[j], sigma)
        descents[j] += linear[j]
        if coef[j] != 0.0:
            add_scaled(descents, -coef[j], Q[j], size)
    bound = -math.inf
    worst = -1
    split = 0.0
    for sweep in range(1, max_sweeps + 1):
        for j in range(size):
            descent = descents[j] + Q[j, j] * coef[j]
            k = int(lower[j] >= 0.0 or (descent > 0.0 and upper[j] > 0.0))
            sign = 2.0 * k - 1.0
            side = sides[j, k]
            new = sign * _best_size(sign * descent, Q[j, j], shifts[j], slopes[j], sigma, side)
            if new != coef[j]:
                add_scaled(descents, coef[j] - new, Q[j], size)
                coef[j] = new
        if sweep % 4 and sweep < max_sweeps:
            continue
        # The quadratic lies above its tangent here, and what is left separates by coefficients.
        dual = primal = largest = total_gap = 0.0
        worst = -1
        for j in range(size):
            d = shifts[j]
            slope = slopes[j]
            descent = descents[j]
            now = abs(coef[j])
            k = int(lower[j] >= 0.0 or (descent > 0.0 and upper[j] > 0.0))
            descent *= 2.0 * k - 1.0
            best = _best_size(descent, 0.0, d, slope, sigma, sides[j, k])
            if best:
                dual += _h(best, d, slope, sigma) - descent * best
            if not now:
                continue
            dual -= 0.5 * coef[j] * (linear[j] - descents[j])
            side = sides[j, int(coef[j] > 0.0)]
            value = _h(now, d, slope, sigma)
            base, chord, knee = side[0], side[2], side[3]
            gap = 0.0
            if base < now < knee:
                gap = value - _h(base, d, slope, sigma) - chord * (now - base)
            primal += value - gap - 0.5 * coef[j] * (linear[j] + descents[j])
            total_gap += gap
            if gap > largest:
                # Split near where h is furthest above the chord, but not past the coefficient.
                furthest = sigma * math.log(slope / max(chord - d * base, 1e-300))
                at = min(now, max(furthest, base + 0.02 * (now - base)))
                largest = gap
                worst = j
                split = math.copysign(at, coef[j])
        bound = max(bound, dual)
        tolerance = max(precision, 0.1 * min(total_gap, enough - primal))
        if bound >= enough or primal - bound <= tolerance:
            break
    return bound, worst, split
