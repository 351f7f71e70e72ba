import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from pie_sparse import (
    deviation_region,
    irl1_error_bounds,
    irl1_iterates,
    irl1_limit,
    pie_prox,
    prox_threshold,
    stationary_points,
)


def literal(tau, alpha, sigma, x, n_iter):
    for _ in range(n_iter):
        x = np.maximum(np.abs(tau) - alpha / sigma * np.exp(-x / sigma), 0)
    return np.sign(tau) * x


def test_iterates_are_the_literal_iteration():
    tau = np.linspace(-3, 3, 12).reshape(3, 4)
    iterates = irl1_iterates(tau, 2, 1, n_iter=3, init_strategy="fixed", init_value=0.7)
    assert_allclose(iterates, [literal(tau, 2, 1, 0.7, k) for k in range(4)])


@pytest.mark.parametrize("start", [0.0, 0.05, 0.3, 1.0, 10.0])
def test_limit_equals_the_literal_iteration(start):
    rng = np.random.default_rng(1)
    alpha, sigma = 10 ** rng.uniform(-1, 1, 1000), 10 ** rng.uniform(-1, 0.5, 1000)
    tau = rng.uniform(-5, 5, 1000)
    limit = irl1_limit(tau, alpha, sigma, init_strategy="fixed", init_value=start)
    assert_allclose(limit, literal(tau, alpha, sigma, start, 5000), atol=1e-9)


@pytest.mark.parametrize(("alpha", "sigma"), [(2, 1), (1, 2), (3, 0.2)])
def test_adaptive_start_reaches_the_prox(alpha, sigma):
    tau = np.linspace(-4, 4, 401)
    assert_allclose(irl1_iterates(tau, alpha, sigma, n_iter=400)[-1], pie_prox(tau, alpha, sigma))
    assert_array_equal(irl1_limit(tau, alpha, sigma), pie_prox(tau, alpha, sigma))


@pytest.mark.parametrize(
    ("start", "low", "high", "closed"),
    [
        (1.0, 1 + np.log(2), 1.76295101231, (True, False)),
        (0.5, 0.5 + 2 * np.exp(-0.5), 1.76295101231, (True, False)),
        (0.1, 1.76295101231, 0.1 + 2 * np.exp(-0.1), (False, True)),
        (0.0, 1.76295101231, 2.0, (False, True)),
    ],
)
def test_fixed_start_misses_the_prox_only_on_the_deviation_region(start, low, high, closed):
    region = deviation_region(2, 1, start)
    assert_allclose((region.low, region.high), (low, high))
    assert (region.low_closed, region.high_closed) == closed
    tau = np.linspace(-3, 3, 2000)
    misses = np.abs(literal(tau, 2, 1, start, 3000) - pie_prox(tau, 2, 1)) > 1e-6
    assert_array_equal(misses, [value in region for value in tau])
    # At the threshold both 0 and x1 are minimisers. At the other end IRL1 rests on its start.
    assert prox_threshold(2, 1) not in region
    end = region.low if closed[0] else region.high
    assert end in region
    limit = irl1_limit(end, 2, 1, init_strategy="fixed", init_value=start)
    assert limit == pytest.approx(min(start, np.log(2)))


def test_the_paper_s_example_is_off_only_by_its_threshold():
    """At the threshold, x1 ties with 0. Both points solve x + 2 * exp(-x) = tau."""
    x1 = brentq(lambda x: 2 * -np.expm1(-x) - x**2 / 2 - 2 * x * np.exp(-x), 0.7, 2)
    threshold = x1 + 2 * np.exp(-x1)
    x2 = brentq(lambda x: x + 2 * np.exp(-x) - threshold, 0, np.log(2))
    assert_allclose([x1, x2], [1.0916, 0.3414], atol=5e-5)
    assert_allclose(stationary_points(prox_threshold(2, 1), 2, 1), [x1, x2])
    assert_allclose(stationary_points(1.7638, 2, 1), [1.094, 0.3393], atol=2e-4)  # As printed.


def test_a_start_at_the_local_maximum_misses_only_at_the_threshold():
    threshold = prox_threshold(2, 1)
    start = stationary_points(threshold, 2, 1)[1]
    region = deviation_region(2, 1, start)
    assert region.low == region.high == threshold
    assert threshold in region
    assert irl1_limit(threshold, 2, 1, init_strategy="fixed", init_value=start) == start


@pytest.mark.parametrize("alpha", [0, 0.5, 4])
def test_a_convex_problem_has_no_deviation_region(alpha):
    region = deviation_region(alpha, 2, 1.0)
    assert not region
    assert alpha / 2 not in region


@pytest.mark.parametrize(("alpha", "sigma"), [(2, 1), (1, 2), (0.99, 1)])
@pytest.mark.parametrize("n_iter", [1, 2, 5])
def test_error_bounds_hold(alpha, sigma, n_iter):
    tau = np.linspace(-3, 3, 300)
    error = np.abs(
        irl1_iterates(tau, alpha, sigma, n_iter=n_iter)[-1] - pie_prox(tau, alpha, sigma)
    )
    lower, upper = irl1_error_bounds(tau, alpha, sigma, n_iter=n_iter)
    beyond = np.abs(tau) > prox_threshold(alpha, sigma)
    assert ((lower < error) & (error < upper))[beyond].all()
    assert not np.any([lower[~beyond], upper[~beyond], error[~beyond]])


def test_a_region_that_rounds_to_nothing_is_empty_for_a_numpy_start():
    region = deviation_region(np.nextafter(1.0, 2.0), 1.0, np.float64(0.0))
    assert region.low == region.high == pytest.approx(1.0)
    assert not region
