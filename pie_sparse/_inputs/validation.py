"""Checks of `X` and of the arrays that have an entry for each row. None changes its argument."""

import datetime
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import check_array

from .._arrays import Indices, Vector
from .._checks import as_floats

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


@contextmanager
def naming_errors(name: str) -> Iterator[None]:
    """Add the argument's name to a failed conversion, which NumPy reports without it."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{name} cannot be read as a table of numbers. {error}") from error


def check_finite(name: str, values: Any) -> None:
    """Refuse NaN, infinity and values whose squares overflow, in one pass."""
    flat = values.ravel(order="K")
    with np.errstate(over="ignore", invalid="ignore"):
        if math.isfinite(16.0 * float(flat @ flat)):
            return
    if np.isnan(flat).any():
        raise ValueError(f"Input {name} contains NaN or None. Drop or impute the missing values.")
    if np.isinf(flat).any():
        raise ValueError(f"Input {name} contains infinity.")
    raise ValueError(
        f"Input {name} contains values too large for {flat.dtype}: the square of "
        f"{np.abs(flat).max():.3g} would overflow in a sum. Rescale {name}."
    )


def _canonical(X: Any) -> Any:
    """CSC without duplicate entries. SciPy tidies in place, so it gets a matrix of our own."""
    converted = sparse.csc_matrix(X)
    if not converted.has_canonical_format:
        converted = converted.copy()
        converted.sum_duplicates()
    for name in ("data", "indices", "indptr"):
        setattr(converted, name, np.ascontiguousarray(getattr(converted, name)))
    return converted


def column_names(table: Any) -> list[Any]:
    """The names of a frame's or an Arrow table's columns. An array has none."""
    # An Arrow table's `columns` are their values.
    return list(getattr(table, "column_names" if _is_arrow(table) else "columns", ()))


def collected(X: Any) -> Any:
    """A lazy polars frame in memory, where its rows can be taken. Anything else as it is."""
    return X.collect() if _is_lazy(X) else X


def _is_lazy(X: Any) -> bool:
    return hasattr(type(X), "collect")


def _is_arrow(values: Any) -> bool:
    return type(values).__module__.startswith("pyarrow")


def _text_columns(X: Any) -> list[tuple[Any, Any]]:
    """For each column that holds something other than numbers, its name and such a value."""
    table = np.asarray(X, object)
    if table.ndim != 2:
        return []
    found = []
    for name, column in zip(column_names(X) or range(table.shape[1]), table.T, strict=True):
        for value in column:
            if isinstance(value, str | bytes | datetime.date | datetime.timedelta):
                try:
                    float(value)  # type: ignore[arg-type]
                except (TypeError, ValueError):
                    found.append((name, value))
                    break
    return found


def _convert(X: Any, formats: tuple[str, ...]) -> Any:
    if type(X).__module__.startswith("pandas") and X.ndim == 2 and X.size:
        kinds = set(X.dtypes)
        if len(kinds) == 1 and kinds.pop() in FLOATS:  # scikit-learn is slow on wide frames.
            return X.to_numpy()
    if _is_lazy(X):
        raise TypeError(f"X is a {type(X).__name__}, which is not in memory. Pass X.collect().")
    try:
        with naming_errors("X"):
            return check_array(X, accept_sparse=formats, dtype=FLOATS, ensure_all_finite=False)
    except (TypeError, ValueError) as error:
        if sparse.issparse(X) or not (found := _text_columns(X)):
            raise
        name, value = found[0]
        more = f", as do {len(found) - 1} more columns" if len(found) > 1 else ""
        raise ValueError(
            f"Column {name!r} of X holds values that are not numbers, such as {value!r}{more}. "
            "Encode text with OneHotEncoder, or drop the column."
        ) from error


def check_features(X: Any, by_rows: bool = False) -> Any:
    """`X` as a contiguous array or a CSC matrix, of float64 or float32.

    If it is only to be multiplied, `by_rows` leaves a CSR matrix as it is.
    """
    is_sparse = sparse.issparse(X) and X.ndim == 2
    if is_sparse and not (by_rows and X.format == "csr"):
        X = _canonical(X)
    if not (type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype in FLOATS):
        # SciPy sums duplicates in place when it converts the values.
        X = _convert(X.copy() if is_sparse and X.dtype not in FLOATS else X, ("csc", "csr"))
    if sparse.issparse(X):
        check_finite("X", X.data)
        return X if by_rows else _canonical(X)
    if not (X.flags.forc and X.flags.aligned):
        X = X.copy(order="K")
    check_finite("X", X)
    return X


def check_length(y: Any, n_rows: int) -> None:
    if len(y) != n_rows:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n_rows} rows in X, {len(y)} in y."
        )


def check_numeric_target(y: Any) -> Any:
    """`y` as a float64 array with one or two dimensions."""
    if not (type(y) is np.ndarray and y.ndim == 1 and y.dtype == np.float64):
        with naming_errors("y"):
            y = check_array(y, ensure_2d=False, dtype=np.float64, ensure_all_finite=False)
    check_finite("y", y)
    return y


def check_entries(name: str, values: Any, length: int, unit: str, is_chunk: bool = False) -> Vector:
    """A copy of a vector with no negative entry. Only a chunk of a longer one may be all zeros."""
    expected = f"{name} must have {length} entries, one for each {unit}"
    array = np.array(as_floats(name, values))
    if array.shape != (length,):
        raise ValueError(f"{expected}; got shape {array.shape}.")
    if not (array >= 0.0).all():
        raise ValueError(f"{expected}, none negative or NaN; got {array[~(array >= 0.0)][0]}.")
    if not (array.any() or is_chunk):
        raise ValueError(f"{expected}, at least one above zero; all are zero.")
    return array


def check_weights(sample_weight: Any, n_rows: int, is_chunk: bool = False) -> Vector:
    if sample_weight is None:
        return np.ones(n_rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_entries("sample_weight", sample_weight, n_rows, "row", is_chunk)
    check_finite("sample_weight", weights)
    return weights


def take_rows(values: Any, rows: Indices) -> Any:
    """Some rows of an array, a list, a sparse matrix, a frame or an Arrow table."""
    if _is_arrow(values):
        return values.take(rows)  # Indexing a table would take a column.
    if hasattr(values, "iloc"):
        return values.iloc[rows]
    if sparse.issparse(values):
        return values.tocsr()[rows]
    if isinstance(values, list | tuple):
        return [values[row] for row in rows]
    return values[rows]


def is_missing(label: Any) -> bool:
    return label is None or (not isinstance(label, str) and str(label) in ("nan", "<NA>", "NaT"))


def check_labels_by_row(name: str, labels: Any, n_rows: int) -> NDArray[np.object_]:
    array = np.asarray(labels, object)
    if array.shape != (n_rows,):
        raise ValueError(
            f"{name} must have {n_rows} entries, one for each row; got shape {array.shape}."
        )
    distinct = set(array.tolist())
    if any(map(is_missing, distinct)):
        raise ValueError(f"{name} contains NaN or None. Give each row a label.")
    if len({isinstance(label, str) for label in distinct}) > 1:
        raise ValueError(f"{name} mixes strings with other labels: convert them all to one type.")
    return array


def check_offset(offset: Any, n_rows: int) -> Vector | None:
    if offset is None:
        return None
    values = as_floats("offset", offset)
    if values.shape not in ((), (n_rows,)):
        raise ValueError(
            f"offset must be a number or have {n_rows} entries, one for each row; got shape "
            f"{values.shape}."
        )
    values = np.array(np.broadcast_to(values, n_rows))
    if not (is_finite := np.isfinite(values)).all():
        row = int(is_finite.argmin())
        raise ValueError(
            f"offset must be finite, but row {row} has {values[row]}. If it is the logarithm of an "
            "exposure, drop the rows with none."
        )
    return values
