"""Number the coefficients block by block, leaving out those that must be zero."""

from typing import NamedTuple

import numpy as np

from .._arrays import Vector, repeated
from .._designs.design import Design
from .._engine.coordinates import Coordinates
from .._scalar.penalty import Penalty, share_paid

GUIDES = ("signs", "marginal")


class Structure(NamedTuple):
    """The user's options for the penalty. The arrays have an entry for each column of `X`."""

    factors: Vector | None = None
    bounds: tuple[Vector, Vector] | None = None
    shared: bool = False  # Whether a block spans all the outputs.
    guide: str | None = None


def costs(coordinates: Coordinates, penalty: Penalty, values: Vector) -> Vector:
    """Each coefficient's part of the penalty."""
    paid = share_paid(coordinates.magnitudes(values), penalty.sigma)
    return penalty.alpha * coordinates.factors * paid * coordinates.charges / coordinates.sizes


def lay_out(design: Design, structure: Structure, width: int) -> Coordinates:
    """Number the coordinates in the order of the columns.

    Their `lipschitz` and `ridges` are for a loss with curvature 1, and leave out the user's ridge.
    """
    factors, bounds, shared, _ = structure
    described = design.columns
    groups = design.groups
    usable = described.squares > 0.0 if groups is None else groups.is_usable.copy()
    if factors is not None:
        usable &= factors < np.inf
    if bounds is not None:
        usable &= bounds[0] < bounds[1]
    columns = usable.nonzero()[0]
    if groups is not None:
        columns = columns[groups.numbers[columns].argsort(kind="stable")]
        counts = np.bincount(groups.numbers[columns])
    outputs = repeated(0, columns.size)
    block_width = width if shared else 1
    if width > 1 and shared:
        outputs = np.tile(np.arange(width), columns.size)
        columns = columns.repeat(width)
    elif width > 1:
        outputs = np.arange(width).repeat(columns.size)
        columns = np.tile(columns, width)
    size = columns.size
    if groups is None:
        sizes = repeated(block_width, size)
        ranks = charges = repeated(1.0 * block_width, size)
        ridges = repeated(0.0, size)
    else:
        sizes = block_width * counts[groups.numbers[columns]]
        ranks = block_width * groups.ranks[columns]
        charges = block_width * groups.charges[columns]
        ridges = 1.0 - groups.shares[columns]
    lower = repeated(-np.inf, size)
    upper = repeated(np.inf, size)
    if bounds is not None:
        lower = bounds[0][columns] * described.scales[columns]
        upper = bounds[1][columns] * described.scales[columns]
    return Coordinates(
        columns=columns,
        outputs=outputs,
        factors=repeated(1.0, size) if factors is None else factors[columns],
        lipschitz=(described.squares if groups is None else groups.top_eigenvalues)[columns],
        ridges=ridges,
        lower=lower,
        upper=upper,
        sizes=sizes,
        ranks=ranks,
        charges=charges,
    )


def guided(
    coordinates: Coordinates, design: Design, gradient: Vector, scale: float, reweights: bool
) -> tuple[Coordinates, Vector]:
    """Hold each single coefficient to the sign that lowers the loss of the null model.

    `gradient` is that model's. If `reweights`, a smaller gradient also means a higher penalty
    factor. Return the coordinates that are left, and their gradient. After Chatterjee, Hastie and
    Tibshirani's uniLasso.
    """
    squares = design.columns.squares[coordinates.columns]
    if design.basis is not None:
        squares = np.where(coordinates.sizes > 1, 1.0, squares)
    descents = -gradient / np.sqrt(squares)
    is_penalised = coordinates.factors > 0.0
    strengths = coordinates.magnitudes(descents)
    is_held = is_penalised & (coordinates.sizes == 1)
    lower = np.where(is_held & (descents > 0.0), 0.0, coordinates.lower)
    upper = np.where(is_held & (descents < 0.0), 0.0, coordinates.upper)
    kept = np.flatnonzero(~is_penalised | ((strengths > 1e-10 * scale) & (lower < upper)))
    factors = coordinates.factors.copy()
    reweighted = kept[is_penalised[kept] & reweights]
    factors[reweighted] *= strengths.max(where=is_penalised, initial=0.0) / strengths[reweighted]
    coordinates = coordinates.replace(factors=factors, lower=lower, upper=upper)
    return coordinates.take(kept), gradient[kept]
