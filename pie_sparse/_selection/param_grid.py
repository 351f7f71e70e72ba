"""A grid for `GridSearchCV`, in the data's own units."""

from typing import Any

from numpy.typing import ArrayLike

from .._estimators.options import check_settings
from .._path.fits import fit_models
from .._path.grid import EPS, Grid, check_families
from .._path.penalties import FixedConcavity
from .._problem.data import Data
from .._problem.settings import Penalty, Settings
from .nested import locate_plain

SURVEY_SIZE = 30


def spanning_penalties(data: Data, settings: Settings, grid: Grid) -> list[Penalty]:
    """The grid's penalties. Automatic ones run from just past the empty model to saturation."""
    prepared = data.prepared(settings, SURVEY_SIZE)
    if grid.alphas is not None:
        return [penalty for chain in grid.chains(prepared.problems(settings)) for penalty in chain]
    survey, problems = (
        Grid([FixedConcavity(0.1)], SURVEY_SIZE, EPS, None),
        prepared.problems(settings),
    )
    models = fit_models(problems, survey.chains(problems), survey.limits(data, settings, None))[0]
    eps = EPS ** (max(len(models) - 1, 1) / (SURVEY_SIZE - 1))
    return [
        penalty
        for family in grid.families
        for penalty in Grid([family], grid.size + 1, eps, None).chains(problems)[0][1:]
    ]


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
        Its options, such as `standardize`, set the scale. It is not changed.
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
    place = locate_plain(estimator)
    reader, prefix = place.estimator, prefix or place.prefix
    data = reader._weighted(reader._read_rows(place.features(X, y), y, None))
    penalties = spanning_penalties(data, check_settings(reader), grid)
    return [{f"{prefix}alpha": [alpha], f"{prefix}sigma": [sigma]} for alpha, sigma in penalties]
