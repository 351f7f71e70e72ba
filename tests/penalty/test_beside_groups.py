"""Bounds and local search in a model that has groups."""

import itertools

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, only_convergence_warnings, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import minimize
from sklearn.base import clone, is_classifier

import pie_sparse as ps

pytestmark = only_convergence_warnings
BIG = 1e10
# Columns 0, 3 and 6 matter, with the signs +, - and +. Both bounds on the first two are felt.
GROUPS = np.array([0, 1, 1, 2, 3, 4, 5, 5, 5, 6, 7, 7])
LOWER = np.where(np.arange(12) == 3, 0.0, -np.inf)
UPPER = np.where(np.arange(12) == 0, 0.15, np.inf)
BOUNDED = {"feature_groups": GROUPS, "bounds": (LOWER, UPPER)}
LOSSES = {
    "squared_error": lambda y, z: 0.5 * np.mean((y - z) ** 2),
    "logistic": lambda y, z: np.mean(np.logaddexp(0, z) - y * z),
    "squared_hinge": lambda y, z: np.mean(np.maximum(1 - (2 * y - 1) * z, 0) ** 2),
    "poisson": lambda y, z: np.mean(np.exp(z) - y * z),
    "gamma": lambda y, z: np.mean(y * np.exp(-z) + z),
    "cox": lambda y, z: np.mean(y.event * (np.log((y.time >= y.time[:, None]) @ np.exp(z)) - z)),
}
STORAGE = {"dense": np.asarray, "sparse": sparse.csc_array, "dask": da.from_array}


def case(loss, *penalty, correlation=0.3, **options):
    """An estimator with this loss, and data for it."""
    if loss in ("logistic", "squared_hinge"):
        kind = ps.PiELogisticRegression if loss == "logistic" else ps.PiESVM
        return kind(*penalty, **options), *classification(correlation=correlation)
    if loss == "cox":
        return ps.PiECox(*penalty, **options), *generalised(loss, correlation=correlation)
    return ps.PiERegressor(*penalty, loss=loss, **options), *generalised(
        loss, correlation=correlation
    )


def group_lasso(loss, X, y, coef, intercept):
    """The objective with standardised groups, smoothed a little at zero for the optimiser."""
    centred = X - X.mean(axis=0)
    members = np.arange(8)[:, None] == GROUPS
    squares = np.mean((centred @ (members * coef).T) ** 2, axis=0)
    penalty = np.sqrt(members.sum(axis=1) * squares + 1e-12).sum()
    return LOSSES[loss](y, X @ coef + intercept) + 0.005 * penalty


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # From SciPy 1.12's SLSQP.
def test_in_the_convex_limit_a_bounded_optimiser_finds_the_same_model(loss):
    model, X, y = case(loss, 0.005 * BIG, BIG, standardize=True, ridge=0, tol=1e-8, **BOUNDED)
    X = X * np.linspace(1, 2, 12) + 1
    expected = minimize(
        lambda x: group_lasso(loss, X, y, x[:12], x[12]),
        np.full(13, 0.01),
        method="SLSQP",
        bounds=[*zip(LOWER, UPPER, strict=True), (None, None)],
        options={"ftol": 1e-13, "maxiter": 500},
    ).x[:12]
    assert_allclose(expected[[0, 3]], [0.15, 0], atol=1e-9)
    variants = [
        ("cd", "adaptive", "dense" if loss == "cox" else "dask"),
        ("pg", "fixed", "sparse"),
        ("irl1", "adaptive", "sparse"),
        ("irl1", "fixed", "dense"),
    ]
    for solver, start, storage in variants:
        model.set_params(solver=solver, init_strategy=start).fit(STORAGE[storage](X), y)
        assert_allclose(np.ravel(model.coef_), expected, atol=2e-4)


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("start", ["adaptive", "fixed"])
def test_a_concave_fit_is_stationary_within_its_bounds(solver, start):
    X, y = regression()
    model = ps.PiELasso(0.02, 0.2, solver=solver, init_strategy=start, tol=1e-9, **BOUNDED)
    coef = model.fit(X, y).coef_
    magnitudes = np.sqrt(np.bincount(GROUPS, coef**2) / np.bincount(GROUPS))[GROUPS]
    rays = coef / np.where(magnitudes > 0, magnitudes, 1)
    gradient = X.T @ (model.predict(X) - y) / 80 + 0.1 * np.exp(-magnitudes / 0.2) * rays
    assert coef[[0, 3]].tolist() == [0.15, 0]
    assert gradient[0] < 0 < gradient[3]
    assert coef[6:9].all()
    assert_allclose(gradient[1:][coef[1:] != 0], 0, atol=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        ps.PiELasso(0.02, 0.1, guide="signs", local_search=True),
        ps.PiELasso(0.02, 0.1, guide="marginal"),
        ps.PiELassoCV(alphas=8),
        ps.PiELassoIC(alphas=8, criterion="aic"),
        ps.PiERegressorCV(loss="huber", alphas=8, cv=3),
        ps.PiELogisticRegression(0.003, multi_class="multinomial", local_search=True),
    ],
    ids=repr,
)
def test_bounds_hold_under_guides_and_tuners_whatever_the_order_of_the_columns(model):
    X, y = classification(n_classes=3) if is_classifier(model) else regression()
    coefs = []
    for order in (np.arange(12), np.arange(12)[::-1]):
        options = {"feature_groups": GROUPS[order], "bounds": (LOWER[order], UPPER[order])}
        fitted = clone(model).set_params(standardize=True, **options).fit(X[:, order], y)
        coefs.append(fitted.coef_[..., order])
    assert coefs[0][..., 0].any()
    assert coefs[0][..., 0].max() <= 0.15
    assert coefs[0][..., 3].min() == 0
    assert_allclose(*coefs, atol=1e-4)


