"""What the rows of the table estimate: contrasts of some columns' coefficients."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import block_diag

from .._arrays import Indices, Matrix
from .._inputs.per_feature import is_position
from .._inspection.rebuilding import Rebuilt
from .._models.dummies import find_dummies
from .._variables.coding import Coder
from .._variables.factors import Factor
from .._variables.levels import MISSING
from .._variables.numeric import Numeric
from .._variables.terms import OTHER, check_references, unused


class Row(NamedTuple):
    """What a row of the table is about."""

    feature: Any
    level: str
    reference: str | None  # What it is compared with, or None for the change for one unit more.
    column: int  # One of the feature's.


class Subject(NamedTuple):
    """Some whole features' columns, which are refitted together, and the rows that they give."""

    columns: Indices
    rows: list[Row]
    contrasts: Matrix  # For each row, of the refitted columns.
    straightening: Matrix | None = None  # For a curve, from its columns to the refitted ones.


def named_columns(fit: Rebuilt, given: Any) -> Indices:
    """The columns of the features that a user names, in that order."""
    features = fit.features
    labels = features.labels().tolist()
    groups = {label: number for number, label in enumerate(labels)}
    names = [] if features.is_coded else features.all_names().tolist()
    columns = {name: column for column, name in enumerate(names)}
    if (
        isinstance(given, str)
        or not np.iterable(given)
        or (type(given) is tuple and given in groups)
    ):
        given = [given]
    found: list[Any] = []
    for name in given:
        if isinstance(name, bool | np.bool_) or not isinstance(name, Hashable):
            raise TypeError(f"features must list names or positions; got the entry {name!r}.")
        if is_position(name, len(names)):
            found.append(name)
        elif name in columns and (features.groups is None or name not in groups):
            found.append(columns[name])
        elif name in groups or (features.is_coded and is_position(name, len(labels))):
            found += np.flatnonzero(features.of_columns == groups.get(name, name)).tolist()
        else:
            raise ValueError(
                f"features lists {name!r}, which the estimator does not have. Its "
                f"{features.noun} begin {', '.join(map(repr, labels[:5]))}."
            )
    return np.fromiter(dict.fromkeys(found), np.intp)


def find_subjects(fit: Rebuilt, asked: Indices, reference: Any) -> Iterator[Subject]:
    """Those that hold the columns `asked`, in the order of those."""
    if coder := fit.nested.coder:
        return _of_variables(
            coder, fit.features.labels(), asked, check_references(reference, coder)
        )
    if reference is not None:
        raise ValueError(
            "reference needs a ByVariable, which knows its factors. With your own dummies, leave "
            "out the column of the reference level."
        )
    return _of_columns(fit, asked)


def _of_columns(fit: Rebuilt, asked: Indices) -> Iterator[Subject]:
    """A row for each column. In a full set of dummies, it is against the commonest."""
    names, feature_of = fit.features.all_names().tolist(), fit.features.of_columns
    dummies = find_dummies(fit.problems[0].design, np.arange(len(names)), asked)
    while asked.size:
        levels = next((each for each in dummies if asked[0] in each), asked[:1])
        own = np.flatnonzero(np.isin(feature_of, feature_of[levels]))
        shown = asked[np.isin(asked, own)]
        asked = asked[~np.isin(asked, own)]
        references: dict[int, int] = {}
        for base, *others in (each.tolist() for each in dummies if each[0] in own):
            references |= dict.fromkeys(others, base)
            if base in shown:  # It has no row, and its effect is in all the others'.
                shown = np.union1d(shown[shown != base], others)
        contrasts = 1.0 * (own == shown[:, None])
        contrasts -= own == np.array([[references.get(j, -1)] for j in shown])
        rows = [
            Row(names[j], "", names[references[j]] if j in references else None, j) for j in shown
        ]
        yield Subject(own, rows, contrasts)


def _of_variables(
    coder: Coder, labels: Any, asked: Indices, references: Mapping[int, Any]
) -> Iterator[Subject]:
    for position in references:
        if not isinstance(coder.codings[position], Factor):
            raise ValueError(
                f"reference names {labels[position]!r}, which is no factor. A number's interval is "
                "for one unit more."
            )
    for position in dict.fromkeys(coder.variable_of[asked].tolist()):
        coding, columns = coder.codings[position], coder.columns_of(position)
        row = Row(labels[position], "", None, columns[0])
        if isinstance(coding, Factor):
            yield _of_factor(coding, columns, row, references.get(position, coding.reference))
        else:
            yield _of_number(coding, columns, row)


def _of_factor(factor: Factor, columns: Indices, row: Row, base: int) -> Subject:
    identity = np.eye(columns.size)
    if columns.size == 1:
        return Subject(columns, [row], identity)
    ours = sorted({*range(columns.size)} - {*factor.order})  # The gap's level, and the pool's.
    texts = list(factor.levels)
    for k in ours:
        texts[k] = MISSING if texts[k] == MISSING else unused(OTHER, factor.levels)
    shown = [k for k in factor.order + ours if k != base]
    rows = [row._replace(level=texts[k], reference=texts[base]) for k in shown]
    return Subject(columns, rows, identity[shown] - identity[base])


def _of_number(number: Numeric, columns: Indices, row: Row) -> Subject:
    rows = [row]
    if number.has_indicator:
        rows.append(row._replace(level=MISSING, reference=f"{number.median:.6g}"))
    if number.padded_knots is None:
        return Subject(columns, rows, np.eye(len(rows)))
    # With Greville's abscissae as their coefficients, B-splines add up to the number itself.
    line = sliding_window_view(number.padded_knots[1:-1], number.degree).mean(axis=1)
    if number.kind == "spline":
        line = line[:-1] - line[-1]
    straightening = block_diag(line[:, None], np.eye(len(rows) - 1))
    return Subject(columns, rows, np.eye(len(rows)), straightening)
