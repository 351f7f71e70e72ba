"""Huber's loss, and the delta that a fit finds for it."""

import dask.array as da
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


def with_codes(code, n_coded=8):
    X, y = regression(160, 8)
    coded = y.copy()
    coded[:n_coded] = code
    return X, y, coded


@pytest.mark.parametrize("code", [-9999, 999_999_999, 1e20])
def test_codes_for_missing_values_leave_the_delta_the_penalties_and_the_grid_of_clean_data(code):
    X, *targets = with_codes(code)
    model = ps.PiERegressor(0.05, 0.5, relative=True, loss="huber")
    clean, coded = (clone(model).fit(X, y) for y in targets)
    for name in ("delta_", "alpha_", "sigma_"):
        assert getattr(coded, name) == pytest.approx(getattr(clean, name), rel=0.25)
    assert_allclose(coded.coef_, clean.coef_, atol=0.1)
    clean, coded = (ps.pie_path(X, y, loss="huber", alphas=3) for y in targets)
    assert_allclose(coded.alphas, clean.alphas, rtol=0.3)


def test_delta_stays_near_the_noise_if_a_quarter_of_the_rows_are_codes():
    X, _, y = with_codes(-9999, 40)
    assert 0.5 < ps.PiERegressor(loss="huber").fit(X, y).delta_ < 1.0


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_a_code_pulls_like_any_outlier_and_counts_in_the_objective(is_lazy, fit_intercept):
    X, _, y = with_codes(1e20)
    design = np.c_[X, np.full(160, 1.0 * fit_intercept)]
    mild = np.minimum(y, 50.0)
    found = minimize(lambda w: huber(0.8, mild - design @ w).mean(), np.zeros(9), tol=1e-10)
    model = ps.PiERegressor(0, loss="huber", delta=0.8, tol=1e-8, fit_intercept=fit_intercept)
    model.fit(*(da.from_array(each, 80) if is_lazy else each for each in (X, y)))
    assert_allclose(np.r_[model.coef_, model.intercept_], found.x, atol=1e-4)
    assert model.objective_ == pytest.approx(huber(0.8, y - model.predict(X)).mean())


def test_far_targets_that_a_column_explains_are_fitted():
    X, y = regression(160, 8)
    X[:, 1] = np.arange(160) < 40
    model = ps.PiERegressor(loss="huber").fit(X, y + 1e9 * X[:, 1])
    assert_allclose(model.coef_[:2], [2, 1e9], atol=0.3, rtol=0)
