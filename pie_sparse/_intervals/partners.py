"""The second selection: a feature's *partners* are the features that predict it."""

import numpy as np

from .._arrays import NO_INDICES, Indices, Matrix, Vector
from .._designs.design import Response
from .._inputs.features import Features
from .._losses.squared_error import SquaredError
from .._models.diagnostics import warn_about_fits
from .._path.ends import path_limits
from .._path.grid import EPS, Grid
from .._path.paths import Paths
from .._path.penalties import FixedConcavity
from .._problem.layout import Structure
from .._problem.problem import Problem
from .._problem.runner import Runner
from .._problem.settings import Settings
from .._tuning.criteria import Criteria
from .sample import Sample, effective_number

# At a lower concavity, columns that share a factor enter together and shrunken, and none is chosen.
GRID = Grid([FixedConcavity(1.0)], 20, EPS, None)
# A path pauses past this size, and goes on to twice that while its best model is over half of it.
FIRST_PAUSE = 64


def settings_for_partners(model: Settings, factors: Vector, own: Indices) -> Settings:
    """Least squares on the model's features, but for `own` and any that it may not use."""
    factors = np.where(factors < np.inf, factors > 0.0, np.inf)
    factors[own] = np.inf
    scaling = model.scaling._replace(standardize=True)
    return Settings.auxiliary(SquaredError(), scaling, Structure(factors), max_iter=1000)


def find_partners(
    sample: Sample,
    features: Features,
    settings: Settings,
    values: Matrix,
    contrasts: Matrix,
    curvature: Vector,
) -> Indices:
    """The features that predict any of these contrasts of the columns `values`.

    What stands for a contrast is the combination of the columns that estimates it. For one column
    that is the column, and for a level it is the difference from the reference's rows.
    """
    weights = curvature / curvature.sum()
    values, scales = sample.standardised(values, weights)
    inverse = np.linalg.pinv(values.T * weights @ values, 1e-11, hermitian=True)
    targets = np.zeros((len(contrasts), sample.data.weights.size))
    targets[:, sample.rows] = (contrasts / scales) @ inverse @ values.T
    all_weights = np.zeros(targets.shape[1])
    all_weights[sample.rows] = weights
    design = settings.design(sample.data.with_response(Response(targets, all_weights)), GRID.size)
    # Near separation few rows keep any weight, and noise would pass for partners among them all.
    n_rows = effective_number(weights, sample.counts)
    partners = NO_INDICES
    for target in range(len(targets)):
        problem = Problem(Runner(design, slice(target, target + 1), settings), settings)
        partners = np.union1d(partners, _select(problem, features, n_rows))
    return partners


def _select(problem: Problem, features: Features, n_rows: float) -> Indices:
    """The choice of the extended BIC, as in `PiELassoIC`, without fitting the large models."""
    criteria = Criteria(problem, features, n_rows)
    limits = path_limits(problem, True, None)
    paths = Paths(GRID.penalties([problem]))
    pause = FIRST_PAUSE
    while True:
        spans = paths.fit([problem], limits.at_most(pause))
        models = paths.collect([problem], spans)
        best = int(criteria.of("ebic", models.reports).argmin())
        sizes = paths.results(limits.measure, spans)[0]
        is_over = len(models) == GRID.size or pause >= min(limits.n_features, criteria.largest)
        if is_over or 2 * sizes[best] <= pause:
            warn_about_fits("confidence_intervals", models.reports, problem.settings)
            return models.features(best, features.groups)
        pause *= 2
