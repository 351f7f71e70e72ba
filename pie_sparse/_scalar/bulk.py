"""The prox of many values at once, in loops that compile to SIMD."""

import math

from .._arrays import Indices, Matrix, Vector
from .._compiler.elementary import exp
from .._compiler.functions import kernel
from .roots import upper_root

BATCH, N_STEPS = 256, 4


@kernel
def fill_limits(
    taus: Vector,
    slopes: Vector,
    sigmas: Vector,
    switches: Vector,
    out: Vector,
    out_places: Indices,
    out_work: Matrix,
) -> None:
    """Zero up to the switch point and x1 beyond. Parameters have one entry, or one per tau.

    The last two arguments are scratch space for a batch of values: one row, and five.
    """
    stride = 1 if slopes.size > 1 else 0
    places, work = out_places, out_work
    sizes, own_slopes, rates, roots, errors = work[0], work[1], work[2], work[3], work[4]
    for first in range(0, out.size, BATCH):
        count = 0
        for i in range(first, min(first + BATCH, out.size)):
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
                pull = own_slopes[k] * exp(-u) if 0.0 <= u < 700.0 else math.nan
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
