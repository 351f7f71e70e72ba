"""Every estimator gives one model, whatever holds the numbers and labels."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import survival_target
from inputs.cases import (
    CLASSIFIERS,
    MODELS,
    REGRESSORS,
    ROWS,
    SURVIVAL,
    assert_same,
    both_shapes,
    each,
    each_model_with,
    fitted,
    is_by_variable,
    problem,
)
from numpy.testing import assert_allclose
from scipy import sparse

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


def untidy(X, kind):
    """Duplicate entries, unsorted indices, stored zeros and int64 indices."""
    tidy = kind(X)
    parts = [slice(*ends) for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)]
    data = [np.r_[tidy.data[part][::-1] - 1, np.ones_like(tidy.data[part]), 0] for part in parts]
    indices = [np.r_[tidy.indices[part][::-1], tidy.indices[part], 0] for part in parts]
    result = kind(X.shape, dtype=X.dtype)
    result.data = np.concatenate(data)
    result.indices = np.concatenate(indices).astype(np.int64)
    result.indptr = np.cumsum([0, *map(len, data)], dtype=np.int64)
    return result


def dense_storages(X, folder):
    np.save(folder / "X.npy", X.astype(float))
    names = [f"x{j}" for j in range(X.shape[1])]
    frame = pd.DataFrame(X, columns=names)
    yield from (X, X.tolist(), np.asfortranarray(X, float), np.repeat(X * 1.0, 2, axis=1)[:, ::2])
    yield from (X.astype(object), X.astype(">f8"), np.load(folder / "X.npy", mmap_mode="r"))
    yield from (frame.astype("Int64"), frame.astype("float64[pyarrow]"), pl.DataFrame(X, names))


def sparse_storages(X):
    yield from (sparse.coo_matrix(X), sparse.lil_array(X * 1.0), sparse.csr_array(X))
    yield untidy(X, sparse.csc_matrix)
    yield untidy(X * 1.0, sparse.csc_array)
    yield untidy(X, sparse.csr_matrix)


def contents(X):
    if sparse.issparse(X) and X.format in ("csc", "csr"):
        return pickle.dumps([X.data, X.indices, X.indptr])
    return pickle.dumps(X.toarray() if sparse.issparse(X) else np.array(X, float))


@each(MODELS)
@both_shapes
def test_storage_changes_nothing_and_the_input_is_untouched(model, p, tmp_path):
    X, y = problem(model, p)
    X = np.round(3 * X).astype(int)
    expected = fitted(model, X * 1.0, y)
    storages = list(dense_storages(X, tmp_path))
    if not is_by_variable(model):
        storages += sparse_storages(X)
    for stored in storages:
        before = contents(stored)
        other = fitted(model, stored, y)
        assert_same(other, expected)
        assert_allclose(other.predict(stored), expected.predict(X), atol=1e-2)
        assert contents(stored) == before
    assert_same(fitted(model, X > 0, y), fitted(model, (X > 0) * 1.0, y))


def test_by_variable_refuses_sparse_input_with_a_remedy():
    model = ps.ByVariable(ps.PiELasso())
    X, y = problem(model)
    for stored in sparse_storages(X):
        with pytest.raises(TypeError, match="give feature_groups to the estimator itself"):
            model.fit(stored, y)


@each(REGRESSORS)
def test_any_numeric_target_is_read_by_position(model):
    X, y = problem(model)
    y = np.round(y).astype(int)
    expected = fitted(model, X, y * 1.0)
    for given in (y, y.tolist(), y.astype(object), pd.Series(y, ROWS[::-1], "Int64"), pl.Series(y)):
        assert_same(fitted(model, X, given), expected, atol=0)
    assert_same(fitted(model, X, y > 0), fitted(model, X, (y > 0) * 1.0), atol=0)


@each(SURVIVAL)
def test_any_numeric_times_and_events_are_read_by_position(model):
    X, y = problem(model)
    times = np.round(10 * y.time).astype(int)
    expected = fitted(model, X, survival_target(y.event, times))
    frame = pd.DataFrame({"time": times, "event": y.event * 1}, index=ROWS[::-1])
    for given in (frame, frame.astype(object), frame.astype("Int64"), frame.to_numpy().tolist()):
        assert_same(fitted(model, X, given), expected, atol=0)


@each(CLASSIFIERS)
def test_any_labels_act_as_the_numbers_of_their_classes(model):
    X, y = problem(model)
    expected = fitted(model, X, y, class_weight={0: 2.0})
    words = np.array(["no", "perhaps", "yes"])[y]
    forms = [words, words.tolist(), y + 1, pl.Series(words)]
    forms += [pd.Series(words, dtype="category"), pd.Series(words, dtype="string")]
    if y.max() == 1:
        forms += [y > 0, pd.Series(y > 0, dtype="boolean")]
    for labels in forms:
        classes = sorted(set(labels))
        other = fitted(model, X, labels, class_weight={classes[0]: 2.0})
        assert_same(other, expected, atol=0)
        assert other.predict(X).tolist() == [classes[k] for k in expected.predict(X)]


@each_model_with("container", np.asarray, sparse.csr_matrix)
@both_shapes
def test_float32_gives_float32_and_the_same_support(model, p, container):
    X, y = problem(model, p)
    X = (X + 1000 * (np.arange(p) == 3)).astype(np.float32)
    single = fitted(model, container(X), y)
    assert_same(single, fitted(model, X.astype(float), y), atol=1e-3)
    if not is_by_variable(model):  # It has no coef_ of its own.
        assert single.coef_.dtype == np.float32
