"""The scalar problem, min (x - tau)^2 / 2 + slope * sigma * (1 - exp(-|x| / sigma)).

Compiled code describes the penalty by its *slope* at zero, alpha / sigma, so that an infinite sigma
is the l1 penalty. The *switch point* is the tau at which a step's result changes from zero to the
local minimum x1. For the exact prox, that is the *threshold*.
"""

import math

from .._arrays import Vector
from .._compiler.functions import inlined, inner, kernel

# A value of IRL1's `start` that stands for the exact prox.
ADAPTIVE = -1.0


@inner
def threshold(slope: float, sigma: float) -> float:
    """The largest tau whose prox is zero."""
    concavity = slope / sigma
    if not concavity > 1.0 + 1e-12:
        return slope
    if concavity > 1e3:  # exp(-jump) is below rounding: hard thresholding.
        return math.sqrt(2.0 * slope) * math.sqrt(sigma)
    # Newton's method for the jump x* / sigma, on a form of its equation that is nearly linear.
    target = math.sqrt(concavity)
    jump = min(3.0 * (target - 1.0), math.sqrt(2.0 * concavity))
    step = jump
    while jump > 1e-4 and abs(step) > 1e-5 * jump:
        decay = math.exp(-jump)
        chord = 2.0 * (-math.expm1(-jump) - jump * decay) / (jump * jump)
        step = (1.0 - target * math.sqrt(chord)) * chord * jump / (chord - decay)
        jump -= step
    # This expression is stationary at the jump, so an error in the jump enters only squared.
    return min(slope, 0.5 * sigma * jump - slope * (math.expm1(-jump) / jump))


@inner
def switch_point(slope: float, sigma: float, start: float) -> float:
    """The largest tau below which IRL1 from `start` ends at zero."""
    if start == ADAPTIVE:
        return threshold(slope, sigma)
    if not slope > sigma:
        return slope
    inflection = sigma * (math.log(slope) - math.log(sigma))
    if start >= inflection:
        return inflection + sigma
    return start + slope * math.exp(-start / sigma)


@inner
def upper_root(tau: float, slope: float, sigma: float, guess: float) -> float:
    """The local minimum x1: the larger root of x + slope * exp(-x / sigma) = tau."""
    if sigma == math.inf:
        return tau - slope
    if tau > 1500.0 * sigma or slope == 0.0:
        return tau
    # The Lambert form cancels near the threshold. Each step here solves the quadratic Taylor
    # model instead, which converges monotonically, and cubically even next to the double root.
    x = guess if 0.0 < guess < tau else tau
    for _ in range(60):
        if x < 0.01 * sigma:
            drop = slope * math.expm1(-x / sigma)
            shrinkage = slope + drop
            excess = (x + drop) - (tau - slope)
        else:
            shrinkage = slope * math.exp(-x / sigma)
            excess = (x - tau) + shrinkage
        concavity = shrinkage / sigma
        if concavity >= 1.0:
            if x != guess or x == tau:
                break
            x = tau  # The guess is on the concave side.
            guess = 0.0
            continue
        curvature = 1.0 - concavity
        discriminant = curvature * curvature - 2.0 * excess * concavity / sigma
        new_curvature = math.sqrt(max(discriminant, 0.0))
        if discriminant > 0.0:
            step = -2.0 * excess / (curvature + new_curvature)
        else:  # The model has no root, so go to its vertex.
            step = -curvature * sigma / concavity
        x += step
        size = abs(step)
        error = concavity * (size / sigma) ** 2 * size
        if size <= 2e-16 * x or (size <= x and error <= 2e-16 * x * new_curvature):
            break
    return max(x, 0.0)


@inlined
def refined_root(tau: float, slope: float, sigma: float, guess: float) -> float:
    """`upper_root`, to within a thousandth of its distance from `guess`.

    Near the root one Newton step is enough. It is fast because its exponential does not depend on
    `tau`, so the processor can compute both at once.
    """
    rate = 1.0 / sigma
    shrinkage = slope * math.exp(-guess * rate)
    inverse = 1.0 / (1.0 - shrinkage * rate)
    step = ((tau - guess) - shrinkage) * inverse
    length = abs(step) * rate
    if guess > 0.0 and inverse > 0.0 and length * (inverse - 1.0) <= 2e-3 and length < 0.5:
        return guess + step
    return upper_root(tau, slope, sigma, guess)


@inner
def lower_root(tau: float, slope: float, sigma: float) -> float:
    """The local maximum x2, by Newton's method from the left."""
    x = sigma * math.log(slope / tau)
    for _ in range(200):
        shrinkage = slope * math.exp(-x / sigma)
        excess = (x - tau) + shrinkage
        if not (excess > 0.0 and shrinkage > sigma):
            break
        x += sigma * excess / (shrinkage - sigma)
    return min(x, sigma * math.log(slope / sigma))


@inner
def penalty_change(old: float, new: float, slope: float, sigma: float) -> float:
    """The penalty at `new` minus the penalty at `old`, without cancellation."""
    growth = abs(new) - abs(old)
    if sigma == math.inf:
        return slope * growth
    share = -math.exp(-min(abs(old), abs(new)) / sigma) * math.expm1(-abs(growth) / sigma)
    return math.copysign(slope * (sigma * share), growth)


@inner
def bounded_switch(slope: float, sigma: float, start: float, bound: float) -> float:
    """The switch point under the constraint x <= bound. Merely clipping the prox would be wrong."""
    if bound == 0.0:
        return math.inf
    if start != ADAPTIVE:
        return switch_point(slope, sigma, min(start, bound))
    unbounded = threshold(slope, sigma)
    if bound < unbounded < slope and bound < upper_root(unbounded, slope, sigma, 0.0):
        return 0.5 * bound + penalty_change(0.0, bound, slope, sigma) / bound
    return unbounded


@kernel
def fill_switch_points(
    slopes: Vector, sigmas: Vector, starts: Vector, bounds: Vector, out: Vector
) -> None:
    for i in range(out.size):
        out[i] = bounded_switch(slopes[i], sigmas[i], starts[i], bounds[i])


@kernel
def one_threshold(slope: float, sigma: float) -> float:
    """`threshold`, for Python to call."""
    return threshold(slope, sigma)


@kernel
def fill_roots(
    taus: Vector, slopes: Vector, sigmas: Vector, out_upper: Vector, out_lower: Vector
) -> None:
    """Fill in x1 and x2 with the sign of tau, or NaN where they do not exist."""
    for i in range(taus.size):
        size = abs(taus[i])
        slope = slopes[i]
        sigma = sigmas[i]
        out_upper[i] = out_lower[i] = math.nan
        branch = switch_point(slope, sigma, math.inf)
        if size > branch or (size == branch and slope > sigma):
            out_upper[i] = math.copysign(upper_root(size, slope, sigma, 0.0), taus[i])
            if size < slope:
                out_lower[i] = math.copysign(lower_root(size, slope, sigma), taus[i])


@kernel
def fill_concavities(thresholds: Vector, out: Vector) -> None:
    """For each threshold, in units of sigma, find the concavity that gives it, by bisection."""
    for i in range(out.size):
        goal = thresholds[i]
        low = max(goal, 0.5 * goal * goal)
        high = goal if goal <= 1.0 else 0.5 * (goal + 0.5) ** 2
        while high - low > 1e-14 * high:
            middle = 0.5 * (low + high)
            if threshold(middle, 1.0) < goal:
                low = middle
            else:
                high = middle
        out[i] = high
