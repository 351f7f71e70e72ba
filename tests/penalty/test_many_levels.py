"""A selected factor with many levels, as sparse dummies."""

import numpy as np
import pytest
from helpers import only_convergence_warnings, survival_target
from numpy.testing import assert_allclose
from scipy import sparse

import pie_sparse as ps

pytestmark = only_convergence_warnings


def factor_case(loss, n_levels, **options):
    """An estimator, and two numbers and a factor that all matter, with eight rows for a level."""
    rng = np.random.default_rng(0)
    n = 8 * n_levels
    levels = rng.permutation(n) % n_levels
    numbers = rng.normal(size=(n, 2))
    z = numbers @ [0.5, -0.3] + 0.7 * rng.normal(size=n_levels)[levels]
    dummies = sparse.csc_array((np.ones(n), (np.arange(n), levels)))
    X = sparse.hstack((sparse.csc_array(numbers), dummies), format="csc")
    options |= {"feature_groups": np.minimum(np.arange(n_levels + 2), 2), "standardize": True}
    if loss == "cox":
        y = survival_target(np.ones(n), rng.exponential(np.exp(-z)))
        return ps.PiECox(0.1 / n, 0.1 / n_levels**0.5, **options), X, y
    y = rng.poisson(np.exp(z + 2)) if loss == "poisson" else z + rng.normal(size=n)
    return ps.PiERegressor(0.1 / n, 0.1 / n_levels**0.5, loss=loss, **options), X, y


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "cox"])
def test_a_fit_takes_few_rounds_and_no_matrix_over_the_levels(loss, monkeypatch):
    sizes = []
    monkeypatch.setattr("pie_sparse._engine.hessians.check_gram", sizes.append)
    model, X, y = factor_case(loss, 800, local_search=True)
    assert model.fit(X, y).coef_.all()
    assert model.n_iter_ <= 2
    assert max(sizes) < 100


def test_a_stratified_cox_fit_is_that_of_the_dense_columns_in_a_few_rounds():
    model, X, y = factor_case("cox", 150, tol=1e-9, max_iter=3)
    # Most strata hold one level, so the Hessian lies far below its diagonal part.
    strata = np.where(np.arange(y.size) % 10, X[:, 2:] @ np.arange(150), 0)
    coefs = [model.fit(each, y, strata=strata).coef_ for each in (X, X.toarray())]
    assert_allclose(*coefs, atol=1e-3)
