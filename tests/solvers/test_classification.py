import re

import numpy as np
import pytest
from helpers import LOSSES, classification, l1_logistic, objective
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog
from sklearn.svm import LinearSVC, l1_min_c

from pie_sparse import PiELogisticRegression, PiESVM, irl1_limit, pie_prox

BIG = 1e10


def signed(n=60, p=40, seed=0):
    X, y = classification(n, p, seed)
    return X, 2.0 * y - 1.0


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
    w, z, centred = model.fit(X, y).coef_[0], model.decision_function(X), X - X.mean(axis=0)
    pulls = -2 * y * np.maximum(1 - y * z, 0) if kind is PiESVM else -y / (1 + np.exp(y * z))
    squares = np.linalg.norm(centred, 2) ** 2 / 60 if solver == "pg" else X.var(axis=0)
    L = (2 if kind is PiESVM else 0.25) * squares + 1e-3
    tau = w - (centred.T @ pulls / 60 + 1e-3 * w) / L
    assert abs(pulls.mean()) < 1e-9
    assert_allclose(irl1_limit(tau, 0.01 / L, model.sigma, **options), w, atol=1e-7)
    assert_array_equal(
        model.deviations_[0], (pie_prox(tau, 0.01 / L, model.sigma) == 0) != (w == 0)
    )


def test_a_fit_far_smaller_than_its_lasso_is_a_fixed_point_over_all_columns():
    X, y = signed(500, 1500)
    y[::5] *= -1
    assert PiESVM(0.04 * BIG, BIG).fit(X, y).get_support().sum() > 150
    model = PiESVM(0.0008, 0.02, tol=1e-10).fit(X, y)
    w, L = model.coef_[0], 2 * X.var(axis=0)
    pulls = -2 * y * np.maximum(1 - y * model.decision_function(X), 0)
    assert np.count_nonzero(w) < 100
    assert abs(pulls.mean()) < 1e-9
    assert_allclose(pie_prox(w - X.T @ pulls / 500 / L, 0.0008 / L, 0.02), w, atol=1e-7)


def l1_svm(X, y, costs, fit_intercept=True, positive=False):
    n, p = X.shape
    margins = y[:, None] * X
    bounds = [(0, None)] * p + [(0, 0 if positive else None)] * p + [(0, None)] * n
    return linprog(
        np.r_[costs, costs, np.full(n, 1 / n), 0],
        A_ub=-np.c_[margins, -margins, np.eye(n), y],
        b_ub=-np.ones(n),
        bounds=[*bounds, (None, None) if fit_intercept else (0, 0)],
    )


@pytest.mark.parametrize("strategy", ["adaptive", "fixed"])
@pytest.mark.parametrize("options", [{}, {"fit_intercept": False}, {"positive": True}])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_hinge_with_a_huge_sigma_matches_the_linear_programme(strategy, options, container):
    X, y = signed(40, 200)
    X = np.maximum(X, 0)
    model = PiESVM(0.03 * BIG, BIG, loss="hinge", init_strategy=strategy, **options)
    model.fit(container(X), y)
    expected = l1_svm(X, y, np.full(200, 0.03), **options)
    reached = objective(X, y, model.coef_, model.intercept_, 0.03 * BIG, BIG, "hinge")
    assert_allclose([model.objective_, reached], expected.fun, rtol=1e-7)
    assert_array_equal(model.get_support(), expected.x[:200] + expected.x[200:400] > 1e-9)


def best_along_each_coordinate(model, X, y):
    """By trying zero and every kink: each coordinate's best value, and the objective there."""
    w, centred, results = model.coef_[0], X - X.mean(axis=0), []
    for j, column in enumerate(centred.T):
        rest = model.decision_function(X) - column * w[j]
        values = np.append(0, (y - rest) / column)
        losses = LOSSES["hinge"](y, rest + values[:, None] * column).mean(axis=1)
        shares = np.exp(-abs(w[j]) / model.sigma) - np.exp(-abs(values) / model.sigma)
        changes = losses + model.alpha * shares - LOSSES["hinge"](y, rest + column * w[j]).mean()
        results.append((values[changes.argmin()], changes.min()))
    return np.transpose(results)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("sigma", [0.02, 0.3])
def test_no_single_coordinate_improves_an_adaptive_hinge_fit(seed, sigma):
    X, y = signed(seed=seed)
    model = PiESVM(0.02, sigma, loss="hinge").fit(X, y)
    assert best_along_each_coordinate(model, X, y)[1].min() > -1e-7
    assert not model.deviations_.any()


@pytest.mark.filterwarnings("ignore:PiESVM kept no features")
def test_hinge_deviations_are_the_coordinates_that_an_exact_step_would_switch():
    total = 0
    for seed, start in enumerate([0.0, 0.05, 1.0] * 3):
        X, y = signed(seed=seed)
        model = PiESVM(0.03, 0.06, loss="hinge", init_strategy="fixed", init_value=start).fit(X, y)
        values, changes = best_along_each_coordinate(model, X, y)
        assert_array_equal(
            model.deviations_[0], (changes < -1e-7) & ((values == 0) != (model.coef_[0] == 0))
        )
        total += model.deviations_.sum()
    assert total > 0


@pytest.mark.parametrize("strategy", ["adaptive", "fixed"])
def test_the_hinge_objective_never_rises_from_round_to_round(strategy, capsys):
    X, y = signed(100, 60)
    PiESVM(0.02, 0.5, loss="hinge", init_strategy=strategy, verbose=1).fit(X, y)
    rounds = [
        float(value) for value in re.findall(r"objective ([^,\n]+)\n", capsys.readouterr().out)
    ]
    assert len(rounds) > 2
    assert (np.diff(rounds) <= 0).all()
