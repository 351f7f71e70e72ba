"""The coefficients as the solvers number them: block by block, without those that must be zero."""

from typing import NamedTuple

import numpy as np

from .._designs.design import Design
from .._kernels.compile import Indices, Vector
from .._kernels.steps import Coordinates
from .formula import Penalty, share_paid


class Structure(NamedTuple):
    """What the user asks of the penalty, for each column of `X`."""

    factors: Vector | None = None
    bounds: tuple[Vector, Vector] | None = None
    shared: bool = False  # Whether a block spans all the outputs.
    guide: str | None = None


def block_starts(coordinates: Coordinates) -> Indices:
    if not coordinates.sizes.size:
        return np.arange(coordinates.factors.size)
    # Each block's entries add up to 1.
    shares = 1.0 / coordinates.sizes
    return ((shares.cumsum() - 0.5 * shares) % 1.0 < shares).nonzero()[0]


def magnitudes(coordinates: Coordinates, values: Vector) -> Vector:
    """For each coefficient, its block's root mean square."""
    if not coordinates.sizes.size:
        return np.abs(values)
    starts = block_starts(coordinates)
    return np.sqrt(
        np.add.reduceat(values * values, starts).repeat(coordinates.sizes[starts])
        / coordinates.ranks
    )


def costs(coordinates: Coordinates, penalty: Penalty, values: Vector) -> Vector:
    """For each coefficient, its part of the penalty."""
    paid = (
        penalty.alpha
        * coordinates.factors
        * share_paid(magnitudes(coordinates, values), penalty.sigma)
    )
    return paid * coordinates.ranks / coordinates.sizes if coordinates.sizes.size else paid


def total_cost(coordinates: Coordinates, penalty: Penalty, values: Vector) -> float:
    if coordinates.sizes.size:
        return float(costs(coordinates, penalty, values).sum())
    return penalty.alpha * float(coordinates.factors.dot(share_paid(values, penalty.sigma)))


class Layout(NamedTuple):
    columns: Indices
    outputs: Indices  # Empty if there is only one.
    coordinates: Coordinates

    def take(self, indices: Indices) -> "Layout":
        outputs = self.outputs[indices] if self.outputs.size else self.outputs
        return Layout(self.columns[indices], outputs, self.coordinates.take(indices))

    def members(self, starts: Indices) -> Indices:
        """All the coordinates of the blocks that start here."""
        if not self.coordinates.sizes.size:
            return starts
        sizes = self.coordinates.sizes[starts]
        return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


def lay_out(design: Design, structure: Structure, width: int) -> Layout:
    """In the order of the columns. `lipschitz` is that of a loss with curvature 1, and no ridge."""
    factors, bounds, shared, _ = structure
    described, groups = design.columns, design.groups
    usable = described.squares > 0.0
    if factors is not None:
        usable &= factors < np.inf
    if bounds is not None:
        usable &= bounds[0] < bounds[1]
    columns = usable.nonzero()[0]
    tops, sizes, ranks = described.squares, np.ones(usable.size, np.intp), np.ones(usable.size)
    if groups is not None:
        columns = columns[groups.numbers[columns].argsort(kind="stable")]
        sizes = np.bincount(groups.numbers[columns], minlength=usable.size)[groups.numbers]
        tops, ranks = groups.tops, groups.ranks
    outputs = np.empty(0, np.intp)
    if width > 1 and shared:
        columns, outputs = columns.repeat(width), np.tile(np.arange(width), columns.size)
        sizes, ranks = sizes * width, ranks * width
    elif width > 1:
        columns, outputs = np.tile(columns, width), np.arange(width).repeat(columns.size)
    coordinates = Coordinates(
        np.ones(columns.size) if factors is None else factors[columns], tops[columns]
    )
    if bounds is not None:
        lower, upper = (each[columns] * described.scales[columns] for each in bounds)
        coordinates = coordinates._replace(lower=lower, upper=upper)
    if (groups is not None or (shared and width > 1)) and (sizes[columns] > 1).any():
        coordinates = coordinates._replace(sizes=sizes[columns], ranks=ranks[columns])
    return Layout(columns, outputs, coordinates)
