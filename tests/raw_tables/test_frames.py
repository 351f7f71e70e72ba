"""Kinds of tables, and of column names."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error")
ROWS = np.arange(40)
X = pd.DataFrame({"count": ROWS % 7, "other": ROWS % 3, "kind": np.where(ROWS % 2, "u", "v")})
Y = 2.0 * X["count"] + 3.0 * (X.kind == "u")
NAMES = [
    [2019, 2020, 2021],
    [0, 1, 2],
    ["count", 2020, 2.5],
    pd.MultiIndex.from_tuples([("a", "sum"), ("a", "mean"), ("b", "first")]),
]


def exact(**options):
    return ps.ByVariable(ps.PiELasso(1e-4, 1e-2, **options))


def test_arrow_lazy_and_wide_integer_tables_give_the_same_model():
    polars = pl.from_pandas(X)
    frames = [pa.Table.from_pandas(X), polars.lazy()]
    coded = pa.Table.from_pandas(X.astype({"kind": "category"}))
    frames += [coded, coded.to_pandas(types_mapper=pd.ArrowDtype)]
    if hasattr(pl, "Int128"):
        frames.append(polars.with_columns(pl.col("count").cast(pl.Int128)))
    for frame in frames:
        model = exact().fit(frame, Y)
        assert model.selected_features_.tolist() == ["count", "kind"]
        assert_allclose(model.predict(frame), Y, atol=1e-4)
        assert_allclose(model.predict(X), Y, atol=1e-4)


@pytest.mark.parametrize("names", NAMES)
def test_integers_and_tuples_are_names_like_any_other(names):
    frame = X.set_axis(names, axis=1)
    model = exact(penalty_factor={names[0]: 0}).fit(frame, Y)
    assert model.selected_features_.tolist() == model.summary()["variable"] == list(names[::2])
    assert_allclose(model.predict(frame), Y, atol=1e-4)
    for other in (frame.iloc[:, [1, 0, 2]], frame.iloc[:, :2]):
        with pytest.raises(ValueError, match="feature names should match"):
            model.predict(other)
    coded = model.set_params(categorical=names[0]).fit(frame, Y)
    assert coded.summary()["kind"] == ["factor", "factor"]


def test_integer_names_survive_a_file():
    model = exact().fit(X.set_axis(NAMES[0], axis=1), Y)
    assert_allclose(model.predict(X.set_axis(["2019", "2020", "2021"], axis=1)), Y, atol=1e-4)


def test_a_repeated_name_is_refused():
    with pytest.raises(ValueError, match="(?s)X has several columns of one name.*'a'"):
        exact().fit(X.set_axis(["a", "b", "a"], axis=1), Y)


@pytest.mark.parametrize("n_levels", [60, 400])
def test_a_factor_s_memory_is_of_the_order_of_its_rows(n_levels):
    codes = np.arange(20_000) % n_levels
    frame = pd.DataFrame({"shop": pd.Categorical(codes)})
    exact().fit(frame[:2000], codes[:2000])  # Loading compiled code takes memory too.
    tracemalloc.start()
    model = exact().fit(frame, codes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(model.predict(frame), codes, atol=1e-2)
    assert peak < 60 * 8 * len(frame)
