"""Options that have a value for each feature, given by position or by name."""

from collections.abc import Mapping, Sequence
from typing import Any

from .diagnostics import warn


def in_order(option: str, values: Any, names: Sequence[Any], default: Any) -> Any:
    """A dict, or a Series with a feature's name among its labels, as a list in the order of
    `names`.

    Anything else comes back as it is, to be read by position.
    """
    if hasattr(values, "index") and hasattr(values, "to_dict"):
        labels = list(values.index)
        if set(names).isdisjoint(labels):
            if any(isinstance(label, str) for label in labels):
                warn(
                    f"{option} is a Series, but none of its labels, such as {labels[0]!r}, names a "
                    "feature, so it is read by position. Fit on a frame with those columns, or "
                    "pass its .to_numpy()."
                )
            return values
        if len(set(labels)) < len(labels):
            repeated = values.index[values.index.duplicated()][0]
            raise ValueError(f"{option} names {repeated!r} more than once.")
        values = values.to_dict()
    if not isinstance(values, Mapping):
        return values
    known = set(names)
    if unknown := [name for name in values if name not in known]:
        raise ValueError(
            f"{option} names {', '.join(map(repr, unknown[:5]))}, which X does not have. Its "
            f"names begin {', '.join(map(repr, names[:5]))}."
        )
    return [values.get(name, default) for name in names]
