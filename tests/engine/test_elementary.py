"""The engine's own exponential and logarithm, against mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pie_sparse._compiler import elementary

rng = np.random.default_rng(0)
SMALL = 10.0 ** rng.uniform(-30, 0, 200)
EXPONENTS = np.r_[0.0, SMALL, -SMALL, rng.uniform(-700, elementary.LARGEST_EXPONENT, 400)]


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (elementary.exp, mpmath.exp, EXPONENTS),
        (lambda x: elementary.exp_and_expm1(x)[1], mpmath.expm1, EXPONENTS),
        (elementary.log, mpmath.log, np.r_[np.exp(EXPONENTS), 1e300]),
        (elementary.log1p, mpmath.log1p, np.r_[0.0, SMALL, rng.random(200)]),
    ],
    ids=["exp", "expm1", "log", "log1p"],
)
def test_it_is_right_to_a_few_units_in_the_last_place(ours, exact, points):
    with mpmath.workdps(40):
        expected = [float(exact(x)) for x in points]
    assert_allclose([ours(x) for x in points], expected, rtol=1e-15)
