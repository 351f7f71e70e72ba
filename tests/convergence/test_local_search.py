import itertools

import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_array_equal
from scipy import sparse

from pie_sparse import PiELasso, PiELogisticRegression, PiESVM


def best_subset_objective(X, y, alpha):
    X, y = X - X.mean(axis=0), y - y.mean()
    subsets = (s for k in range(1, 9) for s in itertools.combinations(range(8), k))
    return min(
        np.linalg.lstsq(X[:, s], y, rcond=None)[1][0] / (2 * y.size) + alpha * len(s)
        for s in subsets
    )


def test_search_finds_the_best_subset_where_the_plain_fit_often_does_not():
    found = {False: 0, True: 0}
    for seed in range(50):
        X, y = regression(20, 8, seed, correlation=0.95)
        best = best_subset_objective(X, y, 0.01)
        for search in found:
            found[search] += (
                PiELasso(0.01, 1e-6, local_search=search).fit(X, y).objective_ < best + 1e-9
            )
    assert found[True] >= 48
    assert found[False] < 40


@pytest.mark.parametrize("kind", [PiELasso, PiESVM, PiELogisticRegression])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "pg"},
        {"solver": "irl1"},
        {"init_strategy": "fixed"},
        {"positive": True, "ridge": 0.01},
    ],
    ids=str,
)
def test_search_never_ends_above_the_plain_fit_and_is_deterministic(kind, options):
    gains = []
    for seed in range(6):
        X, y = (regression if kind is PiELasso else classification)(50, 80, seed, correlation=0.9)
        X[:, 3] *= -1
        X = sparse.csc_matrix(X) if seed % 2 else X
        plain = kind(0.01, 0.05, **options).fit(X, y)
        first, second = (kind(0.01, 0.05, local_search=True, **options).fit(X, y) for _ in range(2))
        assert_array_equal(first.coef_, second.coef_)
        assert first.coef_.min() >= 0 or not first.positive
        gains.append(plain.objective_ - first.objective_)
    assert min(gains) >= 0
    assert max(gains) > 1e-4
