"""The benchmarks' relaxed Lasso is glmnet's.

The expected values are from glmnet 5.0: `cv.glmnet(x, y, relax=TRUE, standardize=FALSE,
thresh=1e-14)`, with the same lambdas and folds.
"""

from functools import partial
from importlib import import_module

import numpy as np
import pytest
from helpers import ROOT
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.datasets import load_breast_cancer, load_diabetes
from sklearn.linear_model import Lasso
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import scale

FOLDS = list(PredefinedSplit(np.arange(200) % 5).split())
# glmnet's held-out losses, with a row for each lambda and a column for each gamma.
SQUARED_ERRORS = [
    [3197.3066, 3269.0042, 3503.8478, 3901.8375, 4462.9736],
    [3273.5392, 3272.1669, 3311.6338, 3391.9407, 3513.0876],
    [3256.3159, 3225.3132, 3223.5759, 3251.1060, 3307.9034],
    [2922.0284, 2925.7859, 2947.2213, 2986.3350, 3043.1269],
    [2957.6441, 2951.1850, 2946.7470, 2944.3305, 2943.9354],
]
LOG_LOSSES = [
    [0.35908817, 0.35283810, 0.36487577, 0.41137264, 0.52878540],
    [0.20692193, 0.20413685, 0.21627194, 0.25988886, 0.38228747],
    [0.20586150, 0.20152912, 0.20616545, 0.22701839, 0.28070312],
    [0.21867878, 0.20603215, 0.19869267, 0.19997037, 0.21617057],
]


@pytest.fixture
def tune_relaxed(monkeypatch):
    """Tunes the relaxed Lasso around a function that gives one Lasso's intercept and slopes."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    relaxed, tuning, scores = map(
        import_module, ["peers.relaxed", "peers.tuning", "harness.scores"]
    )

    def path(fit, grid, X, y, strengths):
        strengths = np.array(grid if strengths is None else strengths, float)
        fits = np.array([fit(X, y, strength) for strength in strengths])
        return tuning.PeerPath(strengths, fits[:, 1:, None], fits[:, 0])

    def tune(fit, grid, refit, loss, X, y, max_features=np.inf):
        solver = relaxed.relaxed(partial(path, fit, grid), getattr(relaxed, refit), max_features)
        return tuning.tune(solver, getattr(scores, loss), scale(X[:200]), y[:200], FOLDS)

    return tune


def lasso(X, y, strength):
    model = Lasso(strength, tol=1e-10).fit(X, y)
    return np.r_[model.intercept_, model.coef_]


def logistic_lasso(X, y, strength):
    """By bounded L-BFGS on the positive and the negative parts of the coefficients."""
    columns = np.c_[np.ones(y.size), X, -X]
    costs = np.r_[0.0, np.full(2 * X.shape[1], strength)]

    def objective(w):
        z = columns @ w
        value = np.mean(np.logaddexp(0, z) - y * z) + costs @ w
        return value, columns.T @ (expit(z) - y) / y.size + costs

    bounds = [(None, None)] + [(0, None)] * (costs.size - 1)
    w = minimize(objective, 0 * costs, jac=True, bounds=bounds, tol=1e-14).x
    return np.r_[w[0], np.subtract(*np.split(w[1:], 2))]


@pytest.mark.parametrize(
    ("limit", "n_lambdas", "strength", "gamma"), [(10, 5, 4, 0), (5, 3, 30, 0)]
)
def test_least_squares_scores_and_chooses_as_glmnet_does(
    tune_relaxed, limit, n_lambdas, strength, gamma
):
    X, y = load_diabetes(return_X_y=True)
    tuned = tune_relaxed(lasso, [30, 15, 8, 4, 1], "least_squares", "squared_error", X, y, limit)
    losses = tuned.fold_losses.mean(axis=1).reshape(-1, 5)
    assert_allclose(losses, SQUARED_ERRORS[:n_lambdas], rtol=1e-6)
    assert tuned.sizes[::5].tolist() == [2, 2, 5, 7, 9][:n_lambdas]
    chosen = tuned.choose(max_features=limit)
    assert (tuned.path.strengths[chosen], chosen % 5 / 4) == (strength, gamma)


def test_logistic_regression_scores_and_blends_as_glmnet_does(tune_relaxed):
    X, y = load_breast_cancer(return_X_y=True)
    X = X[:, [0, 1, 4, 8, 9, 11]]
    grid = [0.2, 0.1, 0.05, 0.02]
    tuned = tune_relaxed(logistic_lasso, grid, "logistic", "clipped_log_loss", X, y)
    assert_allclose(tuned.fold_losses.mean(axis=1).reshape(-1, 5), LOG_LOSSES, rtol=1e-4)
    blend = np.r_[tuned.path.intercepts[6], tuned.path.coefs[6, :, 0]]  # Lambda 0.1, gamma 0.25.
    assert_allclose(blend, [-0.4770399, -3.7926429, -1.8800072, -1.6567401, 0, 0, 0], rtol=1e-4)
