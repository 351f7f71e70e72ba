"""Scores of Dask input, which are put together from sums over its chunks."""

import dask.array as da
import numpy as np
import pytest
from helpers import generalised, regression
from sklearn.metrics import d2_tweedie_score, r2_score

import pie_sparse as ps

CHUNKS = (7, 1, 0, 30, 42)
# The chunk of one row has no weight.
WEIGHTS = np.where(np.arange(80) == 7, 0.0, 1.0 + np.arange(80) % 3)


def lazily(X):
    return da.from_array(X, (CHUNKS, -1))


@pytest.mark.parametrize(("loss", "power"), [("poisson", 1), ("tweedie", 1.5), ("gamma", 2)])
def test_d2_is_scikit_learn_s_though_the_chunks_differ_in_their_means(loss, power):
    X, y = generalised(loss)
    order = np.argsort(y, kind="stable")  # Where zeros are allowed, the first chunk has only those.
    X = X[order]
    y = y[order]
    model = ps.PiERegressor(loss=loss).fit(X, y)
    expected = d2_tweedie_score(y, model.predict(X), sample_weight=WEIGHTS, power=power)
    assert model.score(lazily(X), y, WEIGHTS) == pytest.approx(expected, rel=1e-10)


def test_r2_of_several_targets_keeps_its_digits_beside_a_huge_mean():
    X, y = regression()
    targets = np.c_[y + 1e8, np.sort(y)]
    model = ps.PiELasso(0.01).fit(X, targets)
    expected = r2_score(targets, model.predict(X), sample_weight=WEIGHTS)
    assert model.score(lazily(X), targets, WEIGHTS) == pytest.approx(expected, rel=1e-7)


def test_a_constant_target_scores_zero_unless_it_is_predicted_exactly():
    X, y = regression()
    assert ps.PiELasso().fit(X, y).score(lazily(X), np.full(80, 0.1), WEIGHTS) == 0.0


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_score_reads_each_chunk_once(loss):
    X, y = generalised(loss)
    reads = []

    def count(block, block_id=None):
        reads.append(block_id[0])
        return block

    ps.PiERegressor(loss=loss).fit(X, y).score(lazily(X).map_blocks(count, meta=X[:0, :0]), y)
    assert sorted(reads) == list(range(len(CHUNKS)))


def test_a_mask_in_memory_serves_as_the_weights_of_dask_rows():
    X, y = regression()
    mask = WEIGHTS > 1.0
    expected = ps.PiELasso().fit(X[mask], y[mask]).score(X[mask], y[mask])
    model = ps.PiELasso().fit(lazily(X), y, mask)
    assert model.score(lazily(X), y, mask) == pytest.approx(expected)
