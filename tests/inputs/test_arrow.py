"""Arrow's tables, whose indexing and `columns` differ from a frame's."""

import numpy as np
import pyarrow as pa
import pytest
from helpers import regression

import pie_sparse as ps
from pie_sparse._inputs.validation import take_rows


def test_rows_are_taken_from_tables_batches_and_columns():
    table = pa.table({"a": [1, 2, 3], "b": ["x", "y", None]})
    rows = np.array([2, 0, 0])
    for whole in (table, table.to_batches()[0]):
        assert take_rows(whole, rows).to_pydict() == {"a": [3, 1, 1], "b": [None, "x", "x"]}
    assert take_rows(table["a"], rows).to_pylist() == [3, 1, 1]


def test_targets_and_text_columns_go_by_their_names():
    X, y = regression()
    model = ps.PiELasso().fit(X, pa.table({"up": y, "down": -y}))
    assert set(model.summary()["target"]) == {"up", "down"}
    with pytest.raises(ValueError, match="Column 'b' of X"):
        ps.PiELasso().fit(pa.table({"a": [1, 2], "b": ["x", "y"]}), [1, 2])
