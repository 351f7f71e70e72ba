"""Sparse columns give the models of dense ones, also where the models are large."""

from unittest import mock

import numpy as np
import pytest
from helpers import classification, generalised, regression
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import ElasticNet

import pie_sparse as ps
from pie_sparse._designs.sparse import SparseDesign

PROBLEMS = {
    "least squares": (ps.PiELasso(), regression(120, 300)),
    "logistic": (ps.PiELogisticRegression(), classification(120, 300)),
    "multinomial": (
        ps.PiELogisticRegression(multi_class="multinomial"),
        classification(120, 300, n_classes=3),
    ),
    "poisson": (ps.PiERegressor(loss="poisson"), generalised("poisson", 120, 300)),
}


def test_a_large_sparse_working_set_gives_the_lasso():
    X = sparse.random(1500, 900, density=0.004, random_state=0, format="csc")
    y = X @ np.random.default_rng(0).standard_normal(900)
    model = ps.PiELasso(1e-4 * 1e12, 1e12, tol=1e-10).fit(X, y)
    lasso = ElasticNet(1e-4, l1_ratio=1, tol=1e-13, max_iter=10**5).fit(X, y)
    assert model.get_support().sum() > 500
    assert_allclose(model.coef_, lasso.coef_, atol=1e-6)


def test_many_nearly_dependent_sparse_columns_reach_the_lasso_s_optimality_conditions():
    X = sparse.random(300, 900, density=0.01, format="csc", random_state=0)
    y = np.random.default_rng(0).standard_normal(300)
    slope = 2e-5
    model = ps.PiELasso(slope * 1e12, 1e12, tol=1e-9).fit(X, y)
    correlations = X.T @ (y - model.predict(X)) / 300
    kept = model.coef_ != 0
    assert kept.sum() > 250
    assert np.abs(correlations).max() < slope * 1.001
    assert_allclose(correlations[kept], slope * np.sign(model.coef_[kept]), rtol=1e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_sparse_columns_give_the_dense_model_under_weights(name):
    model, (X, y) = PROBLEMS[name]
    X = X * (X > 0.5)
    weights = np.arange(120) % 4
    model.set_params(alpha=0.01, sigma=2.0, relative=True, standardize=True, tol=1e-9)
    expected = model.fit(X, y, weights).coef_
    assert np.count_nonzero(expected) > 10
    assert_allclose(model.fit(sparse.csc_array(X), y, weights).coef_, expected, atol=1e-5)


@pytest.mark.parametrize("options", [{"standardize": True}, {"fit_intercept": False}], ids=str)
def test_a_path_on_very_sparse_data_is_that_of_the_dense_copy(options):
    rng = np.random.default_rng(0)
    X = sparse.random(1500, 600, 0.001, format="csc", random_state=0)
    y = X[:, :20] @ np.full(20, 5.0) + rng.normal(1, 0.1, 1500)
    weights = rng.integers(3, size=1500)
    options = {"standardize": False, **options}
    thin, dense = (
        ps.pie_path(own, y, alphas=20, max_features=40, sample_weight=weights, **options)
        for own in (X, X.toarray())
    )
    assert np.count_nonzero(dense.coefs[:, -1]) > 10
    assert_allclose(thin.coefs, dense.coefs, atol=1e-4)
    lone = ps.PiELasso(thin.alphas[-1], thin.sigmas[-1], **options).fit(X, y, weights)
    assert_allclose(lone.coef_, thin.coefs[:, -1], atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "options",
    [{}, {"fit_intercept": False}, {"feature_groups": np.r_[0, 1, 2, [3] * 5, 4:26]}],
    ids=["plain", "no intercept", "groups"],
)
def test_tall_data_are_tuned_on_their_gram_matrix_as_their_dense_copy_is(options, dtype):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((4000, 30)) * (rng.random((4000, 30)) < 0.3)
    X[:, 3:8] = np.eye(5)[rng.integers(5, size=4000)]
    X[:, 0] = rng.standard_normal(4000)
    y = X[:, [0, 4, 9, 10]].sum(axis=1) + rng.standard_normal(4000)
    X[:, 1:3] = 0.0, 0.1
    if options.get("fit_intercept", True):
        X[:, 0] += 1e8 if dtype == np.float64 else 1e3
    X = X.astype(dtype)
    weights = rng.integers(3, size=4000)
    tuner = ps.PiELassoCV(alphas=25, eps=0.02, concavities=[0.3, 1.0], tol=1e-9, **options)
    dense = clone(tuner).fit(X, y, weights)
    with mock.patch.object(SparseDesign, "__init__", side_effect=AssertionError):
        tuner.fit(sparse.csc_array(X), y, weights)
    assert dense.coef_[[0, 4, 9, 10]].all()
    assert_allclose(tuner.coef_, dense.coef_, atol=1e-7)
    scores = [each.cv_results_["mean_test_score"] for each in (tuner, dense)]
    assert_allclose(*scores, rtol=1e-6)
