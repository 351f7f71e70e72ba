"""The models along falling alphas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import check_count, check_memory, check_number, check_option, public
from .._path.fits import Model, fit_models, support_of
from .._path.grid import Grid
from .._path.penalties import Family, FixedConcavity, FixedSigma
from .._problem.data import RowData
from .._problem.settings import Penalty
from .diagnostics import warn_about_fits, warn_if_above_empty
from .docs import documented
from .inputs import default_names
from .lasso import PiELasso
from .logistic import PiELogisticRegression
from .options import check_settings
from .plain import PlainModel
from .svm import PiESVM


@public
@dataclass(frozen=True, eq=False, repr=False)
class PiEPath:
    """The result of `pie_path`.

    With several targets, or over two classes, `coefs`, `intercepts` and `objectives` have a
    first axis for them.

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
    class_weight: Mapping[Any, float] | str | None = None,
    solver: str = "auto",
    init_strategy: str = "adaptive",
    init_value: float = 1.0,
    ridge: float = 0.0,
    penalty_factor: ArrayLike | None = None,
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
    loss : {"squared_error", "squared_hinge", "hinge", "logistic"}
        The losses of `PiELasso`, `PiESVM` and `PiELogisticRegression`. scikit-learn's name for
        the last, "log_loss", works too. `ridge` is 0 by default for all of them.
    alphas : int or array-like
        A list is fitted whole. A number asks for an automatic grid, which starts at the empty
        model and ends early if the model saturates: if, on data with no fewer features than rows,
        it has over half as many features as rows, or if each class's loss has fallen by 99%.
    eps : float, optional
        The automatic grid's last threshold over its first. By default 0.001.
    sigma, concavity : float, optional
        Give one, to hold it along the path. The default is a concavity of 1.
    max_features : int, optional
        End before the first model with more features. It replaces the limit of half the rows.
    $class_weight
    $options
    verbose : int
        Above 0, print each round's objective and residual.

    Returns
    -------
    PiEPath
    """
    options = {name: value for name, value in locals().items() if name in _OPTIONS}
    estimator = _estimator_for(loss, class_weight, options)
    grid = Grid.checked([_family(sigma, concavity)], alphas, eps)
    if max_features is not None:
        check_count("max_features", max_features, least=0)
    data = estimator._weighted(estimator._read(X, y, sample_weight))
    n_targets, n_features = data.shape
    request = f"A path of {grid.size:,} alphas and {n_features:,} features"
    check_memory(request, grid.size * n_targets * n_features, "Ask for fewer alphas.")
    settings = check_settings(estimator)
    prepared = data.prepared(settings, grid.size)
    limits = grid.limits(data if isinstance(data, RowData) else prepared, settings, max_features)
    problems = prepared.problems(settings)
    estimator._check_units(data, problems[0].columns, "pie_path")
    chains, lipschitz = grid.chains(problems), problems[0].curvature
    models: list[Model] = []
    for model in fit_models(problems, chains, limits)[0]:
        if max_features is not None and support_of(model).size > max_features:
            break
        models.append(model)
    if not models:
        raise ValueError(
            f"The first model already has over max_features={max_features} features. Raise "
            "max_features, or the largest of alphas."
        )
    fits = [fit for model in models for fit in model]
    warn_about_fits("pie_path", fits, settings)
    warn_if_above_empty("pie_path", fits, settings)
    return _collect(
        estimator, chains[0][: len(models)], lipschitz, grid.families[0], models, data.dtype
    )


_OPTIONS = frozenset(PiELasso().get_params()) - {
    "alpha",
    "sigma",
    "warm_start",
    "relative",
    "keep_history",
}


def _estimator_for(loss: str, class_weight: Any, options: dict[str, Any]) -> PlainModel:
    losses = ("squared_error", "squared_hinge", "hinge", "logistic", "log_loss")
    if check_option("loss", loss, losses) == "squared_error":
        if class_weight is not None:
            raise ValueError("class_weight needs a classification loss, not 'squared_error'.")
        return PiELasso(**options)
    if "hinge" in loss:
        return PiESVM(loss=loss, class_weight=class_weight, **options)
    return PiELogisticRegression(class_weight=class_weight, **options)


def _family(sigma: float | None, concavity: float | None) -> Family:
    if sigma is None:
        given = 1.0 if concavity is None else concavity
        return FixedConcavity(check_number("concavity", given, positive=True))
    if concavity is not None:
        raise ValueError("Give sigma or concavity, not both: each determines the other.")
    return FixedSigma(check_number("sigma", sigma, positive=True))


def _collect(
    estimator: PlainModel,
    penalties: list[Penalty],
    lipschitz: float,
    family: Family,
    models: list[Model],
    dtype: Any,
) -> PiEPath:
    n_targets, n_features = len(estimator._labels()), estimator.n_features_in_
    coefs = np.zeros((n_targets, len(models), n_features), dtype)
    intercepts, objectives = np.zeros(coefs.shape[:2], dtype), np.zeros(coefs.shape[:2])
    for position, model in enumerate(models):
        for target, fit in enumerate(model):
            coefs[target, position, fit.point.columns] = fit.point.values
            intercepts[target, position] = fit.point.intercept
            objectives[target, position] = fit.objective
    rows: Any = 0 if n_targets == 1 else slice(None)
    return PiEPath(
        alphas=np.array([penalty.alpha for penalty in penalties]),
        sigmas=np.array([penalty.sigma for penalty in penalties]),
        concavities=np.array([family.concavity_of(penalty, lipschitz) for penalty in penalties]),
        coefs=coefs.swapaxes(1, 2)[rows],
        intercepts=intercepts[rows],
        objectives=objectives[rows],
        _names=getattr(estimator, "feature_names_in_", None),
    )
