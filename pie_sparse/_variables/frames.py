"""The columns of a pandas, polars or Arrow table, or of an array, one at a time."""

import datetime
import decimal
import numbers
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from scipy import sparse
from sklearn.utils.validation import check_array

from .._arrays import Vector
from .._inputs.chunks import is_dask
from .._inputs.features import default_names
from .._inputs.validation import is_missing, naming_errors
from .levels import Levels, level_text

DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Frame:
    """A table in memory. A lazy one is collected."""

    def __init__(self, X: Any, least_columns: int = 1) -> None:
        if sparse.issparse(X) or is_dask(X):
            raise TypeError(
                "ByVariable needs a frame or a dense array in memory. For sparse or Dask input, "
                "give feature_groups to the estimator itself."
            )
        try:
            table = nw.from_native(X, pass_through=True)
        except DuplicateError as error:
            raise ValueError(f"X has several columns of one name. {error}") from None
        if isinstance(table, nw.LazyFrame):
            table = table.collect()
        self.has_names = isinstance(table, nw.DataFrame)
        if not self.has_names:
            with naming_errors("X"):
                table = check_array(
                    X, dtype=np.float64, ensure_all_finite="allow-nan", input_name="X"
                )
        if not table.shape[0] or table.shape[1] < least_columns:
            raise ValueError(f"X needs at least 1 row and 1 column; got shape {table.shape}.")
        self.n_rows, n_columns = table.shape
        self.names = list(table.columns if self.has_names else default_names(np.arange(n_columns)))
        self._table = table

    @property
    def native(self) -> Any:
        """The table in its own library's type."""
        return self._table.to_native() if self.has_names else self._table

    def column(self, position: int) -> "Column":
        name = self.names[position]
        if self.has_names:
            return Column(name, self._table.get_column(name))
        return Column(name, self._table[:, position])


class Column:
    """One variable's values: a narwhals series, or an array of floats."""

    def __init__(self, name: Any, values: Any) -> None:
        self.name = name
        self._values = values
        self._dtype = nw.Float64() if isinstance(values, np.ndarray) else values.dtype

    def _objects(self) -> list[Any]:
        values = self._values
        return values.tolist() if isinstance(values, np.ndarray) else values.to_list()

    def is_factor(self) -> bool:
        """Whether the column is text, categories or booleans."""
        if self._dtype.is_numeric():
            return False
        if self._dtype in (nw.Categorical, nw.Enum):
            return True
        kinds = {type(value) for value in self._objects() if not is_missing(value)}
        if any(issubclass(kind, DATES) or kind.__name__ == "Period" for kind in kinds):
            raise ValueError(
                f"Column {self.name!r} holds dates or times. Turn it into numbers, such as the "
                "days since some date, or list it in categorical, or drop it."
            )
        return any(
            kind is bool or not issubclass(kind, numbers.Real | decimal.Decimal) for kind in kinds
        )

    def numbers(self) -> Vector:
        """The column as numbers, with NaN where a value is missing."""
        values = self._values
        if self._dtype in (nw.Int128, nw.UInt128):  # NumPy has no such type.
            values = values.cast(nw.Float64)
        if not self._dtype.is_numeric() or (values := np.asarray(values)).dtype.kind not in "iuf":
            try:
                values = np.array([np.nan if is_missing(v) else float(v) for v in self._objects()])
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"Column {self.name!r} of X must hold numbers: {error}."
                ) from error
        if np.isinf(values).any():
            raise ValueError(f"Column {self.name!r} of X contains infinity.")
        return values.astype(np.float64)

    def levels(self) -> Levels:
        objects = self._objects()
        try:
            return Levels.of(objects, is_single=self._dtype == nw.Float32)
        except TypeError as error:
            raise ValueError(
                f"Column {self.name!r} of X holds neither numbers nor text: {error}."
            ) from error

    def categories(self) -> list[str]:
        """The levels that the column's type declares, in their order."""
        # The order of a polars Categorical depends on what else the process has read.
        is_category = self._dtype == nw.Categorical and not self._values.implementation.is_polars()
        if not (is_category or self._dtype == nw.Enum):
            return []
        values = self._values
        if values.implementation.is_pandas() and not hasattr(values.to_native(), "cat"):
            values = nw.from_native(values.to_native().array.__arrow_array__(), series_only=True)
        return [level_text(value) for value in values.cat.get_categories().to_list()]
