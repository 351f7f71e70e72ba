"""Let each column's own relation to the target guide its coefficient.

After Chatterjee, Hastie and Tibshirani's uniLasso.
"""

import numpy as np

from .._designs.design import Design
from .._kernels.compile import Vector
from .layout import Layout, magnitudes

GUIDES = ("signs", "marginal")


def guided(
    layout: Layout, design: Design, gradient: Vector, scale: float, weighs: bool
) -> tuple[Layout, Vector]:
    """Hold each single coefficient to the sign of its pull on the empty model, whose gradient this
    is. If it `weighs`, a weaker pull also means a higher factor. Return the gradient that is
    left."""
    own, squares = layout.coordinates, design.columns.squares[layout.columns]
    if design.basis is not None and own.sizes.size:
        squares = np.where(own.sizes > 1, 1.0, squares)
    pulls, is_penalised = -gradient / np.sqrt(squares), own.factors > 0.0
    strengths = magnitudes(own, pulls)
    is_held = is_penalised & (own.sizes == 1) if own.sizes.size else is_penalised
    lower = np.where(is_held & (pulls > 0.0), 0.0, own.lower if own.lower.size else -np.inf)
    upper = np.where(is_held & (pulls < 0.0), 0.0, own.upper if own.upper.size else np.inf)
    kept = np.flatnonzero(~is_penalised | ((strengths > 1e-10 * scale) & (lower < upper)))
    factors, weighed = own.factors.copy(), kept[is_penalised[kept] & weighs]
    factors[weighed] *= strengths.max(where=is_penalised, initial=0.0) / strengths[weighed]
    own = (
        own._replace(factors=factors, lower=lower, upper=upper)
        if is_held.any()
        else own._replace(factors=factors)
    )
    return layout._replace(coordinates=own).take(kept), gradient[kept]
