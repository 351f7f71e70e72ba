"""The coefficients as the solvers number them: block by block, without those that must be zero."""

from typing import NamedTuple

import numpy as np

from .._arrays import Vector, repeated
from .._designs.design import Design
from .._engine.coordinates import Coordinates
from .._scalar.penalty import Penalty, share_paid

GUIDES = ("signs", "marginal")


class Structure(NamedTuple):
    """What is asked of the penalty, for each column of `X`."""

    factors: Vector | None = None
    bounds: tuple[Vector, Vector] | None = None
    shared: bool = False  # Whether a block spans all the outputs.
    guide: str | None = None
    ridges: Vector | None = None  # Beside the common ridge, on the columns as the solvers see them.


def costs(coordinates: Coordinates, penalty: Penalty, values: Vector) -> Vector:
    """For each coefficient, its part of the penalty."""
    paid = share_paid(coordinates.magnitudes(values), penalty.sigma)
    return penalty.alpha * coordinates.factors * paid * coordinates.ranks / coordinates.sizes


def lay_out(design: Design, structure: Structure, width: int) -> Coordinates:
    """In the order of the columns. `lipschitz` is that of a loss with curvature 1, and no ridge."""
    factors, bounds, shared, _, ridges = structure
    described, groups = design.columns, design.groups
    usable = described.squares > 0.0
    if factors is not None:
        usable &= factors < np.inf
    if bounds is not None:
        usable &= bounds[0] < bounds[1]
    columns = usable.nonzero()[0]
    if groups is not None:
        columns = columns[groups.numbers[columns].argsort(kind="stable")]
        counts = np.bincount(groups.numbers[columns])
    outputs, span = repeated(0, columns.size), width if shared else 1
    if width > 1 and shared:
        columns, outputs = columns.repeat(width), np.tile(np.arange(width), columns.size)
    elif width > 1:
        columns, outputs = np.tile(columns, width), np.arange(width).repeat(columns.size)
    size = columns.size
    lower, upper = repeated(-np.inf, size), repeated(np.inf, size)
    if bounds is not None:
        lower, upper = (each[columns] * described.scales[columns] for each in bounds)
    return Coordinates(
        columns=columns,
        outputs=outputs,
        factors=repeated(1.0, size) if factors is None else factors[columns],
        lipschitz=(described.squares if groups is None else groups.tops)[columns],
        ridges=repeated(0.0, size) if ridges is None else ridges[columns],
        lower=lower,
        upper=upper,
        sizes=repeated(span, size) if groups is None else span * counts[groups.numbers[columns]],
        ranks=repeated(1.0 * span, size) if groups is None else span * groups.ranks[columns],
    )


def guided(
    own: Coordinates, design: Design, gradient: Vector, scale: float, weighs: bool
) -> tuple[Coordinates, Vector]:
    """Hold each single coefficient to the sign that lowers the loss of the empty model.

    `gradient` is that model's. If the guide `weighs`, a smaller gradient means a higher factor.
    Return the coordinates that are left, and their gradient. After Chatterjee, Hastie and
    Tibshirani's uniLasso.
    """
    squares = design.columns.squares[own.columns]
    if design.basis is not None:
        squares = np.where(own.sizes > 1, 1.0, squares)
    descents, is_penalised = -gradient / np.sqrt(squares), own.factors > 0.0
    strengths, is_held = own.magnitudes(descents), is_penalised & (own.sizes == 1)
    lower = np.where(is_held & (descents > 0.0), 0.0, own.lower)
    upper = np.where(is_held & (descents < 0.0), 0.0, own.upper)
    kept = np.flatnonzero(~is_penalised | ((strengths > 1e-10 * scale) & (lower < upper)))
    factors, weighed = own.factors.copy(), kept[is_penalised[kept] & weighs]
    factors[weighed] *= strengths.max(where=is_penalised, initial=0.0) / strengths[weighed]
    return own.replace(factors=factors, lower=lower, upper=upper).take(kept), gradient[kept]
