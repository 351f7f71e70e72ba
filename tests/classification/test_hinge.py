"""The hinge loss, against linear programmes and a search along each coordinate."""

import re

import numpy as np
import pytest
from helpers import LOSSES, classification, objective, signed
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog

from pie_sparse import PiESVM

BIG = 1e10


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
    w = model.coef_[0]
    centred = X - X.mean(axis=0)
    results = []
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


@pytest.mark.parametrize(
    "option", [{"solver": "cd"}, {"solver": "pg"}, {"ridge": 0.1}, {"local_search": True}]
)
def test_the_hinge_refuses_what_cannot_work_and_says_what_to_use(option):
    with pytest.raises(ValueError, match=f"cannot take {next(iter(option))}.*squared_hinge"):
        PiESVM(loss="hinge", **option).fit(*classification())
