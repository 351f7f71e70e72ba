"""All that is known of the rows but their features."""

from typing import Any, NamedTuple

from .._arrays import Indices, Matrix, Vector


class Response(NamedTuple):
    targets: Matrix  # One row for each target or class; for survival, the times and the events.
    weights: Vector
    offset: Vector | None = None
    strata: Indices | None = None

    def take(self, rows: Any) -> "Response":
        offset, strata = (None if each is None else each[rows] for each in self[2:])
        return Response(self.targets[:, rows], self.weights[rows], offset, strata)  # type: ignore[arg-type]

    @property
    def net_targets(self) -> Matrix:
        """What least squares has left to fit."""
        return self.targets if self.offset is None else self.targets - self.offset
