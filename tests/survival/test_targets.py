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


def with_status(name, status, time_name="days"):
    return pd.DataFrame({time_name: np.arange(len(status)) + 2.5, name: status})


@pytest.mark.parametrize(
    "name", ["censored", "censor", "CNSR", "OS_CNSR", "alive", "isAlive", "Living", "survived"]
)
@pytest.mark.parametrize("time_name", ["time", "AVAL"])
def test_a_column_named_for_the_lack_of_an_event_is_refused(name, time_name):
    for status in ([1, 0, 1], [True, False, True], [0, 1, 2]):
        with pytest.raises(ValueError, match=f"'{name}'.*which way it is coded"):
            ps.PiECox().fit(np.eye(3), with_status(name, status, time_name))


@pytest.mark.parametrize("name", ["cens", "isActive", "event_free", "NoEvent", "Survival"])
def test_a_name_that_is_used_both_ways_draws_a_warning(name):
    X, y = generalised("cox")
    with pytest.warns(UserWarning, match=f"'{name}'.*which way it is coded"):
        ps.PiECox().fit(X, with_status(name, y.event))


@pytest.mark.filterwarnings("error:.*which way it is coded")
def test_plain_names_and_scikit_survival_s_layout_are_read_in_silence():
    X, y = generalised("cox")
    expected = ps.PiECox().fit(X, y).coef_
    forms = [
        np.rec.fromarrays([y.event, y.time], names=names)
        for names in ("censor,time", "censor_d,time_d", "cens,time")
    ]
    forms += [
        pd.DataFrame({time: y.time, event: 1 * y.event})
        for time, event in [
            ("days_alive", "dead"),
            ("time_to_death_or_censoring", "vital_status"),
            ("survival", "survival_status"),
            ("tenure", "license_lapsed"),
            ("tenure", "inactive"),
        ]
    ]
    for form in forms:
        assert_allclose(ps.PiECox().fit(X, form).coef_, expected)


@pytest.mark.parametrize("name", ["alive", "censored"])
def test_that_layout_does_not_excuse_a_name_that_says_the_opposite(name):
    with pytest.raises(ValueError, match="which way it is coded"):
        ps.PiECox().fit(np.eye(2), np.array([(1, 2), (0, 3)], [(name, bool), ("time", float)]))


@pytest.mark.parametrize(
    ("status", "advice"),
    [
        ([0, 1, 2, 1], "codes 0, 1, 2 may be competing events"),
        ([1, 2, 3, 1], "codes 1, 2, 3 may be competing events"),
        ([0, 2, 2, 0], "status == code"),
        ([-1, 1, 1, 1], "status == code"),
        ([0, 1, np.nan, 1], "status is missing"),
    ],
)
def test_other_codes_than_r_s_are_not_told_to_subtract_one(status, advice):
    for y in (with_status("event", status), with_status("status", status).to_numpy()):
        with pytest.raises(ValueError, match=advice) as caught:
            ps.PiECox().fit(np.eye(4), y)
        assert "subtract" not in str(caught.value)
