"""Every estimator gives one model, whatever holds the numbers and labels."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from inputs.cases import (
    MODELS,
    ROWS,
    assert_same,
    both_shapes,
    each,
    fitted,
    problem,
)
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import is_classifier

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


def untidy(X, kind):
    """Duplicate entries, unsorted indices, stored zeros and int64 indices."""
    tidy = kind(X)
    parts = [slice(*ends) for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)]
    data = [np.r_[tidy.data[part][::-1] - 1, np.ones_like(tidy.data[part]), 0] for part in parts]
    indices = [np.r_[tidy.indices[part][::-1], tidy.indices[part], 0] for part in parts]
    result = kind(X.shape, dtype=X.dtype)
    result.data, result.indices = np.concatenate(data), np.concatenate(indices).astype(np.int64)
    result.indptr = np.cumsum([0, *map(len, data)], dtype=np.int64)
    return result


def storages(X, folder):
    np.save(folder / "X.npy", X.astype(float))
    names = [f"x{j}" for j in range(X.shape[1])]
    frame = pd.DataFrame(X, columns=names)
    yield from (X, X.tolist(), np.asfortranarray(X, float), np.repeat(X * 1.0, 2, axis=1)[:, ::2])
    yield from (X.astype(object), X.astype(">f8"), np.load(folder / "X.npy", mmap_mode="r"))
    yield from (frame.astype("Int64"), frame.astype("float64[pyarrow]"), pl.DataFrame(X, names))
    yield from (sparse.coo_matrix(X), sparse.lil_array(X * 1.0), sparse.csr_array(X))
    yield from (
        untidy(X, sparse.csc_matrix),
        untidy(X * 1.0, sparse.csc_array),
        untidy(X, sparse.csr_matrix),
    )


def contents(X):
    if sparse.issparse(X) and X.format in ("csc", "csr"):
        return pickle.dumps([X.data, X.indices, X.indptr])
    return pickle.dumps(X.toarray() if sparse.issparse(X) else np.array(X, float))


@each(MODELS)
def test_storage_changes_nothing_and_the_input_is_untouched(model, tmp_path):
    X, y = problem(model, 10 if MODELS.index(model) % 2 else 70)  # Tall and wide take turns.
    X = np.round(3 * X).astype(int)
    expected = fitted(model, X * 1.0, y)
    for stored in storages(X, tmp_path):
        before = contents(stored)
        other = fitted(model, stored, y)
        assert_same(other, expected)
        assert_allclose(other.predict(stored), expected.predict(X), atol=1e-2)
        assert contents(stored) == before
    assert_same(fitted(model, X > 0, y), fitted(model, (X > 0) * 1.0, y))


@each([model for model in MODELS if not is_classifier(model)])
def test_any_numeric_target_is_read_by_position(model):
    X, y = problem(model)
    y = np.round(y).astype(int)
    expected = fitted(model, X, y * 1.0)
    for given in (y, y.tolist(), y.astype(object), pd.Series(y, ROWS[::-1], "Int64"), pl.Series(y)):
        assert_same(fitted(model, X, given), expected, atol=0)
    assert_same(fitted(model, X, y > 0), fitted(model, X, (y > 0) * 1.0), atol=0)


@each([model for model in MODELS if is_classifier(model)])
def test_any_labels_act_as_zero_and_one(model):
    X, y = problem(model)
    expected = fitted(model, X, y, class_weight={0: 2.0})
    words = np.array(["no", "yes"])[y]
    for labels in (
        words,
        words.tolist(),
        y > 0,
        y + 1,
        pd.Series(words, dtype="category"),
        pd.Series(words, dtype="string"),
        pd.Series(y > 0, dtype="boolean"),
        pl.Series(words),
    ):
        classes = sorted(set(labels))
        other = fitted(model, X, labels, class_weight={classes[0]: 2.0})
        assert_same(other, expected, atol=0)
        assert other.predict(X).tolist() == [classes[k] for k in expected.predict(X)]


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_float32_gives_float32_and_the_same_support(model, p, container):
    X, y = problem(model, p)
    X = (X + 1000 * (np.arange(p) == 3)).astype(np.float32)
    single = fitted(model, container(X), y)
    assert single.coef_.dtype == np.float32
    assert_same(single, fitted(model, X.astype(float), y), atol=1e-3)
