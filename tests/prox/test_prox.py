import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import shared_file
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import lambertw

from pie_sparse import pie_penalty, pie_prox, prox_threshold, stationary_points

mp.mp.dps = 80
CONCAVITIES = [1e-8, 1e-3, 0.5, 1 - 1e-9, 1.0, 1 + 1e-9, 1.0001, 1.1, 2, 10, 999, 1001, 1e6, 1e12]


def reference(name):
    return pd.DataFrame(
        np.genfromtxt(shared_file("..", "reference", name), delimiter=",", names=True)
    )


def exact_threshold(alpha, sigma):
    alpha, sigma = mp.mpf(alpha), mp.mpf(sigma)
    if alpha <= sigma**2:
        return alpha / sigma
    low, high = mp.mpf(0), mp.sqrt(2 * alpha)
    for _ in range(120):
        x = (low + high) / 2
        tie = 0.5 + alpha * ((x / sigma + 1) * mp.exp(-x / sigma) - 1) / x**2
        low, high = (x, high) if tie < 0 else (low, x)
    return x + alpha / sigma * mp.exp(-x / sigma)


def test_prox_matches_the_reference_values():
    table = reference("prox.csv")
    error = np.abs(pie_prox(table.tau, table.alpha, table.sigma) - table.prox)
    assert (error <= 1e-14 * np.maximum(table.condition, 1) * np.abs(table.prox)).all()


def test_threshold_matches_the_reference_values():
    table = reference("threshold.csv")
    assert_allclose(prox_threshold(table.alpha, table.sigma), table.threshold, rtol=1e-14)


@pytest.mark.parametrize("concavity", CONCAVITIES)
@pytest.mark.parametrize("sigma", [1e-5, 1.0, 37.0])
def test_prox_matches_mpmath_right_up_to_the_threshold(concavity, sigma):
    alpha = concavity * sigma**2
    threshold = exact_threshold(alpha, sigma)
    assert prox_threshold(alpha, sigma) == pytest.approx(float(threshold), rel=1e-14, abs=0)
    assert pie_prox(float(threshold * (1 - 1e-13)), alpha, sigma) == 0
    for excess in (1e-12, 1e-8, 1e-4, 0.1, 1, 100):
        tau = mp.mpf(float(threshold * (1 + excess)))
        w = mp.lambertw(-mp.mpf(alpha) / mp.mpf(sigma) ** 2 * mp.exp(-tau / sigma))
        root = tau + sigma * w
        condition = max(tau / (root * (1 + w)), 1)
        assert abs(pie_prox(float(tau), alpha, sigma) - root) <= 1e-14 * condition * root


def test_the_paper_s_example_has_the_corrected_threshold_and_roots():
    threshold = prox_threshold(2, 1)
    assert threshold == pytest.approx(1.76295101231, abs=1e-11)
    assert_allclose(stationary_points(threshold, 2, 1), (1.0915788745, 0.341395423416), atol=1e-10)
    assert pie_prox(threshold, 2, 1) == 0


def test_no_point_of_a_fine_grid_beats_the_prox():
    rng = np.random.default_rng(0)
    alpha, sigma = 10 ** rng.uniform(-2, 1, 500), 10 ** rng.uniform(-1.5, 1, 500)
    tau = rng.uniform(-2, 2, 500) * np.minimum(alpha / sigma, np.sqrt(2 * alpha))

    def value(x):
        return 0.5 * (x - tau) ** 2 + alpha * (1 - np.exp(-np.abs(x) / sigma))

    grid = np.linspace(-0.1, 1.1, 3001)[:, None] * tau
    assert (value(pie_prox(tau, alpha, sigma)) <= value(grid).min(axis=0) + 1e-13).all()


@pytest.mark.parametrize(("alpha", "sigma"), [(2, 1), (1, 2), (5, 0.3)])
def test_stationary_points_are_the_positive_lambert_roots(alpha, sigma):
    tau = np.linspace(0.01, 20, 500)
    for found, branch in zip(stationary_points(-tau, alpha, sigma), (0, -1), strict=True):
        root = tau + sigma * lambertw(-alpha / sigma**2 * np.exp(-tau / sigma), branch)
        expected = np.where((root.imag == 0) & (root.real > 0), root.real, np.nan)
        assert_allclose(-found, expected, atol=1e-10)


def test_the_prox_takes_nan_infinity_integers_no_penalty_and_empty_arrays():
    assert_array_equal(pie_prox([np.nan, np.inf, -np.inf, 0], 2, 1), [np.nan, np.inf, -np.inf, 0])
    assert_array_equal(pie_prox([3, -4], 2, 1), pie_prox([3.0, -4.0], 2, 1))
    assert 2.8 < pie_prox(3, 2, 1) < 2.9
    assert_array_equal(pie_prox([1e-300, -2.5], 0, 1), [1e-300, -2.5])
    assert pie_prox(np.empty((0, 2)), 1, 1).shape == (0, 2)


def test_parameters_broadcast():
    tau = np.linspace(-3, 3, 5)
    alpha = np.array([[0.5], [2.0]])
    sigma = np.array([[[1.0]], [[0.2]]])
    assert_array_equal(pie_prox(tau, alpha, sigma), np.vectorize(pie_prox)(tau, alpha, sigma))
    assert_allclose(pie_penalty(tau, alpha, sigma), alpha * (1 - np.exp(-abs(tau) / sigma)))


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((1, -1, 1), "alpha"),
        ((1, np.nan, 1), "alpha"),
        ((1, 1, [1, 0]), "sigma"),
        (("a", 1, 1), "tau"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        pie_prox(*arguments)
