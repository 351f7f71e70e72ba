"""Several targets, each on its own or with shared support."""

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import MultiTaskLasso

import pie_sparse as ps

BIG = 1e12
SOLVERS = ["cd", "pg", "irl1"]
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(kept no features|grid's edge|above the empty|seem to be ordered)"
)


@pytest.mark.parametrize("p", [12, 200])
def test_several_targets_are_fitted_each_on_its_own(p):
    X, y = regression(p=p)
    Y = np.c_[y, X[:, 1] * 3]
    model = ps.PiELasso(0.3).fit(X, Y)
    alone = [ps.PiELasso(0.3).fit(X, column) for column in Y.T]
    assert_allclose(model.coef_, [each.coef_ for each in alone], atol=1e-6)
    assert_allclose(model.objective_, [each.objective_ for each in alone])
    assert model.selected_features_.tolist() == ["x0", "x1", "x3", "x6"]
    assert model.n_iter_.shape == model.converged_.shape == (2,)
    assert ps.PiELasso().fit(X, Y[:, :1]).predict(X).shape == (80, 1)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("p", [12, 300])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_huge_sigma_matches_the_multi_task_lasso(solver, p, container):
    X, y = regression(60, p)
    Y = np.c_[y, X[:, 1] - y, np.ones(60), np.sin(y)]
    model = ps.PiELasso(0.05 * BIG, BIG, shared_support=True, solver=solver, tol=1e-10).fit(
        container(X), Y
    )
    peer = MultiTaskLasso(0.1, tol=1e-13, max_iter=10**5).fit(X, Y)
    assert_allclose(
        np.c_[model.coef_, model.intercept_], np.c_[peer.coef_, peer.intercept_], atol=1e-6
    )


def test_a_warm_start_with_shared_support_keeps_whole_features():
    X, y = regression()
    Y = np.c_[y, X[:, 1] - X[:, 0]]
    model = ps.PiELasso(0.05, standardize=True, warm_start=True).fit(X, Y)
    model.set_params(shared_support=True).fit(X * np.arange(1, 13), Y)
    assert_array_equal(model.coef_[0] != 0, model.coef_[1] != 0)
    assert ps.PiELassoIC(shared_support=True).fit(X, Y).get_support(indices=True).tolist() == [
        0,
        1,
        3,
        6,
    ]
