"""Let each column's own relation to the target guide its coefficient.

After Chatterjee, Hastie and Tibshirani's uniLasso.
"""

import numpy as np

from .._arrays import Vector
from .._designs.design import Design
from .._engine.coordinates import Coordinates

GUIDES = ("signs", "marginal")


def guided(
    own: Coordinates, design: Design, gradient: Vector, scale: float, weighs: bool
) -> tuple[Coordinates, Vector]:
    """Hold each single coefficient to the sign that lowers the loss of the empty model.

    `gradient` is that model's. If the guide `weighs`, a smaller gradient means a higher factor.
    Return the coordinates that are left, and their gradient.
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
