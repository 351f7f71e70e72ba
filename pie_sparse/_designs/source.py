"""How compiled code reads the caller's `X`."""

from .._arrays import Indices, Matrix, RowIndices, Vector
from .._compiler.structs import Struct, entry


class Source(Struct):
    """Column j is `((x - origin[j]) - offsets[j]) * inverse_scales[j]`.

    The origin is one of the column's own values, so a huge mean costs no digits.
    """

    origin: Vector
    offsets: Vector
    inverse_scales: Vector
    rows: RowIndices  # Those with weight. Only they are gathered.
    n_values: float  # In `X`.
    column_cost: float  # Of reading one column alone, over its share of a pass.

    @entry
    def n_stored(self, column: int) -> int:
        """At least as many values as `gather` writes for this column."""
        return 0

    @entry
    def gather(
        self, columns: Indices, starts: Indices, data: Vector, rows: RowIndices, offsets: Vector
    ) -> None:
        """Append these columns to a pool's arrays, from `starts[0]` on."""

    @entry
    def correlate_all(self, vectors: Matrix, out: Matrix) -> None:
        """Each vector's product with every column, in one pass."""

    @entry
    def correlate_some(self, vector: Vector, columns: Indices, out: Vector) -> None:
        """Set `out[k]` to the product with `columns[k]`."""
