"""The scores of local search's moves."""

import math

from .compile import Indices, Matrix, OutMatrix, Vector, kernel
from .scalar import penalty_change
from .steps import Coordinates, Step


@kernel
def fill_move_scores(
    step: Step,
    coordinates: Coordinates,
    coef: Vector,
    gradient: Vector,
    active: Indices,
    idle: Indices,
    inverse: Matrix,
    loadings: Matrix,
    leftovers: Vector,
    scores: OutMatrix,
    entries: OutMatrix,
) -> None:
    """Fill the objective's change for each move, and the coefficient of the feature that it adds.

    `loadings` regress the idle columns on the active ones, and leave the variances `leftovers`.
    """
    sigma, factors, lower, upper = (
        step.sigma,
        coordinates.factors,
        coordinates.lower,
        coordinates.upper,
    )
    for j in range(active.size + 1):
        drop, lever, stiffness = 0.0, 0.0, 0.0
        if j < active.size:
            value, slope = coef[active[j]], step.slope * factors[active[j]]
            stiffness = 1.0 / inverse[j, j]
            lever = value * stiffness
            drop = (0.5 * lever - gradient[active[j]]) * value
            drop = drop + penalty_change(value, 0.0, slope, sigma) if slope else math.inf
        scores[j, idle.size] = drop if j < active.size else math.inf
        for i in range(idle.size):
            loading = loadings[j, i] if j < active.size else 0.0
            pull = loading * lever - gradient[idle[i]]
            curvature = leftovers[i] + loading * loading * stiffness
            slope = step.slope * factors[idle[i]]
            size = abs(pull) / curvature
            # One step of IRL1 from the unpenalised value comes close enough to the prox.
            shrunk = size - slope * math.exp(-size / sigma) / curvature
            if lower.size:
                shrunk = min(shrunk, upper[idle[i]] if pull > 0.0 else -lower[idle[i]])
            if shrunk <= 0.0:
                scores[j, i] = math.inf
                continue
            gain = shrunk * (abs(pull) - 0.5 * curvature * shrunk)
            scores[j, i] = drop - gain + penalty_change(0.0, shrunk, slope, sigma)
            entries[j, i] = math.copysign(shrunk, pull)
