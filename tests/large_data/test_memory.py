"""Fits and predictions make no needless copies, and refuse what cannot fit."""

import os
import tracemalloc

import numpy as np
import pytest
from helpers import regression
from scipy import sparse

import pie_sparse as ps


def peak_memory(function):
    function()
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(500, 4000), (40_000, 50)])
def test_float32_is_fitted_without_a_copy(order, shape):
    X, y = regression(*shape)
    X = np.asarray(X, np.float32, order=order)
    assert peak_memory(lambda: ps.PiELasso(standardize=True).fit(X, y)) < X.nbytes / 2


def test_sparse_input_is_never_densified():
    rng = np.random.default_rng(0)
    where = rng.integers(200, size=4000), rng.integers(200_000, size=4000)
    X, y = sparse.csr_matrix((rng.random(4000), where), (200, 200_000)), rng.random(200)
    assert (
        peak_memory(lambda: ps.PiELasso(1e-4, 0.1, standardize=True).fit(X, y)) < 25 * 8 * 200_000
    )


def test_a_path_frees_its_copy_of_x_before_it_builds_the_result():
    X, y = regression(100, 5000)
    # The result is as large as X, and the copy an eighth of it.
    assert peak_memory(lambda: ps.pie_path(X, y, eps=0.2)) < 1.1 * X.nbytes


def test_predicting_does_not_copy_a_csr_matrix():
    X = sparse.random(2000, 500, density=0.2, format="csr", random_state=0)
    model = ps.PiELasso(1e-3).fit(X, X @ np.eye(500)[0])
    tracemalloc.start()
    model.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.data.nbytes / 4


def test_a_working_set_too_large_for_memory_is_refused_with_its_size(monkeypatch):
    X, y = regression(600, 2200)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 40_000}.get)
    with pytest.raises(MemoryError, match=r"with 2,2\d\d features would need 0.1 GB"):
        ps.PiELasso(ridge=1.0, penalty_factor=np.r_[1.0, np.zeros(2199)]).fit(X, y)
