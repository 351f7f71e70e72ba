"""How each variable of a table becomes columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from .._arrays import Indices, Matrix, Vector
from .._checks import check_count
from .._inputs.features import Features, Names
from .._inputs.per_feature import is_position
from .._records import Record
from .._warnings import warn
from .frames import MISSING, Frame

# How one variable becomes columns. Its "kind" is "factor", "number" or "spline".
Coding = dict[str, Any]
RARE = "(rare)"
N_KNOTS = 5
# Files and databases turn booleans into numbers, and back.
ALIASES = {"0": "False", "1": "True", "False": "0", "True": "1"}


@dataclass(frozen=True, eq=False)
class Coder(Record):
    """The codings of all the variables of a table."""

    features: Features  # The table's columns, as scikit-learn knows them.
    names: list[Any]  # Those may also be integers, for example.
    codings: list[Coding]

    @property
    def variable_of(self) -> Indices:
        """Each coded column's variable."""
        widths = [len(coding["columns"]) for coding in self.codings]
        return np.arange(len(widths)).repeat(widths)

    @property
    def column_names(self) -> Names:
        return np.array([name for coding in self.codings for name in coding["columns"]], object)

    def _code_one(self, frame: Frame, position: int) -> Any:
        coding = self.codings[position]
        if coding["kind"] == "factor":
            return _code_levels(coding, frame.levels(position))
        return code_numbers(coding, frame.numbers(position))

    def code(self, frame: Frame) -> Any:
        """All the coded columns: dense, unless most of very many are levels."""
        parts = [self._code_one(frame, position) for position in range(len(self.codings))]
        n_levels = sum(part.shape[1] for part in parts if sparse.issparse(part))
        if n_levels > max(500, sum(part.shape[1] for part in parts) / 2):
            return sparse.hstack([*map(sparse.csc_matrix, parts)], format="csc")
        dense = [part.toarray() if sparse.issparse(part) else part for part in parts]
        return np.vstack([part.T for part in dense]).T  # Column by column in memory.

    def code_only(self, frame: Frame, positions: Indices) -> sparse.csr_matrix:
        """All the coded columns, with zeros for the other variables, which are not read."""
        parts = [sparse.csr_matrix(self._code_one(frame, position)) for position in positions]
        narrow = sparse.hstack([sparse.csr_matrix((frame.n_rows, 0)), *parts], format="csr")
        variables = self.variable_of
        columns = np.flatnonzero(np.isin(variables, positions))[narrow.indices]
        shape = frame.n_rows, variables.size
        return sparse.csr_matrix((narrow.data, columns, narrow.indptr), shape)


def learn_coder(
    frame: Frame, counted: NDArray[np.bool_], categorical: Any, splines: Any, min_frequency: Any
) -> Coder:
    """Learn the codings from the `counted` rows. The other arguments are `ByVariable`'s."""
    names = frame.names
    features = Features.of(frame.X, len(names))
    min_frequency = check_count("min_frequency", min_frequency)
    codes = _listed("categorical", categorical, names)
    curves = _listed("splines", splines, names)
    codings = {}
    numeric = []
    for position, name in enumerate(names):
        if name not in codes and not frame.is_factor(position):
            numeric.append(position)
            continue
        if name in curves:
            raise ValueError(f"splines lists {name!r}, which is a factor and not a number.")
        levels = frame.levels(position)[counted]
        codings[position] = _learn_factor(name, levels, min_frequency)
        if name not in codes:
            _warn_if_mostly_numbers(name, levels)
    columns = [frame.numbers(position)[counted] for position in numeric]
    for position, values, median in zip(numeric, columns, _medians(columns), strict=True):
        name = names[position]
        codings[position] = _learn_number(name, values, median, name in curves, min_frequency)
    return Coder(features, names, [codings[position] for position in range(len(names))])


