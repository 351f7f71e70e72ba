"""The prox of many values at once, in loops that compile to SIMD."""

import math

from .._arrays import Indices, Matrix, Vector
from .._compiler.elementary import exp
from .._compiler.functions import kernel
from .roots import upper_root

BATCH = 256
N_STEPS = 4


@kernel
def fill_limits(
    taus: Vector,
    slopes: Vector,
    sigmas: Vector,
    switches: Vector,
    out: Vector,
    out_positions: Indices,
    out_work: Matrix,
) -> None:
    """Fill `out` with zero up to the switch point, and with the local minimum x1 beyond it.

    `slopes`, `sigmas` and `switches` have one entry, or one for each tau. `out_positions` (BATCH)
    and `out_work` (5 x BATCH) are scratch space.
    """
    stride = 1 if slopes.size > 1 else 0
    sizes = out_work[0]
    batch_slopes = out_work[1]
    rates = out_work[2]
    roots = out_work[3]
    errors = out_work[4]
    for first in range(0, out.size, BATCH):
        count = 0
        for i in range(first, min(first + BATCH, out.size)):
            size = abs(taus[i])
            out[i] = size * 0.0  # NaN stays NaN.
            out_positions[count] = i
            sizes[count] = size
            roots[count] = size
            batch_slopes[count] = slopes[i * stride]
            rates[count] = 1.0 / sigmas[i * stride]
            count += size > switches[i * stride]
        # These are the steps of `upper_root`, without its branches.
        for _ in range(N_STEPS):
            for k in range(count):
                x = roots[k]
                rate = rates[k]
                u = x * rate
                shrinkage = batch_slopes[k] * exp(-u) if 0.0 <= u < 700.0 else math.nan
                excess = (x - sizes[k]) + shrinkage
                curvature = 1.0 - shrinkage * rate
                discriminant = curvature * curvature - 2.0 * (excess * rate) * (shrinkage * rate)
                new_curvature = math.sqrt(discriminant)
                step = 2.0 * excess / (curvature + new_curvature)
                roots[k] = x - step
                errors[k] = abs(step) * (step * rate) ** 2 / (new_curvature * roots[k])
        for k in range(count):
            i = out_positions[k]
            root = roots[k]
            # Next to the threshold, and in extreme ranges, these steps are not enough.
            if not (0.0 <= errors[k] < 1e-16 and root > 1e-3 * sizes[k]):
                root = upper_root(sizes[k], batch_slopes[k], sigmas[i * stride], 0.0)
            out[i] = math.copysign(root, taus[i])
