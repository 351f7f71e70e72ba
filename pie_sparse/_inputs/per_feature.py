"""The options that differ by feature: groups, penalty factors and bounds."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._checks import as_floats
from .._models.diagnostics import warn
from .validation import check_entries, is_missing


def _labels_by_column(groups: Mapping[Any, Any], names: list[Any]) -> list[Any]:
    places = {name: place for place, name in enumerate(names)}
    labels: list[Any] = [None] * len(names)
    for label, columns in groups.items():
        members: Any = [columns] if np.isscalar(columns) else columns
        for column in members:
            is_place = isinstance(column, numbers.Integral) and not isinstance(column, bool)
            place = column if is_place and 0 <= column < len(names) else places.get(column)
            if place is None:
                raise ValueError(
                    f"feature_groups gives {label!r} the column {column!r}, which X does not have. "
                    "A dict maps each group's label to its columns' names or positions."
                )
            if labels[place] is not None:
                raise ValueError(
                    f"feature_groups puts {names[place]!r} in both {labels[place]!r} and "
                    f"{label!r}. Groups cannot overlap."
                )
            labels[place] = label
    return labels


def check_groups(groups: Any, names: list[Any]) -> tuple[Indices, list[Any]]:
    """Each column's group by number, and the groups' labels. A column with none stands alone."""
    if isinstance(groups, Mapping):
        labels = _labels_by_column(groups, names)
    else:
        given = in_order("feature_groups", groups, names, None)
        if np.asarray(given, object).shape != (len(names),):
            raise ValueError(
                f"feature_groups must have {len(names)} labels, one for each feature, or be a dict "
                f"from labels to columns; got {groups!r:.80}."
            )
        labels = np.asarray(given, object).tolist()
    alone = [is_missing(label) for label in labels]
    known = {label for label, is_alone in zip(labels, alone, strict=True) if not is_alone}
    for place in np.flatnonzero(alone):
        labels[place] = names[place]
        if names[place] in known:
            raise ValueError(
                f"feature_groups has a group {names[place]!r}, and leaves out the column of that "
                "name. "
                "Put the column in the group, or rename one."
            )
    numbering = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.array([numbering[label] for label in labels], np.intp), list(numbering)


def check_factors(
    given: Any, names: list[Any], groups: Indices | None, labels: list[Any]
) -> Vector:
    keys = list(given.keys()) if hasattr(given, "keys") else []
    # The keys are the groups' labels, unless they are a Series' positions or all name features.
    is_positional = not isinstance(given, Mapping) and keys == list(range(len(names)))
    by_feature = set(keys) <= set(names) and not set(keys) <= set(labels)
    if (
        groups is not None
        and not (is_positional or by_feature)
        and (isinstance(given, Mapping) or set(keys) & set(labels))
    ):
        given = as_floats("penalty_factor", in_order("penalty_factor", given, labels, 1.0))[groups]
    factors = check_entries(
        "penalty_factor", in_order("penalty_factor", given, names, 1.0), len(names), "feature"
    )
    if groups is not None:
        shared = np.empty(len(labels))
        shared[groups] = factors
        if (differs := shared[groups] != factors).any():
            raise ValueError(
                f"penalty_factor differs within the group {labels[groups[differs.argmax()]]!r}. A "
                "group has "
                "one factor: give it by the group's label."
            )
    return factors


def check_bounds(
    bounds: Any, positive: bool, names: Any, n_features: int
) -> tuple[Vector, Vector] | None:
    """`names` gives the features' names when called."""
    if bounds is None and not positive:
        return None
    pair = (None, None) if bounds is None else bounds
    if not (isinstance(pair, tuple | list | np.ndarray) and np.iterable(pair) and len(pair) == 2):
        raise ValueError(f"bounds must be a pair (lower, upper); got {bounds!r:.80}.")
    ends = []
    for side, given, sign in zip(("lower", "upper"), pair, (-1.0, 1.0), strict=True):
        given = sign * np.inf if given is None else given
        values = as_floats(
            "bounds",
            given if np.isscalar(given) else in_order("bounds", given, names(), sign * np.inf),
        )
        if values.shape not in ((), (n_features,)):
            raise ValueError(
                f"The {side} bounds must be a number or have {n_features} entries, one for each "
                f"feature; got shape {values.shape}."
            )
        if not (sign * values >= 0.0).all():
            raise ValueError(
                f"bounds must have lower <= 0 <= upper, so that a feature can be left out; got "
                f"{np.ravel(values)[~(sign * np.ravel(values) >= 0.0)][0]} as {side}."
            )
        ends.append(np.array(np.broadcast_to(values, n_features)))
    lower, upper = np.zeros(n_features) if positive else ends[0], ends[1]
    return None if np.isinf(lower).all() and np.isinf(upper).all() else (lower, upper)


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
