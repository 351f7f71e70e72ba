"""A grid for `GridSearchCV`, in the data's own units."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._designs.data import Data
from .._inputs.params import Params
from .._inputs.problems import make_problems
from .._inputs.read import read_rows
from .._inputs.schema import Schema
from .._path.ends import path_limits
from .._path.grid import EPS, Grid, check_families
from .._path.paths import Paths
from .._path.penalties import Family, FixedConcavity, to_absolute, to_relative
from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .nested import locate_plain
from .rebuilding import quiet_params, warn_if_refitted_without

# A path of this many penalties finds where the models saturate.
SURVEY_SIZE = 30


def spanning_penalties(params: Params, schema: Schema, data: Data, grid: Grid) -> list[Penalty]:
    """The grid's penalties, which are relative if the estimator is.

    Automatic ones run from just past the empty model to saturation.
    """
    problems = make_problems(params, schema, data, SURVEY_SIZE)
    if grid.alphas is not None and params.relative:
        return [
            _at_share(problems, family, alpha) for family in grid.families for alpha in grid.alphas
        ]
    if grid.alphas is not None:
        return [penalty for path in grid.penalties(problems) for penalty in path]
    survey = Grid([FixedConcavity(0.1)], SURVEY_SIZE, EPS, None)
    limits = path_limits(problems[0], is_automatic=True, max_features=None)
    (reached,) = Paths(survey.penalties(problems)).fit(problems, limits)
    eps = EPS ** (max(len(reached) - 1, 1) / (SURVEY_SIZE - 1))
    return [
        to_relative(problems, penalty) if params.relative else penalty
        for family in grid.families
        for penalty in Grid([family], grid.size + 1, eps, None).penalties(problems)[0][1:]
    ]


def _at_share(problems: Sequence[Problem], family: Family, alpha: float) -> Penalty:
    """The relative penalty with this alpha and the family's concavity."""

    def excess(log_sigma: float) -> float:
        penalty = to_absolute(problems, Penalty(alpha, math.exp(log_sigma)))
        return math.log(family.at_alpha(penalty.alpha, problems[0].curvature).sigma / penalty.sigma)

    return Penalty(float(alpha), math.exp(brentq(excess, -60.0, 60.0)) if alpha else 1.0)


def pie_param_grid(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    alphas: int | ArrayLike = 10,
    concavities: ArrayLike | None = None,
    prefix: str = "",
) -> list[dict[str, list[float]]]:
    """Pairs of alpha and sigma that span the useful models for this data.

    Parameters
    ----------
    estimator : a plain PiE estimator, or a pipeline or selector with one
        Its options, such as `standardize` and `relative`, set the scale. It is not changed.
    X, y
        The training data, as `estimator` will get them.
    alphas : int or array-like
        How many thresholds to take for each concavity, from just past the empty model to a
        saturated one; or your own alphas.
    concavities : array-like, optional
        By default 0.03, 0.1, 0.33, 1 and 3.
    prefix : str
        Goes before "alpha" and "sigma", such as "model__". By default, the way to the PiE
        estimator inside `estimator`.

    Returns
    -------
    list of dict
        A `param_grid` with one entry for each pair.
    """
    grid = Grid.checked(check_families(None, concavities), alphas, None)
    nested = locate_plain(estimator)
    warn_if_refitted_without("pie_param_grid", estimator, "A CV estimator's grid takes them all.")
    prepared, X = nested.prepare(X, y)
    params = quiet_params(prepared.estimator)
    data, schema = read_rows(params, X, y)
    prefix = prefix or nested.prefix
    penalties = spanning_penalties(params, schema, data, grid)
    return [{f"{prefix}alpha": [alpha], f"{prefix}sigma": [sigma]} for alpha, sigma in penalties]
