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


def replace_record(estimator: Any, record: Record) -> None:
    """Put this record in the place of the estimator's own of its kind."""
    attributes = vars(estimator)
    name = next(name for name, value in attributes.items() if isinstance(value, type(record)))
    attributes[name] = record


def to_builtins(value: Any) -> Any:
    """A record, also in a list, as a dict that names its kind. Other values stay as they are."""
    if type(value) is list and value and isinstance(value[0], Record):
        return [to_builtins(item) for item in value]
    if not isinstance(value, Record):
        return value
    kind: Any = type(value)
    contents = {field.name: to_builtins(getattr(value, field.name)) for field in fields(kind)}
    return {TAG: kind.__name__, **contents}


def _is_tagged(value: Any) -> bool:
    return isinstance(value, dict) and TAG in value


def from_builtins(value: Any) -> Any:
    """The inverse of `to_builtins`."""
    if type(value) is list and value and _is_tagged(value[0]):
        return [from_builtins(item) for item in value]
    if not _is_tagged(value):
        return value
    contents = {name: from_builtins(item) for name, item in value.items() if name != TAG}
    return _KINDS[value[TAG]](**contents)
