"""How all the variables of a table become columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._arrays import Indices, Vector
from .._checks import check_count
from .._inputs.features import Contrasts, Features, Names
from .._inputs.per_feature import is_position
from .._records import Record
from .diagnostics import (
    warn_about_bounded_gaps,
    warn_about_pooled,
    warn_if_identifier,
    warn_if_numbers,
)
from .factors import Factor, learn_factor
from .frames import Frame
from .numeric import Numeric, learn_numeric

Coding = Factor | Numeric
# A factor with more levels than this makes the coded columns sparse.
MOST_DENSE_LEVELS = 100
# So does a share of non-zero values below this. Near either limit, both forms are about as fast.
LEAST_DENSITY = 0.1


@dataclass(frozen=True, eq=False)
class Coder(Record):
    """The codings of all the variables of a table."""

    features: Features  # The table's columns, as scikit-learn knows them.
    names: list[Any]  # Those may also be integers or tuples.
    codings: list[Coding]

    @cached_property
    def _names_by_variable(self) -> list[list[str]]:
        pairs = zip(self.codings, self.names, strict=True)
        return [coding.column_names(name) for coding, name in pairs]

    @cached_property
    def variable_of(self) -> Indices:
        """Each coded column's variable."""
        widths = [len(names) for names in self._names_by_variable]
        return np.arange(len(widths)).repeat(widths)

    @property
    def column_names(self) -> Names:
        return np.array([name for names in self._names_by_variable for name in names], object)

    @property
    def contrasts(self) -> Contrasts:
        factors = []
        gaps = {}
        splines = []
        first = 0
        for name, coding, own in zip(
            self.names, self.codings, self._names_by_variable, strict=True
        ):
            columns = list(range(first, first + len(own)))
            first += len(own)
            if isinstance(coding, Factor):
                factors.append(np.roll(columns, -coding.reference))
                continue
            if coding.has_indicator:
                gaps[columns.pop()] = f"{name}={coding.median:.6g}"
            if coding.knots is not None:
                splines += columns
        return Contrasts(factors, gaps, splines)

    def code(self, frame: Frame) -> Any:
        """All the coded columns: sparse if the levels are many."""
        parts: list[Any] = [coding.code(frame.column(k)) for k, coding in enumerate(self.codings)]
        most_levels = max((part.shape[1] for part in parts if sparse.issparse(part)), default=0)
        if most_levels > MOST_DENSE_LEVELS or len(parts) < LEAST_DENSITY * self.variable_of.size:
            return sparse.hstack([*map(sparse.csc_matrix, parts)], format="csc")
        dense = [part.toarray() if sparse.issparse(part) else part for part in parts]
        return np.vstack([part.T for part in dense]).T  # Column by column in memory.

    def code_only(self, frame: Frame, positions: Indices) -> sparse.csr_matrix:
        """New rows' coded columns, with zeros for the other variables, which are not read."""
        parts = [self.codings[k].code(frame.column(k), warns=True) for k in positions]
        nothing = sparse.csr_matrix((frame.n_rows, 0))
        narrow = sparse.hstack([nothing, *map(sparse.csr_matrix, parts)], format="csr")
        variables = self.variable_of
        columns = np.flatnonzero(np.isin(variables, positions))[narrow.indices]
        shape = frame.n_rows, variables.size
        return sparse.csr_matrix((narrow.data, columns, narrow.indptr), shape)


def learn_coder(
    frame: Frame, weights: Vector, is_bounded: NDArray[np.bool_], options: Any
) -> Coder:
    """Learn the codings from the rows with weight. `options` is a `ByVariable`."""
    min_frequency = check_count("min_frequency", options.min_frequency)
    codes = _listed("categorical", options.categorical, frame.names)
    splines = _listed("splines", options.splines, frame.names)
    # So a frequency table equals its rows, and weights that sum to 1 pool nothing more.
    row_counts = np.where(weights > 0.0, np.maximum(weights, 1.0), 0.0)
    codings: list[Coding] = []
    pooled_away = []
    for position, name in enumerate(frame.names):
        column = frame.column(position)
        if name not in codes and not column.is_factor():
            values = column.numbers()
            numeric = learn_numeric(values, weights, row_counts, name in splines, min_frequency)
            if numeric.has_indicator and is_bounded[position]:
                warn_about_bounded_gaps(name)  # With it, the number would be a group.
                numeric = replace(numeric, has_indicator=False)
            codings.append(numeric)
            continue
        if name in splines:
            raise ValueError(f"splines lists {name!r}, which is a factor and not a number.")
        levels = column.levels()
        factor = learn_factor(levels, column.categories(), row_counts, min_frequency)
        codings.append(factor)
        has_warned = name not in codes and warn_if_numbers(name, levels)
        if min_frequency > 1 and not has_warned:
            warn_if_identifier(name, levels, len(factor.levels))
        if len(factor.levels) == 1 < len(levels.texts) and factor.pooled_share and not has_warned:
            pooled_away.append(name)
    warn_about_pooled(pooled_away, min_frequency)
    has_text_names = frame.has_names and all(isinstance(name, str) for name in frame.names)
    text_names = np.array(frame.names, object) if has_text_names else None
    return Coder(Features(len(frame.names), text_names), frame.names, codings)


def _listed(option: str, given: Any, names: list[Any]) -> set[Any]:
    """The names of the columns that an option lists, by name or by position."""
    if given is None:
        return set()
    is_one = isinstance(given, str) or (isinstance(given, tuple) and given in names)
    chosen = set()
    for column in [given] if is_one or not np.iterable(given) else given:
        if column in names:
            chosen.add(column)
        elif is_position(column, len(names)):
            chosen.add(names[column])
        else:
            raise ValueError(f"{option} lists {column!r}, which is no column of X.")
    return chosen
