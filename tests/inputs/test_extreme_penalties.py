"""Penalties of zero, of infinity, and of any sigma."""

import numpy as np
import pytest
from helpers import objective
from inputs.cases import (
    MODELS,
    PLAIN,
    both_shapes,
    each,
    fitted,
    problem,
)
from numpy.testing import assert_allclose
from sklearn.base import is_classifier

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each(PLAIN[:5])
def test_no_penalty_gives_least_squares(model):
    X, y = problem(model)
    expected = np.linalg.lstsq(np.c_[X, np.ones(60)], y, rcond=None)[0]
    result = fitted(model, X, y, alpha=0)
    assert_allclose(np.r_[result.coef_, result.intercept_], expected, atol=1e-5)


@each(PLAIN)
@pytest.mark.parametrize("sigma", [1e-12, 1e12, 1e-200])
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_extreme_sigmas_do_not_overflow(model, sigma):
    X, y = problem(model)
    result = fitted(model, X, y, sigma=sigma, alpha=np.float32(0.03 * max(sigma, 1)))
    loss = getattr(model, "loss", "logistic" if is_classifier(model) else "squared_error")
    signed = 2 * y - 1 if is_classifier(model) else y
    values = result.coef_, result.intercept_, float(result.alpha), sigma, loss, model.ridge
    assert result.objective_ == pytest.approx(objective(X, signed, *values))
    assert result.get_support()[0]


@each(MODELS)
@both_shapes
def test_penalty_factors_of_zero_and_infinity_keep_a_feature_in_and_out(model, p):
    factors = np.r_[np.inf, np.ones(p - 2), 0]
    support = fitted(model, *problem(model, p), penalty_factor=factors).get_support()
    assert support[-1]
    assert not support[0]
