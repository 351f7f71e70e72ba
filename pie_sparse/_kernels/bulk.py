"""The prox of many values at once, in loops that compile to SIMD."""

import math

import numpy as np

from .compile import OutVector, Vector, inner, kernel
from .scalar import upper_root

BLOCK, N_STEPS = 256, 4
# ln 2 in two parts. The first has so few digits that its small multiples are exact.
LN2_HIGH = math.floor(math.log(2.0) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
TAYLOR = tuple(1.0 / math.factorial(power) for power in range(13, -1, -1))


@inner
def _decay(u: float) -> float:
    """exp(-u) for u up to 700. A call to the C library's exp would keep the loop scalar."""
    halvings = np.floor(u / math.log(2.0) + 0.5)
    rest = (halvings * LN2_HIGH - u) + halvings * LN2_LOW
    total = 0.0
    for coefficient in TAYLOR:
        total = total * rest + coefficient
    return total * np.int64((1023 - np.int64(halvings)) << 52).view(np.float64)


@kernel
def fill_limits(
    taus: Vector, slopes: Vector, sigmas: Vector, switches: Vector, out: OutVector
) -> None:
    """Zero up to the switch point and x1 beyond. Parameters have one entry, or one per tau."""
    stride = 1 if slopes.size > 1 else 0
    places, work = np.empty(BLOCK, np.intp), np.empty((5, BLOCK))
    sizes, own_slopes, rates, roots, errors = work[0], work[1], work[2], work[3], work[4]
    for first in range(0, out.size, BLOCK):
        count = 0
        for i in range(first, min(first + BLOCK, out.size)):
            size = abs(taus[i])
            out[i] = size * 0.0  # NaN stays NaN.
            places[count], sizes[count], roots[count] = i, size, size
            own_slopes[count], rates[count] = slopes[i * stride], 1.0 / sigmas[i * stride]
            count += size > switches[i * stride]
        # The steps of `upper_root`, without its branches.
        for _ in range(N_STEPS):
            for k in range(count):
                x, rate = roots[k], rates[k]
                u = x * rate
                pull = own_slopes[k] * _decay(u) if 0.0 <= u < 700.0 else math.nan
                excess, rise = (x - sizes[k]) + pull, 1.0 - pull * rate
                new_rise = math.sqrt(rise * rise - 2.0 * (excess * rate) * (pull * rate))
                step = 2.0 * excess / (rise + new_rise)
                roots[k] = x - step
                errors[k] = abs(step) * (step * rate) ** 2 / (new_rise * roots[k])
        for k in range(count):
            i, root = places[k], roots[k]
            # Next to the threshold, and in extreme ranges, the careful version takes over.
            if not (0.0 <= errors[k] < 1e-16 and root > 1e-3 * sizes[k]):
                root = upper_root(sizes[k], own_slopes[k], sigmas[i * stride], 0.0)
            out[i] = math.copysign(root, taus[i])
