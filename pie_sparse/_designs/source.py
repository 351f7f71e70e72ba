"""How compiled code reads the caller's `X`."""

from .._arrays import Indices, Matrix, RowIndices, Vector
from .._compiler.functions import inlined
from .._compiler.structs import Struct, entry
from .._compiler.vectors import span, sum_of, unsigned


class Source(Struct):
    """Reads `X` in place, with column j as `((x - origin[j]) - offsets[j]) * inverse_scales[j]`.

    The origin is one of the column's own values, so a huge mean costs no digits.
    """

    origin: Vector
    offsets: Vector
    inverse_scales: Vector
    rows: RowIndices  # The rows with weight. Only they are gathered.
    n_values: float  # The number of values that `X` stores.
    column_cost: float  # The cost of reading one column alone, relative to its share of a pass.

    @entry
    def sum_columns(self, weights: Vector, noise: Vector, out: Matrix) -> None:
        """Fill the zeroed rows of `out` with `weights @ Z`, `weights @ Z**2` and `noise @ Z`.

        Here Z is `X - origin`.
        """

    @entry
    def add_product(self, coef: Vector, out: Vector) -> None:
        """Add `(X - origin) @ coef` to `out`, at least on the rows that have weight."""

    @entry
    def n_stored(self, column: int) -> int:
        """An upper bound on the number of values that `gather` writes for this column."""
        return 0

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        """Append these columns to a pool's arrays, from `starts[0]` on."""

    @inlined
    def product(self, column: int, vector: Vector) -> float:
        """The product of `vector` with a column of `X - origin`.

        A subclass overrides either this, or both `correlate_all` and `correlate_some`.
        """
        raise NotImplementedError

    @inlined
    def scaled(self, column: int, product: float, total: float) -> float:
        """Turn a vector's `product` into that with the scaled column. `total` is its sum."""
        return (product - self.offsets[column] * total) * self.inverse_scales[column]

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        """Fill `out` with each vector's product with every column, in one pass."""
        # This many columns hold enough values to pay for summing a vector, yet stay in the cache.
        step = int(64 * self.origin.size * vectors.shape[1] / max(self.n_values, 1.0)) + 1
        for first in range(0, self.origin.size, step):
            for output in range(len(out)):
                vector = vectors[output]
                total = sum_of(vector, vector.size)
                for j in span(first, min(first + step, self.origin.size)):
                    out[output, j] = self.scaled(j, self.product(j, vector), total)

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        """Set `out[k]` to the product of `vector` with column `columns[k]`."""
        total = sum_of(vector, vector.size)
        for k in range(columns.size):
            column = unsigned(columns[k])
            out[k] = self.scaled(column, self.product(column, vector), total)
