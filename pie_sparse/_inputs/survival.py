"""Survival times and events, in the forms in which people hold them."""

from typing import Any

import numpy as np

from .._arrays import Matrix
from .._checks import as_floats
from .._models.diagnostics import warn

FORMS = 'Pass scikit-survival\'s structured array, or a frame with the columns "event" and "time".'


def _split(y: Any) -> tuple[list[Any], list[str] | None]:
    """The columns, and their names in lower case."""
    names = getattr(getattr(y, "dtype", None), "names", None) or getattr(y, "columns", None)
    if names is not None:
        return [np.asarray(y[name]) for name in names], [str(name).lower() for name in names]
    values = np.asarray(y)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"y must have a time and an event for each row; got shape {values.shape}. {FORMS}"
        )
    return [values] if values.ndim == 1 else list(values.T), None


def _event_column(columns: list[Any], names: list[str] | None) -> int:
    if names and "event" not in names and any("censor" in name for name in names):
        raise ValueError(
            "y has a column that speaks of censoring, where 1 must mean that the event was seen. "
            "Check which way it is coded, and name it 'event'."
        )
    if names and (names.count("event") == 1 or names.count("time") == 1):
        return names.index("event") if "event" in names else 1 - names.index("time")
    for is_event in (
        [c.dtype == bool for c in columns],
        [np.isin(_numbers(c), (0, 1)).all() for c in columns],
    ):
        if sum(is_event) == 1:
            return int(np.argmax(is_event))
    raise ValueError(
        "Exactly one of y's two columns must be 0 or 1, to be read as the event. If events are "
        f"coded 1 and 2, as in R, subtract 1. {FORMS}"
    )


def _numbers(column: Any) -> Any:
    return as_floats(
        "y",
        [np.nan if str(v) == "<NA>" else v for v in column] if column.dtype == object else column,
    )


def check_survival(y: Any) -> Matrix:
    """The times, and below them 1 for an event and 0 for censoring."""
    columns, names = _split(y)
    if len(columns) > 2:
        raise ValueError(
            f"y has {len(columns)} columns, where a time and an event are needed. Late entry, as "
            "in "
            f"(start, stop, event), is not supported. {FORMS}"
        )
    if len(columns) == 1:
        warn(f"y has one column, which is read as times with no censoring. {FORMS}")
        times = _numbers(columns[0])
        events = np.ones(times.size)
    else:
        place = _event_column(columns, names)
        times, events = _numbers(columns[1 - place]), _numbers(columns[place])
    if not (is_valid := (times >= 0.0) & np.isfinite(times)).all():
        row = int(is_valid.argmin())
        raise ValueError(
            f"The times in y must be finite, not NaN, and at least 0; row {row} has {times[row]:g}."
        )
    if not (is_valid := np.isin(events, (0.0, 1.0))).all():
        row = int(is_valid.argmin())
        raise ValueError(
            f"The events in y must be 0 or 1, but row {row} has {events[row]:g}. If they are "
            "coded 1 and 2, "
            "as in R, subtract 1."
        )
    return np.array([times, events])
