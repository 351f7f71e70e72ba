"""The forms in which times and events may be given."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import generalised, survival_target
from numpy.testing import assert_allclose

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge)")


def test_every_usual_form_of_y_gives_one_fit():
    X, y = generalised("cox")
    expected = ps.PiECox().fit(X, y).coef_
    for form in (
        np.rec.fromarrays([y.event, y.time], names="Status,Survival_in_days"),
        pd.DataFrame({"time": y.time, "event": pd.array(y.event * 1, "Int64")}),
        pl.DataFrame({"event": np.array(y.event), "time": np.array(y.time)}),
        pa.table({"event": np.array(y.event), "time": np.array(y.time)}),
        np.c_[y.time, y.event],
        np.c_[y.event, y.time].tolist(),
    ):
        assert_allclose(ps.PiECox().fit(X, form).coef_, expected)
    with pytest.warns(UserWarning, match="no censoring"):
        ps.PiECox().fit(X, y.time)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.DataFrame({"time": [3, 4, 5], "event": [1, 2, 2]}), "row 1 has 2.*subtract 1"),
        ([[3, 1], [4, 2], [5, 2]], "Exactly one.*subtract 1"),
        ([[1, 1], [0, 1], [1, 0]], "Exactly one"),
        ([[0, 3, 1], [0, 4, 1], [1, 5, 0]], "start, stop, event"),
        (survival_target([1, 1, 0], [1, -2, 3]), "row 1 has -2"),
        (survival_target([1, 1, 0], [1, 2, np.nan]), "row 2 has nan"),
        (survival_target([0, 0, 0], [1, 2, 3]), "no events"),
    ],
)
def test_a_doubtful_y_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        ps.PiECox().fit(np.eye(3), y)


def test_a_column_named_for_censoring_is_ambiguous():
    X, y = generalised("cox")
    with pytest.raises(ValueError, match="which way it is coded"):
        ps.PiECox().fit(X, pd.DataFrame({"time": y["time"], "censored": ~y["event"]}))
