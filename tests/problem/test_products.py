"""The fast routes for passes over the data give the plain product."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pie_sparse import PiELasso, pie_path
from pie_sparse._designs.products import times_data
from pie_sparse._designs.sparse import THIN


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("dtype", "atol"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_any_number_of_vectors_times_a_matrix_of_odd_size(order, dtype, atol):
    rng = np.random.default_rng(0)
    X = np.asarray(rng.standard_normal((77, 1_903)), dtype, order=order)
    for count in (1, 2, 4, 5, 12, 13):
        vectors = rng.standard_normal((count, 77))
        assert_allclose(times_data(vectors, X), vectors @ X.astype(float), atol=atol)


@pytest.mark.parametrize("options", [{"standardize": True}, {"fit_intercept": False}], ids=str)
def test_a_path_on_very_sparse_data_is_that_of_the_dense_copy(options):
    rng = np.random.default_rng(0)
    X = sparse.random(1_500, 600, THIN / 2, format="csc", random_state=0)
    y, weights = (
        X[:, :20] @ np.full(20, 5.0) + rng.normal(1, 0.1, 1_500),
        rng.integers(3, size=1_500),
    )
    options = {"standardize": False, **options}
    thin, dense = (
        pie_path(own, y, alphas=20, max_features=40, sample_weight=weights, **options)
        for own in (X, X.toarray())
    )
    assert_allclose(thin.coefs, dense.coefs, atol=1e-4)
    lone = PiELasso(thin.alphas[-1], thin.sigmas[-1], **options).fit(X, y, weights)
    assert_allclose(lone.coef_, thin.coefs[:, -1], atol=1e-4)
