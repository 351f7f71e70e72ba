"""How all the variables of a table become columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices
from .._inputs.features import Contrasts, Features
from .._records import Record
from .factors import Factor
from .frames import Column, Frame
from .numeric import Numeric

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
    total_weight: float  # Of the training rows. NaN in format 2.

    @cached_property
    def _names_by_variable(self) -> list[list[str]]:
        pairs = zip(self.codings, self.names, strict=True)
        return [coding.column_names(name) for coding, name in pairs]

    @cached_property
    def variable_of(self) -> Indices:
        """Each coded column's variable."""
        widths = [len(names) for names in self._names_by_variable]
        return np.arange(len(widths)).repeat(widths)

    def columns_of(self, position: int) -> Indices:
        """One variable's coded columns."""
        return np.arange(*self.variable_of.searchsorted([position, position + 1]))

    def coded_features(self) -> Features:
        """The coded columns, as the estimator and its summary know them."""
        factors = []
        gaps = {}
        splines = []
        b_splines = []
        for position, (name, coding) in enumerate(zip(self.names, self.codings, strict=True)):
            columns = self.columns_of(position)
            if isinstance(coding, Factor):
                factors.append(np.roll(columns, -coding.reference))
                continue
            if coding.has_indicator:
                gaps[int(columns[-1])] = f"{name}={coding.median:.6g}"
                columns = columns[:-1]
            if coding.kind != "number":
                b_splines.append(columns)
            if coding.kind == "spline":
                splines += columns.tolist()
            elif coding.kind == "curve":  # Its knots compare as a factor's levels do.
                factors.append(np.roll(columns, -coding.knots.searchsorted(coding.reference)))
        names = np.array([name for names in self._names_by_variable for name in names], object)
        return Features(names.size, names, Contrasts(factors, gaps, splines), b_splines=b_splines)

    def code(self, frame: Frame) -> Any:
        """All the coded columns: sparse if the levels are many, or if there are curves."""
        parts: list[Any] = [coding.code(frame.column(k)) for k, coding in enumerate(self.codings)]
        most_levels = max((part.shape[1] for part in parts if sparse.issparse(part)), default=0)
        is_thin = (
            most_levels > MOST_DENSE_LEVELS or len(parts) < LEAST_DENSITY * self.variable_of.size
        )
        if is_thin or any(coding.kind == "curve" for coding in self.codings):
            return sparse.hstack([*map(sparse.csc_matrix, parts)], format="csc")
        dense = [part.toarray() if sparse.issparse(part) else part for part in parts]
        return np.vstack([part.T for part in dense]).T  # Column by column in memory.

    def code_only(self, n_rows: int, given: Mapping[int, Column]) -> sparse.csr_matrix:
        """New rows' coded columns, with zeros but for the variables at the given positions."""
        parts = [self.codings[k].code(column, warns=True) for k, column in given.items()]
        nothing = sparse.csr_matrix((n_rows, 0))
        narrow = sparse.hstack([nothing, *map(sparse.csr_matrix, parts)], format="csr")
        variables = self.variable_of
        columns = np.flatnonzero(np.isin(variables, list(given)))[narrow.indices]
        return sparse.csr_matrix((narrow.data, columns, narrow.indptr), (n_rows, variables.size))
