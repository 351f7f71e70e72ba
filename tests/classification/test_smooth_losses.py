"""The logistic and squared hinge fits, against scikit-learn and their optimality conditions."""

import numpy as np
import pytest
from helpers import l1_logistic, objective, signed
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.svm import LinearSVC, l1_min_c

from pie_sparse import PiELogisticRegression, PiESVM, irl1_limit, pie_prox

BIG = 1e10


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_a_huge_sigma_matches_l1_linear_svc(solver):
    X, y = signed()
    C = 10 * l1_min_c(X, y, fit_intercept=False)
    alpha = BIG / (60 * C)
    peer = LinearSVC(penalty="l1", C=C, fit_intercept=False, tol=1e-10, max_iter=10**6).fit(X, y)
    model = PiESVM(alpha, BIG, solver=solver, fit_intercept=False).fit(X, y)
    assert model.objective_ == pytest.approx(
        objective(X, y, peer.coef_, 0, alpha, BIG, "squared_hinge")
    )


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_a_huge_sigma_matches_l1_logistic_regression(solver):
    X, y = signed()
    peer = l1_logistic(C=0.5, fit_intercept=False, tol=1e-10, max_iter=10**5).fit(X, y)
    model = PiELogisticRegression(BIG / 30, BIG, solver=solver, ridge=0, fit_intercept=False).fit(
        X, y
    )
    assert model.objective_ == pytest.approx(
        objective(X, y, peer.coef_, 0, BIG / 30, BIG, "logistic")
    )


@pytest.mark.parametrize("kind", [PiESVM, PiELogisticRegression])
@pytest.mark.parametrize("solver", ["cd", "pg"])
@pytest.mark.parametrize("start", [None, 0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_a_fixed_point_of_steps_at_the_curvature_bound(kind, solver, start, seed):
    X, y = signed(seed=seed)
    options = {} if start is None else {"init_strategy": "fixed", "init_value": start}
    model = kind(
        0.01, 0.05 if kind is PiESVM else 0.1, solver=solver, ridge=1e-3, tol=1e-10, **options
    )
    w = model.fit(X, y).coef_[0]
    z = model.decision_function(X)
    centred = X - X.mean(axis=0)
    derivatives = -2 * y * np.maximum(1 - y * z, 0) if kind is PiESVM else -y / (1 + np.exp(y * z))
    squares = np.linalg.norm(centred, 2) ** 2 / 60 if solver == "pg" else X.var(axis=0)
    L = (2 if kind is PiESVM else 0.25) * squares + 1e-3
    tau = w - (centred.T @ derivatives / 60 + 1e-3 * w) / L
    assert abs(derivatives.mean()) < 1e-9
    assert_allclose(irl1_limit(tau, 0.01 / L, model.sigma, **options), w, atol=1e-7)
    assert_array_equal(
        model.deviations_[0], (pie_prox(tau, 0.01 / L, model.sigma) == 0) != (w == 0)
    )


def test_a_fit_far_smaller_than_its_lasso_is_a_fixed_point_over_all_columns():
    X, y = signed(500, 1500)
    y[::5] *= -1
    assert PiESVM(0.04 * BIG, BIG).fit(X, y).get_support().sum() > 150
    model = PiESVM(0.0008, 0.02, tol=1e-10).fit(X, y)
    w = model.coef_[0]
    L = 2 * X.var(axis=0)
    derivatives = -2 * y * np.maximum(1 - y * model.decision_function(X), 0)
    assert np.count_nonzero(w) < 100
    assert abs(derivatives.mean()) < 1e-9
    assert_allclose(pie_prox(w - X.T @ derivatives / 500 / L, 0.0008 / L, 0.02), w, atol=1e-7)
