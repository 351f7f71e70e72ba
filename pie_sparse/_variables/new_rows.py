"""Match the columns of new rows with those of a fitted `ByVariable`."""

from typing import Any

from sklearn.utils.validation import validate_data

from .._inputs.features import names_match
from .._records import record_of
from .coding import Coder
from .frames import Column, Frame

MISMATCH = "The feature names should match those that were passed during fit.\n"  # scikit-learn's.


def check_columns(model: Any, frame: Frame) -> Frame:
    """The frame, which must have all the columns of the fit."""
    if not (frame.has_names and names_match(record_of(model, Coder).names, frame.names)):
        validate_data(model, frame.native, reset=False, skip_check_array=True)
    return frame


def selected_columns(model: Any, X: Any) -> tuple[int, dict[int, Column]]:
    """The number of rows, and the selected variables' columns by their positions in the fit."""
    names = record_of(model, Coder).names
    used = model.get_support(indices=True).tolist()
    frame = Frame(X, least_columns=0)
    places = _places(names, frame)
    if places is None:
        check_columns(model, frame)
        return frame.n_rows, {position: frame.column(position) for position in used}
    if absent := [names[position] for position in used if position not in places]:
        raise ValueError(
            f"{MISMATCH}Feature names seen at fit time, yet now missing:\n"
            + "".join(f"- {name}\n" for name in absent)
            + "X may leave out only the columns that are not selected."
        )
    return frame.n_rows, {position: frame.column(places[position]) for position in used}


def _are_defaults(names: list[Any]) -> bool:
    """Whether these may be pandas' or polars' names for an array's columns, which say nothing."""
    numbers = [str(name).removeprefix("column_") for name in names]
    return bool(names) and numbers == [str(k) for k in range(len(names))]


def _places(names: list[Any], frame: Frame) -> dict[int, int] | None:
    """If the frame has only some of the fit's columns, where each of those is."""
    if not frame.has_names or len(frame.names) >= len(names) or _are_defaults(frame.names):
        return None
    known = {str(name): position for position, name in enumerate(names)}
    positions = [known.get(str(name), -1) for name in frame.names]
    if -1 in positions:
        return None
    if positions != sorted(positions):
        raise ValueError(f"{MISMATCH}Feature names must be in the same order as they were in fit.")
    return {position: place for place, position in enumerate(positions)}
