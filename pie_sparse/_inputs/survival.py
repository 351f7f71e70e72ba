"""Survival times, events and strata, in the forms in which people hold them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices, Matrix, Vector
from .._checks import as_floats
from .._warnings import warn
from .targets import Target
from .validation import check_labels_by_row, column_names

FORMS = 'Pass scikit-survival\'s structured array, or a frame with the columns "event" and "time".'
# Names, in lower case, of columns in which 1 usually means that there was no event.
REVERSED = re.compile(r"censored|cnsr|alive|living|surviv(e|or|ing)")
# Names that are in use for either coding.
DOUBTFUL = re.compile(r"(^|[^a-z])(cens|active|retained|free|not?[^a-z])|^surv(ival)?$")


@dataclass(frozen=True, eq=False)
class Survival(Target):
    """The targets are the times, and below them 1 for an event and 0 for censoring."""

    strata: NDArray[Any] | None  # Their labels.
    n_events: int | None  # Among the rows with weight. Format 2 did not count them.

    def encode(self, y: Any) -> Matrix:
        return check_survival(y)

    def decode(self, targets: Matrix) -> NDArray[Any]:
        y = np.empty(targets.shape[1], [("event", bool), ("time", float)])
        y["time"], y["event"] = targets
        return y

    def stratification(self, targets: Matrix) -> NDArray[Any]:
        return np.where(targets[1] > 0.0, "event", "censored")

    def attributes(self) -> dict[str, Any]:
        return {} if self.strata is None else {"strata_": self.strata}

    def check_stratified_alike(self, strata: Any) -> None:
        if (strata is None) != (self.strata is None):
            raise ValueError("Give strata here if, and only if, the model was fitted with them.")

    def stratum_numbers(self, strata: Any, n_rows: int) -> Indices:
        """Each new row's position among the strata of the fit."""
        self.check_stratified_alike(strata)
        if self.strata is None:
            return np.zeros(n_rows, np.intp)
        numbers = {label: number for number, label in enumerate(self.strata.tolist())}
        labels = check_labels_by_row("strata", strata, n_rows).tolist()
        if unknown := [label for label in labels if label not in numbers]:
            raise ValueError(
                f"strata has {unknown[0]!r}, which the fit did not see, so it has no baseline."
            )
        return np.array([numbers[label] for label in labels], np.intp)


def check_strata(strata: Any, n_rows: int) -> tuple[NDArray[Any] | None, Indices | None]:
    """The distinct labels, and each row's position among them."""
    if strata is None:
        return None, None
    return np.unique(check_labels_by_row("strata", strata, n_rows), return_inverse=True)


def _split(y: Any) -> tuple[list[Any], list[str]]:
    """The columns of `y`, and their names if they have any."""
    names = getattr(getattr(y, "dtype", None), "names", None) or column_names(y)
    if names:
        return [np.asarray(y[name]) for name in names], [str(name) for name in names]
    values = np.asarray(y)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"y must have a time and an event for each row; got shape {values.shape}. {FORMS}"
        )
    return [values] if values.ndim == 1 else list(values.T), []


def _event_column(columns: list[Any], names: list[str]) -> int | None:
    """Which of the two columns holds the events: by name, or else by type, or else by value."""
    if names.count("event") == 1 or names.count("time") == 1:
        return names.index("event") if "event" in names else 1 - names.index("time")
    are_boolean = [column.dtype == bool for column in columns]
    are_binary = [np.isin(_numbers(column), (0, 1)).all() for column in columns]
    for is_event in (are_boolean, are_binary):
        if sum(is_event) == 1:
            return int(np.argmax(is_event))
    return None


def _likelier_codes(values: list[Vector]) -> int:
    """The column to give advice about: that with fewer distinct values, or else smaller ones."""
    sizes = [(np.unique(column).size, column.max(initial=0.0)) for column in values]
    return sizes.index(min(sizes))


def _check_event_name(name: str, has_fixed_layout: bool) -> None:
    """Refuse a column of events whose name suggests the opposite, and warn if it may.

    scikit-survival's layout fixes the meaning, and its own data sets call the events "censor".
    """
    message = (
        f"y's column {name!r} may mark the rows without an event, but 1 is read as an event that "
        "was seen. Check which way it is coded, and name it 'event'. If 0 marks the events, as in "
        "CDISC's CNSR, use event = (column == 0)."
    )
    if REVERSED.search(name.lower()) or ("censor" in name.lower() and not has_fixed_layout):
        raise ValueError(message)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    if DOUBTFUL.search(words) and not has_fixed_layout:
        warn(message)


def _advice_on_codes(status: Vector) -> str:
    """How to make events of 0 and 1 from a column that has other values."""
    codes = np.unique(status)
    if np.isnan(codes).any():
        return "Drop the rows whose status is missing."
    if np.isin(codes, (1, 2)).all():
        return "If 1 is censored and 2 an event, as in R, subtract 1."
    if 2 < codes.size <= 10:
        return (
            f"The codes {', '.join(f'{code:g}' for code in codes)} may be competing events, so it "
            "is ambiguous which count. Use event = (status == code) for one kind, which censors "
            "the others, or event = (status != code of censoring) for any."
        )
    return "Use event = (status == code), with the code of an event that was seen."


def _times_and_events(y: Any, columns: list[Any], names: list[str]) -> tuple[Vector, Vector]:
    """Tell the two columns apart."""
    values = [_numbers(column) for column in columns]
    found = _event_column(columns, [name.lower() for name in names])
    position = _likelier_codes(values) if found is None else found
    if names:
        has_fixed_layout = isinstance(y, np.ndarray) and columns[0].dtype == bool
        _check_event_name(names[position], has_fixed_layout)
    events = values[position]
    is_valid = np.isin(events, (0.0, 1.0))
    if found is None:
        advice = FORMS if is_valid.all() else f"{_advice_on_codes(events)} {FORMS}"
        raise ValueError(
            f"Exactly one of y's two columns must be 0 or 1, to be read as the event. {advice}"
        )
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise ValueError(
            f"The events in y must be 0 or 1, but row {row} has {events[row]:g}. "
            + _advice_on_codes(events)
        )
    return values[1 - position], events


def _numbers(column: Any) -> Vector:
    if column.dtype == object:
        column = [np.nan if str(value) == "<NA>" else value for value in column]
    return as_floats("y", column)


def check_survival(y: Any) -> Matrix:
    """The times, and below them 1 for an event and 0 for censoring."""
    columns, names = _split(y)
    if len(columns) > 2:
        raise ValueError(
            f"y has {len(columns)} columns, where a time and an event are needed. Late entry, as "
            f"in (start, stop, event), is not supported. {FORMS}"
        )
    if len(columns) == 1:
        warn(f"y has one column, which is read as times with no censoring. {FORMS}")
        times = _numbers(columns[0])
        events = np.ones(times.size)
    else:
        times, events = _times_and_events(y, columns, names)
    if not (is_valid := (times >= 0.0) & np.isfinite(times)).all():
        row = int(is_valid.argmin())
        raise ValueError(
            f"The times in y must be finite, not NaN, and at least 0; row {row} has {times[row]:g}."
        )
    return np.array([times, events])
