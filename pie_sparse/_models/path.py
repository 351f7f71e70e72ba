"""The models along falling alphas."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import check_count, check_memory, check_number, check_option, public
from .._inputs.validation import default_names
from .._losses import LOSSES
from .._path.grid import Grid
from .._path.models import Fits
from .._path.paths import fit_path
from .._path.penalties import Family, FixedConcavity, FixedSigma
from .._scalar.penalty import Penalty
from .classifiers import PiELogisticRegression, PiESVM
from .cox import PiECox
from .diagnostics import warn_about_fits, warn_about_separation, warn_if_above_empty
from .docs import documented
from .plain import PlainModel
from .regressors import PiERegressor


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
    # For plots: the columns' standard deviations, and each column's group.
    _spreads: Any = None
    _groups: Any = None

    @cached_property
    def feature_names(self) -> NDArray[Any]:
        return (
            default_names(np.arange(self.coefs.shape[-2])) if self._names is None else self._names
        )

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
        fall, leaves out each such model. It replaces the limit of half the rows.
    $class_weight
    $options
    $outputs
    verbose : int
        Above 0, print each round's objective and residual.

    Returns
    -------
    PiEPath
    """
    arguments = dict(locals())
    estimator = _estimator_for(arguments)
    grid = Grid.checked([_family(sigma, concavity)], alphas, eps)
    if max_features is not None:
        check_count("max_features", max_features, least=0)
    data = estimator._weighted(estimator._read(X, y, sample_weight, offset, strata))
    request = f"A path of {grid.size:,} alphas and {data.n_features:,} features"
    check_memory(
        request, grid.size * len(estimator._labels()) * data.n_features, "Ask for fewer alphas."
    )
    problems = estimator._problems(data, grid.size)
    first, chains = problems[0], grid.chains(problems)
    estimator._check_units(data, first, "pie_path")
    models = fit_path(problems, chains[0], grid.limits(first, max_features))
    is_small = models.sizes(estimator._groups) <= (np.inf if max_features is None else max_features)
    if not first.loss.joins_targets:  # The softmax's sizes rise and fall along a path.
        is_small = np.logical_and.accumulate(is_small)
    if not is_small.any():
        raise ValueError(
            f"The first model already has over max_features={max_features} features. Raise "
            "max_features, or the largest of alphas."
        )
    penalties = list(compress(chains[0], is_small))
    models = models if is_small.all() else models.take(is_small)
    warn_about_fits("pie_path", models.reports, first.settings)
    warn_about_separation("pie_path", problems, models, estimator._names_of)
    warn_if_above_empty("pie_path", models.reports, first.settings)
    concavities = [grid.families[0].concavity_of(each, first.curvature) for each in penalties]
    spreads, dtype = first.design.columns.spreads, data.dtype
    del data, problems, first  # Any copies of X make way for the dense coefficients.
    return _collect(estimator, penalties, concavities, spreads, models, dtype)


_DEFAULTS = {name: each.default for name, each in inspect.signature(pie_path).parameters.items()}
# The arguments that are no parameter of an estimator.
_OWN = {"X", "y", "loss", "alphas", "eps", "sigma", "concavity", "max_features", "sample_weight"}


def _estimator_for(arguments: dict[str, Any]) -> PlainModel:
    name = check_option("loss", arguments["loss"], (*LOSSES, "log_loss"))
    loss = LOSSES["logistic" if name == "log_loss" else name]
    estimator: PlainModel
    if loss.task == "regression":
        estimator = PiERegressor(loss=name)
    elif loss.task == "survival":
        estimator = PiECox()
    elif loss.is_likelihood:
        estimator = PiELogisticRegression(
            multi_class="multinomial" if loss.joins_targets else "ovr"
        )
    else:
        estimator = PiESVM(loss=name)
    for option, value in arguments.items():
        if option in _OWN:
            continue
        if option in vars(estimator):
            setattr(estimator, option, value)
        elif (
            value is not _DEFAULTS[option]
            and not np.array_equal(value, _DEFAULTS[option])
            and option not in inspect.signature(estimator.fit).parameters
        ):
            raise ValueError(f"{option} does not apply to loss={name!r}.")
    return estimator


def _family(sigma: float | None, concavity: float | None) -> Family:
    if sigma is None:
        given = 1.0 if concavity is None else concavity
        return FixedConcavity(check_number("concavity", given, positive=True))
    if concavity is not None:
        raise ValueError("Give sigma or concavity, not both: each determines the other.")
    return FixedSigma(check_number("sigma", sigma, positive=True))


def _collect(
    estimator: PlainModel,
    penalties: Sequence[Penalty],
    concavities: Sequence[float],
    spreads: NDArray[np.float64],
    models: Fits,
    dtype: Any,
) -> PiEPath:
    coefs = np.zeros((len(estimator._labels()), len(models), estimator.n_features_in_), dtype)
    positions, outputs, columns, values = models.entries()
    coefs[outputs, positions, columns] = values
    intercepts, objectives = models.intercepts.T.astype(dtype), models.reports["objective"].T.copy()
    rows: Any = 0 if len(coefs) == 1 else slice(None)
    return PiEPath(
        alphas=np.array([penalty.alpha for penalty in penalties]),
        sigmas=np.array([penalty.sigma for penalty in penalties]),
        concavities=np.array(concavities),
        coefs=coefs.swapaxes(1, 2)[rows],
        intercepts=intercepts[rows],
        objectives=objectives[0] if len(objectives) == 1 else objectives,
        _names=getattr(estimator, "feature_names_in_", None),
        _spreads=spreads,
        _groups=None
        if estimator._groups is None
        else np.fromiter(estimator._group_labels, object)[estimator._groups],
    )
