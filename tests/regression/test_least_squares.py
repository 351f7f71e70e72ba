"""Every least-squares solver, against the scalar theory and scikit-learn."""

import re

import numpy as np
import pytest
from helpers import objective, orthonormal, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import ElasticNet

from pie_sparse import (
    PiELasso,
    irl1_limit,
    pie_prox,
)

SOLVERS = ["cd", "pg", "irl1"]
pytestmark = pytest.mark.filterwarnings("ignore:.*kept no features")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", [None, 0.0, 0.1, 0.5, 1.0, 5.0])
@pytest.mark.parametrize(("alpha", "sigma"), [(2, 1), (1, 2), (1, 0.2)])
@pytest.mark.parametrize("size", [40, 200])
def test_orthonormal_columns_give_the_scalar_solution(solver, start, alpha, sigma, size):
    tau = np.random.default_rng(size).uniform(0, 5.5, size) * (-1) ** np.arange(size)
    options = {} if start is None else {"init_strategy": "fixed", "init_value": start}
    model = PiELasso(alpha, sigma, solver=solver, tol=1e-10, **options).fit(*orthonormal(tau))
    expected = irl1_limit(tau, alpha, sigma, **options)
    assert_allclose(model.coef_, expected, atol=1e-7)
    assert_array_equal(model.deviations_, (expected == 0) != (pie_prox(tau, alpha, sigma) == 0))
    assert model.deviation_possible_ == (alpha > sigma**2)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(80, 12), (40, 200)])
@pytest.mark.parametrize(("ridge", "positive"), [(0.0, False), (0.3, False), (0.0, True)])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_huge_sigma_gives_the_elastic_net(solver, shape, ridge, positive, fit_intercept):
    X, y = regression(*shape)
    shared = {"positive": positive, "fit_intercept": fit_intercept, "tol": 1e-11}
    model = PiELasso(0.1e12, 1e12, solver=solver, ridge=ridge, **shared).fit(X + 1, y)
    net = ElasticNet(0.1 + ridge, l1_ratio=0.1 / (0.1 + ridge), max_iter=10**6, **shared).fit(
        X + 1, y
    )
    assert_allclose(model.coef_, net.coef_, atol=1e-6)
    assert_allclose(model.intercept_, net.intercept_, atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("strategy", ["adaptive", "fixed"])
@pytest.mark.parametrize("seed", range(6))
def test_the_fit_is_a_fixed_point_of_its_step(solver, strategy, seed):
    rng = np.random.default_rng(seed)
    X, y = regression(40, 150, seed, correlation=0.8)
    X = X * rng.uniform(0.5, 2, 150)
    alpha = 10 ** rng.uniform(-2.5, -1)
    sigma = 10 ** rng.uniform(-2, 0)
    ridge = seed % 2 * 0.05
    start = {"init_strategy": strategy, "init_value": 0.3}
    model = PiELasso(alpha, sigma, solver=solver, ridge=ridge, tol=1e-10, **start).fit(X, y)
    w = model.coef_
    centred = X - X.mean(axis=0)
    gradient = centred.T @ (model.predict(X) - y) / 40 + ridge * w
    L = ridge + (np.linalg.norm(centred, 2) ** 2 / 40 if solver == "pg" else X.var(axis=0))
    tau = w - gradient / L
    stepped = irl1_limit(tau, alpha / L, sigma, **start)
    if (solver, strategy) == ("irl1", "fixed"):
        stepped = np.sign(tau) * np.maximum(
            abs(tau) - alpha / sigma / L * np.exp(-abs(w) / sigma), 0
        )
    assert_allclose(stepped, w, atol=1e-7)
    assert_array_equal(model.deviations_, (pie_prox(tau, alpha / L, sigma) == 0) != (w == 0))
    assert model.objective_ == pytest.approx(
        objective(X, y, w, model.intercept_, alpha, sigma, ridge=ridge)
    )


@pytest.mark.parametrize("start", [0.0, 0.5])
@pytest.mark.parametrize("seed", range(4))
def test_fixed_irl1_is_the_classical_reweighted_lasso(start, seed):
    X, y = regression(50, 30, seed, correlation=0.7, noise=1.0)
    coef = np.full(30, start)
    for _ in range(150):
        weights = np.exp(-np.abs(coef) / 0.5)
        coef = (
            ElasticNet(0.1, l1_ratio=1, tol=1e-12, max_iter=10**6).fit(X / weights, y).coef_
            / weights
        )
    model = PiELasso(0.05, 0.5, solver="irl1", init_strategy="fixed", init_value=start).fit(X, y)
    assert_allclose(model.coef_, coef, atol=1e-4)


@pytest.mark.parametrize("solver", ["cd", "pg"])
def test_the_starts_agree_when_every_step_is_convex(solver):
    X, y = regression(40, 150, correlation=0.9)
    fits = [
        PiELasso(0.05, 0.5, solver=solver, init_strategy=s).fit(X, y) for s in ("adaptive", "fixed")
    ]
    assert not fits[1].deviation_possible_
    assert_array_equal(fits[0].coef_, fits[1].coef_)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_the_objective_never_rises_along_an_adaptive_fit(solver, seed, capsys):
    X, y = regression(60, 300, seed, correlation=0.8, noise=1.5)
    model = PiELasso(0.3, 0.1, solver=solver, warm_start=True).fit(X, y)
    before = objective(X, y, model.coef_, model.intercept_, 0.003, 0.1)
    model.set_params(alpha=0.003, verbose=1).fit(X, y)
    rounds = [float(value) for value in re.findall(r"objective ([^,]+),", capsys.readouterr().out)]
    assert len(rounds) > 2
    assert (np.diff([before, *rounds]) <= 1e-8).all()


def test_a_signal_whose_lasso_needs_most_of_the_rows_is_recovered():
    rng = np.random.default_rng(0)
    signal = np.r_[np.ones(40), np.zeros(216)]
    for X in rng.standard_normal((5, 128, 256)):
        assert_allclose(PiELasso(1e-5, 3e-3).fit(X, X @ signal).coef_, signal, atol=1e-3)
