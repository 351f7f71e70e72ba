"""The columns of a pandas or polars frame, or of an array, one at a time."""

import datetime
import decimal
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import check_array

from .._arrays import Vector
from .._inputs.chunks import is_dask
from .._inputs.features import default_names
from .._inputs.validation import is_missing, naming_errors

MISSING = "(missing)"
# How the names of pandas's and polars's own dtypes begin, in lower case.
NUMBERS = ("int8", "int16", "int32", "int64", "uint", "float")
CATEGORIES = ("categor", "enum", "dictionary")
DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Frame:
    def __init__(self, X: Any) -> None:
        if sparse.issparse(X) or is_dask(X):
            raise TypeError(
                "ByVariable needs a frame or a dense array in memory. For sparse or Dask input, "
                "give feature_groups to the estimator itself."
            )
        self.has_names = hasattr(X, "columns")
        if not self.has_names:
            with naming_errors("X"):
                X = check_array(X, dtype=np.float64, ensure_all_finite="allow-nan", input_name="X")
        if not all(X.shape):
            raise ValueError(f"X needs at least 1 row and 1 column; got shape {X.shape}.")
        self.X = X
        self.n_rows = X.shape[0]
        self.names = list(X.columns if self.has_names else default_names(np.arange(X.shape[1])))
        if len(set(self.names)) < len(self.names):
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise ValueError(f"X has several columns named {repeated!r}.")

    def _column(self, position: int) -> Any:
        return self.X[self.names[position]] if self.has_names else self.X[:, position]

    def _objects(self, position: int) -> list[Any]:
        column = self._column(position)
        return column.to_list() if self.has_names else column.tolist()

    def is_factor(self, position: int) -> bool:
        """Whether the column is text, categories or booleans."""
        dtype = self._column(position).dtype
        dtype_name = str(dtype).lower()
        if (isinstance(dtype, np.dtype) and dtype.kind in "iuf") or dtype_name.startswith(NUMBERS):
            return False
        if dtype_name.startswith(CATEGORIES):
            return True
        kinds = {type(value) for value in self._objects(position) if not is_missing(value)}
        if any(issubclass(kind, DATES) for kind in kinds) or dtype_name.startswith("period"):
            raise ValueError(
                f"Column {self.names[position]!r} holds dates or times. Turn it into numbers, "
                "such as the days since some date, or list it in categorical, or drop it."
            )
        return any(
            kind is bool or not issubclass(kind, numbers.Real | decimal.Decimal) for kind in kinds
        )

    def numbers(self, position: int) -> Vector:
        """The column as numbers, with NaN where a value is missing."""
        values = np.asarray(self._column(position))
        if values.dtype.kind not in "iufb":
            try:
                values = np.array(
                    [np.nan if is_missing(v) else float(v) for v in self._objects(position)]
                )
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"Column {self.names[position]!r} of X must hold numbers: {error}."
                ) from error
        if np.isinf(values).any():
            raise ValueError(f"Column {self.names[position]!r} of X contains infinity.")
        return values.astype(np.float64)

    def levels(self, position: int) -> NDArray[np.object_]:
        """The column as text, so that a code is the same level whatever its type."""
        values = self._objects(position)
        try:
            texts = {value: _as_text(value) for value in set(values)}
        except TypeError as error:
            raise ValueError(
                f"Column {self.names[position]!r} of X holds neither numbers nor text: {error}."
            ) from error
        return np.array([texts[value] for value in values], object)


def _as_text(value: Any) -> str:
    if is_missing(value):
        return MISSING
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
