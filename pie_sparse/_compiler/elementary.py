"""The exponential and the logarithm, to a few units in the last place.

A call to the C library's would keep a loop from using SIMD.
"""

import math

import numpy as np

from .functions import inlined

# Larger exponents are clipped to this, so that the exponential's square is finite.
LARGEST_EXPONENT = 300.0
# ln 2 in two parts. The first has so few digits that its small multiples are exact.
LN2_HIGH = math.floor(math.log(2.0) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
# Adding a whole number to this puts it in the lowest bits of the sum.
SHIFTER = 1.5 * 2**52
SHIFTER_BITS = int(np.float64(SHIFTER).view(np.int64))
ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# The series of (exp(x) - 1 - x) / x^2 and of (atanh(x) - x) / x^3, as (even, odd) pairs.
EXP_SERIES = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(12, 1, -2))
LOG_SERIES = tuple((1 / k, 1 / (k + 2)) for k in range(19, 2, -4))


@inlined
def _series(x: float, coefficients: tuple[tuple[float, float], ...]) -> float:
    square = x * x
    total = 0.0
    for even, odd in coefficients:
        total = total * square + (even + odd * x)
    return total


@inlined
def exp_and_expm1(x: float) -> tuple[float, float]:
    x = -700.0 if x < -700.0 else x
    x = LARGEST_EXPONENT if x > LARGEST_EXPONENT else x
    doublings = np.rint(x * (1.0 / math.log(2.0)))
    rest = (x - doublings * LN2_HIGH) - doublings * LN2_LOW
    growth = rest + rest * rest * _series(rest, EXP_SERIES)
    exponent = np.float64(doublings + SHIFTER).view(np.int64) - SHIFTER_BITS + 1023
    power = np.int64(exponent << 52).view(np.float64)
    return power * growth + power, power * growth + (power - 1.0)


@inlined
def exp(x: float) -> float:
    return exp_and_expm1(x)[0]


@inlined
def _log_near(x: float, remainder: float) -> float:
    """log(x + remainder), for a positive x and a remainder smaller than its rounding error."""
    bits = np.float64(x).view(np.int64)
    doublings = ((bits - ROOT_HALF_BITS + (1023 << 52)) >> 52) - 1023
    mantissa = np.int64(bits - (doublings << 52)).view(np.float64)
    count = np.int64(doublings + SHIFTER_BITS).view(np.float64) - SHIFTER
    ratio = ((mantissa - 1.0) + (remainder if count == 0.0 else 0.0)) / (mantissa + 1.0)
    square = ratio * ratio
    rest = 2.0 * ratio * square * _series(square, LOG_SERIES) + count * LN2_LOW
    return count * LN2_HIGH + (2.0 * ratio + rest)


@inlined
def log(x: float) -> float:
    return _log_near(x, 0.0)


@inlined
def log1p(x: float) -> float:
    total = 1.0 + x
    return _log_near(total, x - (total - 1.0))
