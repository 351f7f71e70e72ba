"""Penalties of zero, of infinity, and of any sigma."""

import numpy as np
import pytest
from helpers import LOSSES
from inputs.cases import (
    GROUPS,
    LEAST_SQUARES,
    MODELS,
    PLAIN,
    ROWS,
    both_shapes,
    each,
    fitted,
    inner,
    loss_of,
    problem,
)
from numpy.testing import assert_allclose
from scipy.special import huber, logsumexp
from sklearn.base import is_classifier
from sklearn.metrics import mean_poisson_deviance

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each(LEAST_SQUARES)
def test_no_penalty_gives_least_squares(model):
    X, y = problem(model)
    expected = np.linalg.lstsq(np.c_[X, np.ones(60)], y, rcond=None)[0]
    result = inner(fitted(model, X, y, alpha=0))
    assert_allclose(np.r_[result.coef_, result.intercept_], expected, atol=1e-5)


def mean_loss(result, X, y):
    z = X @ result.coef_.T + result.intercept_
    match loss_of(result):
        case "cox":
            at_risk = y.time >= y.time[:, None]
            return np.mean(y.event * (np.log(at_risk @ np.exp(z)) - z))
        case "multinomial":
            return np.mean(logsumexp(z, axis=1) - z[ROWS, y])
        case "poisson":
            return mean_poisson_deviance(y, np.exp(z)) / 2
        case "huber":
            return huber(result.delta_, y - z).mean()
        case loss:
            return LOSSES[loss](2 * y - 1 if is_classifier(result) else y, z.ravel()).mean()


def penalty(result, X):
    coef = np.atleast_2d(result.coef_) * (X.std(axis=0) if result.standardize else 1.0)
    sizes = np.abs(coef)
    if result.feature_groups == GROUPS:
        for columns in GROUPS.values():
            sizes[:, columns] = np.sqrt(np.mean(coef[:, columns] ** 2))
    cost = -float(result.alpha) * np.expm1(-sizes / result.sigma).sum()
    return cost + 0.5 * result.ridge * np.sum(coef**2)


@each(PLAIN)
@pytest.mark.parametrize("sigma", [1e-12, 1e12, 1e-200])
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_extreme_sigmas_do_not_overflow(model, sigma):
    X, y = problem(model)
    alpha = np.float32(0.03 * max(sigma, 1))
    ridge = inner(model).ridge or 0.0  # None would stand for a ridge that depends on the data.
    result = inner(fitted(model, X, y, alpha=alpha, sigma=sigma, ridge=ridge))
    assert result.objective_ == pytest.approx(mean_loss(result, X, y) + penalty(result, X))
    assert result.get_support()[0]


@each(MODELS)
@both_shapes
def test_penalty_factors_of_zero_and_infinity_keep_a_feature_in_and_out(model, p):
    factors = np.r_[np.inf, np.ones(p - 2), 0]
    support = fitted(model, *problem(model, p), penalty_factor=factors).get_support()
    assert support[-1]
    assert not support[0]