def _listed(option: str, given: Any, names: list[Any]) -> set[Any]:
    """The names of the columns that an option lists, by name or by position."""
    if given is None:
        return set()
    chosen = set()
    for column in given if np.iterable(given) and not isinstance(given, str) else [given]:
        if column in names:
            chosen.add(column)
        elif is_position(column, len(names)):
            chosen.add(names[column])
        else:
            raise ValueError(f"{option} lists {column!r}, which is no column of X.")
    return chosen


def _warn_if_mostly_numbers(name: Any, levels: NDArray[Any]) -> None:
    distinct = set(levels.tolist()) - {MISSING}
    words = [
        text for text in distinct if not text.strip().lstrip("+-").replace(".", "", 1).isdigit()
    ]
    if len(distinct) > 10 and len(words) < 0.2 * len(distinct):
        example = f", beside {min(words)!r}" if words else ""
        warn(
            f"Column {name!r} holds numbers as text{example}, so it is taken for a factor. Convert "
            "it to numbers, or list it in categorical."
        )


def _learn_factor(name: Any, levels: NDArray[Any], min_frequency: int) -> Coding:
    """The rare levels are pooled. If the pool is still rare, it joins the commonest level."""
    known, counts = np.unique(levels.astype(str), return_counts=True)
    is_rare = counts < min_frequency
    pool = RARE
    if 0 < counts[is_rare].sum() < min_frequency and not is_rare.all():
        pool = str(known[counts.argmax()])
    kept = sorted(set(np.where(is_rare, pool, known).tolist()))
    encoder = OneHotEncoder(categories=[kept], handle_unknown="ignore")
    encoder.set_output(transform="default").fit(np.array(kept, object)[:, None])
    return {
        "kind": "factor",
        "encoder": encoder,
        "pool": pool,
        "levels": kept,
        "columns": [f"{name}={level}" for level in kept],
    }


def _medians(columns: Sequence[Vector]) -> list[float]:
    if not columns:
        return []
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    return imputer.fit(np.transpose(columns)).statistics_.tolist()


def _learn_number(
    name: Any, values: Vector, median: float, is_curve: bool, min_frequency: int
) -> Coding:
    """A missing value becomes the median, with an indicator unless it is rare."""
    present = values[~np.isnan(values)]
    spline = _learn_spline(present) if is_curve and present.size else None
    columns = [str(name)]
    if spline is not None:
        columns = [f"{name}, spline {k + 1}" for k in range(spline.n_features_out_)]
    has_indicator = min_frequency <= values.size - present.size < values.size
    if has_indicator:
        columns.append(f"{name} is missing")
    return {
        "kind": "number" if spline is None else "spline",
        "median": median,
        "range": (float(present.min()), float(present.max())) if present.size else (0.0, 0.0),
        "spline": spline,
        "has_indicator": has_indicator,
        "columns": columns,
    }


def _learn_spline(values: Vector) -> SplineTransformer | None:
    knots = np.unique(np.quantile(values, np.linspace(0.0, 1.0, N_KNOTS)))
    if knots.size < 2:
        return None
    spline = SplineTransformer(knots=knots[:, None], include_bias=False)
    return spline.set_output(transform="default").fit(values[:, None])


def _code_levels(coding: Coding, levels: Any) -> Any:
    """A level that the fit did not see is a rare one; if there were none, it gets no column."""
    kept = {level: level for level in coding["levels"]}
    kept = {alias: level for alias, level in ALIASES.items() if level in kept} | kept
    labels = [kept.get(level, coding["pool"]) for level in levels]
    return coding["encoder"].transform(np.array(labels, object)[:, None])


def code_numbers(coding: Coding, values: Vector) -> Matrix:
    is_missing = np.isnan(values)[:, None]
    columns = np.where(is_missing, coding["median"], values[:, None])
    if coding["spline"] is not None:
        columns = coding["spline"].transform(columns)
    return np.hstack((columns, is_missing)) if coding["has_indicator"] else columns
