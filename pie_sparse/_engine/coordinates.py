"""What the engine knows of each coefficient, and sums over their blocks."""

from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Broadcast, BroadcastIndices, Indices, Vector, take
from .._compiler.structs import Struct


class Coordinates(Struct):
    """Arrays with an entry for each coordinate: the coefficient of one column for one output.

    A *block* is the coordinates that enter or leave the model together. They are adjacent, and
    differ only in their columns, outputs and ridges.
    """

    columns: BroadcastIndices
    outputs: BroadcastIndices
    factors: Broadcast  # The multipliers of the penalty.
    lipschitz: Broadcast  # The curvature that defines a step, including the ridge.
    ridges: Broadcast
    lower: Broadcast
    upper: Broadcast
    sizes: BroadcastIndices  # The number of coordinates in the block.
    ranks: Broadcast  # The number of them that are independent, or a smooth block's effective one.
    charges: Broadcast  # How many times it pays alpha: its rank, or if smooth its outputs.

    def __init__(self, **arrays: Any) -> None:
        for name in self.fields:
            setattr(self, name, arrays[name])

    def __len__(self) -> int:
        return self.columns.size

    def take(self, indices: Indices) -> "Coordinates":
        return Coordinates(**{name: take(getattr(self, name), indices) for name in self.fields})

    def replace(self, **arrays: Any) -> "Coordinates":
        return Coordinates(**vars(self) | arrays)

    @cached_property
    def largest_block(self) -> int:
        return int(self.sizes.max(initial=1))

    @cached_property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def starts(self) -> Indices:
        """The first coordinate of each block."""
        return np.arange(len(self)) if self.largest_block == 1 else self._block_starts

    @cached_property
    def _block_starts(self) -> Indices:
        shares = 1.0 / self.sizes  # A block's shares add up to 1.
        return ((shares.cumsum() - 0.5 * shares) % 1.0 < shares).nonzero()[0]

    def members(self, starts: Indices) -> Indices:
        """All the coordinates of the blocks that begin at `starts`."""
        if self.largest_block == 1:
            return starts
        sizes = self.sizes[starts]
        return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)

    def block_sums(self, values: Vector) -> Vector:
        """For each coordinate, the sum over its block."""
        if self.largest_block == 1:
            return values
        return np.add.reduceat(values, self.starts).repeat(self.sizes[self.starts])

    def magnitudes(self, values: Vector) -> Vector:
        """For each coordinate, its block's root mean square."""
        if self.largest_block == 1:
            return np.abs(values)
        return np.sqrt(self.block_sums(values * values) / self.charges)


NO_COORDINATES = Coordinates(**Coordinates.empty)