def test_a_bound_inside_a_group_is_refused_by_name():
    X, y = regression()
    X = pd.DataFrame(X).add_prefix("c")
    model = ps.PiELasso(feature_groups={"pair": ["c4", "c5"], "lone": ["c0"]})
    assert model.set_params(bounds=(None, {"c0": 1})).fit(X, y).coef_[0] == 1
    with pytest.raises(ValueError, match="'c5' is in the group 'pair'.*stand alone"):
        model.set_params(bounds=(None, {"c0": 1, "c5": 9})).fit(X, y)


def best_objective(X, y, groups, alpha):
    """The least objective over all sets of groups, for a sigma near zero."""
    X, y = X - X.mean(axis=0), y - y.mean()
    masks = np.array([*itertools.product([False, True], repeat=groups.max() + 1)])[1:, groups]
    squares = [np.linalg.lstsq(X[:, mask], y, rcond=None)[1][0] for mask in masks]
    return np.min(np.array(squares) / (2 * y.size) + alpha * masks.sum(axis=1))


@pytest.mark.parametrize("groups", [GROUPS, np.arange(12) // 2], ids=["mixed", "pairs"])
def test_search_finds_the_best_set_of_groups_where_the_plain_fit_seldom_does(groups):
    found = {False: 0, True: 0}
    for seed in range(12):
        X, y = regression(30, seed=seed, correlation=0.95)
        best = best_objective(X, y, groups, 0.01)
        for search in found:
            model = ps.PiELasso(0.01, 1e-6, feature_groups=groups, standardize=True)
            found[search] += (
                model.set_params(local_search=search).fit(X, y).objective_ < best + 1e-8
            )
    assert found[True] >= 10
    assert found[False] <= 5


@pytest.mark.parametrize("loss", ["squared_error", "logistic", "poisson", "cox"])
def test_search_never_raises_the_objective_and_keeps_groups_whole(loss):
    model, X, y = case(loss, 0.003, 0.01, correlation=0.95, **BOUNDED)
    storages = ["dense", "sparse", "dask" if loss == "squared_error" else "dense"]
    gains = []
    for solver, storage in zip(["pg", "irl1", "cd"], storages, strict=True):
        model.set_params(solver=solver, local_search=False)
        plain = model.fit(STORAGE[storage](X), y).objective_
        coef = np.ravel(model.set_params(local_search=True).fit(STORAGE[storage](X), y).coef_)
        assert_array_equal(coef != 0, np.bincount(GROUPS, coef != 0)[GROUPS] > 0)
        assert_array_equal(coef, coef.clip(LOWER, UPPER))
        gains.append(plain - model.objective_)
    assert min(gains) >= 0
    assert max(gains) > 1e-4
