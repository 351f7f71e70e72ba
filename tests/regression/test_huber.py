"""Huber's loss, and the delta that a fit finds for it."""

import numpy as np
import pytest
from helpers import generalised, regression
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import huber
from sklearn.base import clone

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge|above the empty)")


def test_huber_matches_a_general_optimiser():
    X, y = generalised("huber")
    model = ps.PiERegressor(0, loss="huber", delta=0.8, tol=1e-10).fit(X, y)
    found = minimize(lambda w: huber(0.8, y - X @ w[1:] - w[0]).mean(), np.zeros(13), tol=1e-10)
    assert_allclose(np.r_[model.intercept_, model.coef_], found.x, atol=1e-5)


@pytest.mark.parametrize("shape", [(400, 12), (100, 500)])
def test_huber_s_delta_follows_the_noise_and_not_the_signal_or_the_outliers(shape):
    X, y = regression(*shape, noise=0.1)
    y[::20] += 1e4
    model = ps.PiERegressorCV(alphas=20, concavities=[0.1], loss="huber").fit(X, y)
    assert 0.1 < model.delta_ < 0.2
    assert_allclose(model.coef_[[0, 3, 6]], [2, -1.5, 1], atol=0.05)
    assert_allclose(clone(model).fit(X, 1e3 * y + 1e9).coef_, 1e3 * model.coef_, atol=0.1)
