"""The models along falling alphas."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Vector
from .._checks import check_count, check_memory, check_number, check_option, public
from .._inputs.features import Names, default_names
from .._inputs.params import Params
from .._inputs.problems import make_problems
from .._inputs.read import read
from .._inputs.schema import Schema
from .._losses import LOSSES
from .._path.ends import how_to_make_room, path_limits, within_size
from .._path.grid import Grid
from .._path.paths import fit_path
from .._path.penalties import Family, FixedConcavity, FixedSigma
from .._path.results import Models
from .._scalar.penalty import Penalty
from .diagnostics import warn_about_fits, warn_about_models, warn_about_units
from .docs import documented


@public
@dataclass(frozen=True, eq=False, repr=False)
class PiEPath:
    """The result of `pie_path`.

    With several targets, or over two classes, `coefs` and `intercepts` have a first axis for them.
    So has `objectives`, if they are fitted apart.

    Attributes
    ----------
    alphas, sigmas, concavities : ndarray of shape (n_alphas,)
        Each model's penalty. The alphas fall.
    coefs : ndarray of shape (n_features, n_alphas)
    intercepts, objectives : ndarray of shape (n_alphas,)
    feature_names : ndarray of str
        Unnamed features are "x0", "x1" and so on.
    """

    alphas: NDArray[np.float64]
    sigmas: NDArray[np.float64]
    concavities: NDArray[np.float64]
    coefs: NDArray[Any]
    intercepts: NDArray[Any]
    objectives: NDArray[np.float64]
    _names: NDArray[Any] | None
    _spreads: Any = None
    _groups: Any = None

    @cached_property
    def feature_names(self) -> NDArray[Any]:
        if self._names is None:
            return default_names(np.arange(self.coefs.shape[-2]))
        return self._names

    def __repr__(self) -> str:
        return f"PiEPath({self.alphas.size} alphas, {self.coefs.shape[-2]} features)"


@documented
def pie_path(
    X: Any,
    y: Any,
    *,
    loss: str = "squared_error",
    alphas: int | ArrayLike = 100,
    eps: float | None = None,
    sigma: float | None = None,
    concavity: float | None = None,
    max_features: int | None = None,
    sample_weight: ArrayLike | None = None,
    offset: Any = None,
    strata: Any = None,
    power: float = 1.5,
    delta: float | None = None,
    ties: str = "breslow",
    class_weight: Mapping[Any, float] | str | None = None,
    solver: str = "auto",
    init_strategy: str = "adaptive",
    init_value: float = 1.0,
    ridge: float | None = 0.0,
    penalty_factor: Any = None,
    feature_groups: Any = None,
    shared_support: bool = False,
    bounds: Any = None,
    guide: str | None = None,
    positive: bool = False,
    fit_intercept: bool = True,
    standardize: bool | None = None,
    local_search: bool = False,
    tol: float = 1e-6,
    max_iter: int = 1000,
    verbose: int = 0,
) -> PiEPath:
    """Fit a model at each of many alphas. Each is the model that a lone `fit` gives.

    Parameters
    ----------
    X, y, sample_weight
        As in `PiELasso.fit`.
    offset, strata, power, delta, ties
        As in `PiERegressor`, `PiECox` and their `fit`, for the losses to which they apply.
    loss : str
        Any of `PiERegressor` or `PiESVM`; "logistic", or as in scikit-learn "log_loss";
        "multinomial"; or "cox". `ridge` is 0 by default for all of them.
    alphas : int or array-like
        A list is fitted whole. A number asks for an automatic grid, which starts at the empty
        model and ends early if the model saturates: if, on data with no fewer features than rows,
        it has over half as many features as rows, or if each class's loss has fallen by 99%.
    eps : float, optional
        The automatic grid's last threshold over its first. By default 0.001.
    sigma, concavity : float, optional
        Give one, to hold it along the path. The default is a concavity of 1.
    max_features : int, optional
        End before the first model with more features; a multinomial path, whose sizes rise and
        fall, leaves out each such model. It replaces the limit of half the rows. Features that
        `penalty_factor` forces in count too.
    $class_weight
    $options
    $outputs
    verbose : int
        Above 0, print each round's objective and residual.

    Returns
    -------
    PiEPath
    """
    params = _params_from(dict(locals()))
    family = _family(sigma, concavity)
    grid = Grid.checked([family], alphas, eps)
    if max_features is not None:
        check_count("max_features", max_features, least=0)
    data, schema = read(params, X, y, sample_weight, offset, strata)
    check_memory(
        f"A path of {grid.size:,} alphas and {data.n_features:,} features",
        grid.size * schema.n_outputs * data.n_features,
        "Ask for fewer alphas.",
    )
    problems = make_problems(params, schema, data, grid.size)
    first = problems[0]
    (penalties,) = grid.penalties(problems)
    warn_about_units(params, data, first)
    models = fit_path(problems, penalties, path_limits(first, grid.is_automatic, max_features))
    if max_features is not None:
        is_kept = within_size(models.sizes(schema.features.groups), max_features, first)
        if not is_kept.any():
            remedy = how_to_make_room(max_features, first.count_features(first.unpenalised))
            raise ValueError(
                f"The first model already has over max_features={max_features} features. {remedy}"
            )
        models = models.take(is_kept)
        penalties = list(compress(penalties, is_kept))
    penalties = penalties[: len(models)]
    warn_about_fits(params.owner, models.reports, first.settings)
    warn_about_models(params.owner, models, problems, schema)
    concavities = [family.concavity_of(penalty, first.curvature) for penalty in penalties]
    spreads = first.design.columns.spreads
    dtype = data.dtype
    del data, problems, first  # Any copies of X make way for the dense coefficients.
    return _collect(schema, penalties, concavities, spreads, models, dtype)


def _params_from(arguments: dict[str, Any]) -> Params:
    """Refuse the arguments that the estimator for this loss would not have."""
    given = check_option("loss", arguments["loss"], (*LOSSES, "log_loss"))
    name = "logistic" if given == "log_loss" else given
    task = LOSSES[name].task
    applies = {
        "offset": task != "classification" or LOSSES[name].is_likelihood,
        "strata": task == "survival",
        "class_weight": task == "classification",
        "fit_intercept": task != "survival",
        "shared_support": task != "survival",
    }
    for option, does_apply in applies.items():
        if not (does_apply or np.array_equal(arguments[option], _PARAMETERS[option].default)):
            raise ValueError(f"{option} does not apply to loss={given!r}.")
    return Params.picked_from(
        arguments, owner="pie_path", loss=name, allows_default_ridge=task != "classification"
    )


_PARAMETERS = inspect.signature(pie_path).parameters


def _family(sigma: float | None, concavity: float | None) -> Family:
    if sigma is None:
        given = 1.0 if concavity is None else concavity
        return FixedConcavity(check_number("concavity", given, positive=True))
    if concavity is not None:
        raise ValueError("Give sigma or concavity, not both: each determines the other.")
    return FixedSigma(check_number("sigma", sigma, positive=True))


def _collect(
    schema: Schema,
    penalties: Sequence[Penalty],
    concavities: Sequence[float],
    spreads: Vector,
    models: Models,
    dtype: Any,
) -> PiEPath:
    features = schema.features
    coefs = np.zeros((schema.n_outputs, len(models), features.n_columns), dtype)
    positions, outputs, columns, values = models.entries()
    coefs[outputs, positions, columns] = values
    objectives = models.reports["objective"].T.copy()
    kept_outputs: Any = 0 if schema.n_outputs == 1 else slice(None)
    return PiEPath(
        alphas=np.array([penalty.alpha for penalty in penalties]),
        sigmas=np.array([penalty.sigma for penalty in penalties]),
        concavities=np.array(concavities),
        coefs=coefs.swapaxes(1, 2)[kept_outputs],
        intercepts=models.intercepts.T.astype(dtype)[kept_outputs],
        objectives=objectives[0] if len(objectives) == 1 else objectives,
        _names=features.names,
        _spreads=spreads,
        _groups=None if features.groups is None else features.labels()[features.groups],
    )


def columns_of(path: PiEPath) -> tuple[Vector, Names | None]:
    """For plots: each column's standard deviation, and its group's label if there are groups."""
    return path._spreads, path._groups  # noqa: SLF001
