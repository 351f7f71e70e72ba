import itertools

import numpy as np
import pytest
from helpers import classification, objective, only_convergence_warnings, regression
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pie_sparse import PiELasso, PiELassoCV, PiESVM, certify

pytestmark = only_convergence_warnings


def exhaustive_minimum(X, y, weights, model):
    """Coordinate-wise reweighting from the least-squares fit on every support."""
    weights = weights / weights.sum()
    p = X.shape[1]
    scales = np.sqrt(weights @ (X - weights @ X) ** 2) if model.standardize else 1.0
    if model.fit_intercept:
        X, y = X - weights @ X, y - weights @ y
    X = X / scales
    alphas = model.alpha * model.penalty_factor
    gram = (X.T * weights) @ X + model.ridge * np.eye(p)
    linear = X.T @ (weights * y)
    masks = np.array(list(itertools.product([0.0, 1.0], repeat=p)))
    w = np.array([np.linalg.pinv(gram * m * m[:, None]) @ (linear * m) for m in masks])
    for j in list(range(p)) * 150:
        tau = w[:, j] + (linear[j] - w @ gram[j]) / gram[j, j]
        pull = alphas[j] / model.sigma * np.exp(-abs(w[:, j]) / model.sigma) / gram[j, j]
        w[:, j] = masks[:, j] * (
            np.maximum(tau - pull, 0) + np.minimum(tau + pull, 0) * (not model.positive)
        )
    values = (
        0.5 * ((w @ gram) * w).sum(axis=1) - w @ linear - np.expm1(-abs(w) / model.sigma) @ alphas
    )
    return values.min() + 0.5 * weights @ y**2


@pytest.mark.parametrize("block", range(6))
def test_the_bound_is_never_above_the_minimum_of_an_exhaustive_search(block):
    improved = 0
    for seed in range(50 * block, 50 * block + 50):
        rng = np.random.default_rng(seed)
        X, y = regression(15, 7, seed, correlation=rng.choice([0.5, 0.95]), noise=1.0)
        X = X * rng.uniform(0.3, 3, 7)
        weights = rng.integers(1, 4, 15)
        flags = dict(
            zip(
                ("positive", "standardize", "fit_intercept"),
                rng.random(3) < [0.2, 0.5, 0.8],
                strict=True,
            )
        )
        model = PiELasso(
            *10 ** rng.uniform([-2.5, -2], [-0.5, 0.3]),
            ridge=rng.choice([0, 0, 0.1]),
            penalty_factor=rng.choice([0, 0.5, 1, 1, 1, 2], 7) + np.eye(7)[0],
            **flags,
        ).fit(X, y, weights)
        proof = certify(model, X, y, sample_weight=weights)
        least = exhaustive_minimum(X, y, weights, model)
        assert proof.proved
        assert proof.lower_bound <= least * (1 + 1e-10)
        assert proof.objective <= least * (1 + 1e-4)
        assert proof.objective * (1 + proof.excess) == pytest.approx(model.objective_)
        improved += proof.excess > 1e-3
    assert improved > 3


def test_the_better_model_has_the_objective_that_is_claimed():
    X, y = regression(60, 25, correlation=0.9, noise=1.0)
    model = PiELasso(0.02, 0.05, init_strategy="fixed", init_value=0).fit(X, y)
    proof = certify(model, sparse.csr_array(X), y)
    assert proof.objective == pytest.approx(
        objective(X, y, proof.coef, proof.intercept, 0.02, 0.05)
    )
    assert proof.excess > 0.01
    assert "above that of a model in .coef" in str(proof)


def test_without_time_the_gap_is_honest():
    X, y = regression(60, 40, correlation=0.9, noise=2.0)
    model = PiELasso(0.02, 0.05).fit(X, y)
    hurried, longer = (certify(model, X, y, time_limit=t) for t in (1e-9, 0.3))
    assert not hurried.proved
    assert hurried.lower_bound < longer.lower_bound <= longer.objective <= hurried.objective
    assert "raise time_limit" in str(hurried)


def test_a_tuned_model_of_several_targets_is_certified_through_its_pipeline():
    X, y = regression()
    Y = np.c_[y, X[:, 1] + y[::-1] / 9]
    pipeline = make_pipeline(StandardScaler(), PiELassoCV(alphas=20)).fit(X, Y)
    proof = certify(pipeline, X, Y)
    assert proof.proved
    assert_allclose(proof.coef, pipeline[-1].coef_, atol=1e-3)


def test_singular_data_need_a_ridge_and_other_losses_are_refused():
    X, y = regression(30, 60)
    for columns in (X, np.c_[X[:, :5], X[:, :2].sum(axis=1)]):
        with pytest.raises(ValueError, match="need a ridge"):
            certify(PiELasso().fit(columns, y), columns, y)
        assert certify(PiELasso(ridge=0.5).fit(columns, y), columns, y).proved
    with pytest.raises(ValueError, match="least-squares"):
        certify(PiESVM().fit(*classification()), *classification())
    with pytest.raises(ValueError, match="the 60 columns of the fit"):
        certify(PiELasso().fit(X, y), X[:, :9], y)
