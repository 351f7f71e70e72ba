import dask.array as da
import numpy as np
import pytest
from helpers import only_convergence_warnings, real_data, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier

import pie_sparse as ps

MODELS = [
    ps.PiELasso(0.01, 0.05),
    ps.PiELasso(0.003, 0.05, solver="pg", standardize=True),
    ps.PiELasso(0.01, 0.1, solver="irl1", ridge=0.01),
    ps.PiELasso(0.01, 0.05, local_search=True),
    ps.PiESVM(0.01, 0.1),
    ps.PiELogisticRegression(0.01, 0.3),
    ps.PiESVM(0.02, 0.2, loss="hinge"),
    ps.PiESVM(0.02, 0.2, loss="hinge", init_strategy="fixed"),
]
pytestmark = only_convergence_warnings


def tied_problem(seed, classes):
    """Binary columns and a rounded target, so that many columns pull equally hard."""
    rng = np.random.default_rng(seed)
    X = np.unique(rng.random((30, 60)) < 0.2, axis=1) * 1.0
    y = np.round(X[:, -3:].sum(axis=1) + rng.standard_normal(30))
    return X, y > np.median(y) if classes else y, rng


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("seed", range(6))
def test_order_storage_and_repeated_rows_give_one_model_on_tied_columns(model, seed):
    X, y, rng = tied_problem(seed, is_classifier(model))
    weights = rng.integers(1, 3, 30)
    order = rng.permutation(X.shape[1])
    expected = clone(model).fit(X, y, weights)
    shuffled = clone(model).fit(X[:, order], y, weights)
    assert_array_equal(shuffled.get_support(), expected.get_support()[order])
    for data in ((sparse.csr_array(X), y, weights), (X.repeat(weights, 0), y.repeat(weights))):
        assert_array_equal(clone(model).fit(*data).get_support(), expected.get_support())


@pytest.mark.parametrize("model", [MODELS[0], MODELS[5]], ids=repr)
def test_dask_takes_tied_columns_in_the_same_order(model):
    X, y, _ = tied_problem(0, is_classifier(model))
    X = X[:, -20:]
    lazy = clone(model).fit(da.from_array(X[:, ::-1], (15, -1)), da.from_array(y, 15))
    assert_allclose(lazy.coef_[..., ::-1], clone(model).fit(X, y).coef_, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_large_models_on_correlated_columns_do_not_depend_on_the_order(seed):
    X, y = regression(300, 2000, seed, correlation=0.9, noise=1.0)
    grid = {"alphas": 12, "eps": 0.01, "concavity": 3}
    expected = ps.pie_path(X, y, **grid).coefs
    assert np.count_nonzero(expected[:, -1]) > 100
    assert_allclose(ps.pie_path(X[:, ::-1], y, **grid).coefs[::-1], expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape, correlation", [((300, 1500), 0.99), ((500, 400), 0.9)])
def test_rounding_does_not_choose_the_minimum_of_a_large_model(shape, correlation, seed):
    """Another memory order, and another order of a Gram matrix, change the last digits."""
    X, y = regression(*shape, seed, correlation=correlation, noise=1.0)
    grid = {"alphas": 20, "concavity": 1}
    expected = ps.pie_path(np.ascontiguousarray(X), y, **grid).coefs
    assert np.count_nonzero(expected[:, -1]) > 100
    reversed_coefs = ps.pie_path(np.asfortranarray(X[:, ::-1]), y, **grid).coefs
    assert_allclose(reversed_coefs[::-1], expected, atol=1e-3)


def test_paths_and_stability_selection_do_not_depend_on_the_order():
    X, y = regression(50, 200, correlation=0.9, noise=2.0)
    for compute in (
        lambda X: ps.pie_path(X, y, concavity=3, alphas=30).coefs,
        lambda X: (
            ps.StabilitySelection(ps.PiELasso(), n_pairs=5, random_state=0).fit(X, y).frequencies_
        ),
    ):
        assert_allclose(compute(X[:, ::-1])[::-1], compute(X), atol=1e-4)


@pytest.mark.parametrize("model", [ps.PiELasso(0.017, 0.074), ps.PiELassoCV(), ps.PiELassoIC()])
def test_reversing_real_genes_selects_the_same_ones(model):
    X, y = real_data("riboflavin")
    model = clone(model).set_params(standardize=True)
    forward = set(model.fit(X, y).selected_features_)
    assert set(model.fit(X[X.columns[::-1]], y).selected_features_) == forward
