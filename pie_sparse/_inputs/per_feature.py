"""The options that have a value for each feature: groups, penalty factors and bounds."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Vector
from .._checks import as_floats
from .._warnings import warn
from .features import Features
from .validation import check_entries, is_missing


def _in_order(option: str, values: Any, names: Sequence[Any], default: Any) -> Any:
    """Values that are given by name, as a list in the order of `names`.

    A dict is by name, and so is a Series with a name among its labels. Anything else is returned as
    it is, to be read by position.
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


def is_position(column: Any, n_columns: int) -> bool:
    is_integer = isinstance(column, numbers.Integral) and not isinstance(column, bool)
    return is_integer and 0 <= column < n_columns


def _labels_by_column(groups: Mapping[Any, Any], names: list[Any]) -> list[Any]:
    """Each column's label, or None, from a dict of each label's columns."""
    positions = {name: position for position, name in enumerate(names)}
    labels: list[Any] = [None] * len(names)
    for label, columns in groups.items():
        members: Any = [columns] if np.isscalar(columns) else columns
        for column in members:
            position = column if is_position(column, len(names)) else positions.get(column)
            if position is None:
                raise ValueError(
                    f"feature_groups gives {label!r} the column {column!r}, which X does not have. "
                    "A dict maps each group's label to its columns' names or positions."
                )
            if labels[position] is not None:
                raise ValueError(
                    f"feature_groups puts {names[position]!r} in both {labels[position]!r} and "
                    f"{label!r}. Groups cannot overlap."
                )
            labels[position] = label
    return labels


def with_groups(features: Features, groups: Any) -> Features:
    """The features under a user's `feature_groups`. A column that is in none stands alone."""
    if groups is None:
        return features
    names = features.all_names().tolist()
    if isinstance(groups, Mapping):
        labels = _labels_by_column(groups, names)
    else:
        given = _in_order("feature_groups", groups, names, None)
        has_tuples = isinstance(given, list) and any(isinstance(label, tuple) for label in given)
        given = np.fromiter(given, object) if has_tuples else np.asarray(given, object)
        if given.shape != (len(names),):
            raise ValueError(
                f"feature_groups must have {len(names)} labels, one for each feature, or be a dict "
                f"from labels to columns; got {groups!r:.80}."
            )
        labels = given.tolist()
    alone = [is_missing(label) for label in labels]
    known = {label for label, is_alone in zip(labels, alone, strict=True) if not is_alone}
    for position in np.flatnonzero(alone):
        labels[position] = names[position]
        if names[position] in known:
            raise ValueError(
                f"feature_groups has a group {names[position]!r}, and leaves out the column of "
                "that name. Put the column in the group, or rename one."
            )
    numbering = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    group_numbers = np.array([numbering[label] for label in labels], np.intp)
    return replace(features, groups=group_numbers, group_labels=list(numbering))


def _is_by_group(given: Any, names: list[Any], labels: list[Any]) -> bool:
    """Whether the keys of `penalty_factor` are groups' labels, and not columns or positions."""
    keys = list(given.keys()) if hasattr(given, "keys") else []
    if set(keys) <= set(names) and not set(keys) <= set(labels):
        return False
    if isinstance(given, Mapping):
        return True
    return keys != list(range(len(names))) and not set(keys).isdisjoint(labels)


def check_factors(given: Any, features: Features) -> Vector | None:
    """Each column's penalty factor, if any were given."""
    if given is None:
        return None
    option = "penalty_factor"
    names = features.all_names().tolist()
    groups, labels = features.groups, features.group_labels
    if groups is not None and _is_by_group(given, names, labels):
        given = as_floats(option, _in_order(option, given, labels, 1.0))[groups]
    factors = check_entries(option, _in_order(option, given, names, 1.0), len(names), "feature")
    if groups is not None:
        by_group = np.empty(len(labels))
        by_group[groups] = factors
        if (differs := by_group[groups] != factors).any():
            raise ValueError(
                f"penalty_factor differs within the group {labels[groups[differs.argmax()]]!r}. A "
                "group has one factor: give it by the group's label."
            )
    return factors


def check_bounds(bounds: Any, positive: bool, features: Features) -> tuple[Vector, Vector] | None:
    """Each column's lower and upper bound, or None if none is finite."""
    if bounds is None and not positive:
        return None
    pair = (None, None) if bounds is None else bounds
    if not (isinstance(pair, tuple | list | np.ndarray) and np.iterable(pair) and len(pair) == 2):
        raise ValueError(f"bounds must be a pair (lower, upper); got {bounds!r:.80}.")
    lower = _check_side("lower", pair[0], -1.0, features)
    upper = _check_side("upper", pair[1], 1.0, features)
    if positive:
        lower = np.zeros(features.n_columns)
    return None if np.isinf(lower).all() and np.isinf(upper).all() else (lower, upper)


def _check_side(side: str, given: Any, sign: float, features: Features) -> Vector:
    n_columns = features.n_columns
    if given is None:
        given = sign * np.inf
    elif not np.isscalar(given):
        given = _in_order("bounds", given, features.all_names().tolist(), sign * np.inf)
    values = as_floats("bounds", given)
    if values.shape not in ((), (n_columns,)):
        raise ValueError(
            f"The {side} bounds must be a number or have {n_columns} entries, one for each "
            f"feature; got shape {values.shape}."
        )
    values = np.array(np.broadcast_to(values, n_columns))
    if not (allows_zero := sign * values >= 0.0).all():
        raise ValueError(
            "bounds must have lower <= 0 <= upper, so that a feature can be left out; got "
            f"{values[~allows_zero][0]} as {side}."
        )
    return values
