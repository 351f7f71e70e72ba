"""Records: the frozen values in which a fitted estimator keeps what is not public.

Other code reads them through `record_of`. They are pickled as dicts, so that a saved model names no
private class. A record's class name and fields are therefore part of the pickle format.
"""

from dataclasses import fields
from typing import Any, TypeVar

from sklearn.utils.validation import check_is_fitted

TAG = "__record__"
_KINDS: dict[str, type] = {}


class Record:
    """The base of frozen dataclasses whose fields are arrays, built-ins and other records."""

    def __init_subclass__(cls) -> None:
        _KINDS[cls.__name__] = cls


Kind = TypeVar("Kind", bound=Record)


def has_record(estimator: Any, kind: type[Record]) -> bool:
    return any(isinstance(value, kind) for value in vars(estimator).values())


def record_of(estimator: Any, kind: type[Kind]) -> Kind:
    """A fitted estimator's record of this kind."""
    check_is_fitted(estimator)
    for value in vars(estimator).values():
        if isinstance(value, kind):
            return value
    raise AttributeError(f"This {type(estimator).__name__} has no {kind.__name__} record.")


def to_builtins(value: Any) -> Any:
    """A record as a dict that names its kind. Any other value is returned as it is."""
    if not isinstance(value, Record):
        return value
    kind: Any = type(value)
    contents = {field.name: to_builtins(getattr(value, field.name)) for field in fields(kind)}
    return {TAG: kind.__name__, **contents}


def from_builtins(value: Any) -> Any:
    """The inverse of `to_builtins`."""
    if not (isinstance(value, dict) and TAG in value):
        return value
    contents = {name: from_builtins(item) for name, item in value.items() if name != TAG}
    return _KINDS[value[TAG]](**contents)
