"""What the tuned estimators share: a grid of candidates, each fitted on all the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._checks import check_count
from .._estimators.base import LinearModel
from .._estimators.diagnostics import JUMPS, warn, warn_if_above_empty, why_nothing_helps
from .._estimators.options import check_settings
from .._estimators.plain import PlainModel
from .._kernels.compile import Indices
from .._path.chains import Limits
from .._path.fits import Model, fit_models, support_of
from .._path.grid import Grid, check_families
from .._path.penalties import Family, threshold_of
from .._path.starts import Explored
from .._problem.columns import Columns
from .._problem.data import Data
from .._problem.settings import Penalty, Settings


@dataclass(frozen=True, eq=False)
class Plan:
    """The chains of penalties to fit under one choice of the options that may be lists."""

    options: dict[str, Any]
    settings: Settings
    chains: list[list[Penalty]]
    lipschitz: float
    columns: Columns
    families: Sequence[Family]
    strongest: Indices  # The columns, by their pull on the empty model.

    def is_empty(self, model: Model) -> bool:
        factors, used = self.settings.penalty_factor, support_of(model)
        return not (used.size if factors is None else factors[used].any())

    def fit(
        self, data: Data, limits: Limits, explored: Sequence[Explored] | None = None
    ) -> list[list[Model]]:
        prepared = data.prepared(self.settings, sum(map(len, self.chains)))
        return fit_models(prepared.problems(self.settings), self.chains, limits, explored)


@dataclass(frozen=True, eq=False)
class Candidate:
    plan: Plan
    chain: int
    position: int
    model: Model

    @property
    def penalty(self) -> Penalty:
        return self.plan.chains[self.chain][self.position]

    @property
    def concavity(self) -> float:
        return self.plan.families[self.chain].concavity_of(self.penalty, self.plan.lipschitz)

    @property
    def params(self) -> dict[str, Any]:
        return {**self.penalty._asdict(), **self.plan.options}


def describe(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """The columns of the results that do not depend on how candidates are scored."""
    params = [candidate.params for candidate in candidates]
    penalties = [(candidate.penalty, candidate.plan.lipschitz) for candidate in candidates]
    columns = {f"param_{name}": np.array([each[name] for each in params]) for name in params[0]}
    if "param_init_value" in columns:
        adaptive = [candidate.plan.settings.adaptive for candidate in candidates]
        columns["param_init_value"] = np.where(adaptive, np.nan, columns["param_init_value"])
    return {
        **columns,
        "params": params,
        "concavity": np.array([candidate.concavity for candidate in candidates]),
        "threshold": np.array([threshold_of(*pair) for pair in penalties]),
        "n_features": np.array([support_of(candidate.model).size for candidate in candidates]),
        "n_deviations": np.array([sum(f.deviations.size for f in c.model) for c in candidates]),
    }


class TunedModel(LinearModel):
    alphas: Any
    eps: float | None
    sigmas: Any
    concavities: Any
    max_features: int | None
    _plain: ClassVar[type[PlainModel]]

    def _make_plain(self, **changes: Any) -> PlainModel:
        shared = self._plain().get_params().keys() & self.get_params(deep=False).keys()
        options = {name: getattr(self, name) for name in shared - {"verbose", "n_jobs"}}
        return self._plain(**{**options, **changes})

    def _reader(self, options: dict[str, Any]) -> PlainModel:
        """The plain estimator with these options, which knows the features and targets."""
        reader = self._make_plain(**options)
        reader._adopt(self)
        return reader

    def _grid(self) -> Grid:
        if self.max_features is not None:
            check_count("max_features", self.max_features, least=0)
        return Grid.checked(check_families(self.sigmas, self.concavities), self.alphas, self.eps)

    def _settings(self, options: dict[str, Any]) -> Settings:
        return check_settings(self._reader(options))

    def _limits(self, grid: Grid, data: Data, settings: Settings) -> Limits:
        if self.max_features is None:
            return grid.limits(data, settings, None)
        # Sizes differ between folds and can fall along a path, so paths go a little further.
        return grid.limits(data, settings, self.max_features * 3 // 2 + 3)

    def _plan(self, grid: Grid, prepared: Data, options: dict[str, Any], verbose: int = 0) -> Plan:
        settings = replace(self._settings(options), verbose=verbose)
        problems = prepared.problems(settings)
        first = problems[0]
        return Plan(
            options,
            settings,
            grid.chains(problems),
            first.curvature,
            first.columns,
            grid.families,
            first.order[first.usable],
        )

    def _allowed(self, sizes: NDArray[np.intp]) -> NDArray[np.bool_]:
        allowed = sizes <= (np.inf if self.max_features is None else self.max_features)
        if not allowed.any():
            raise ValueError(
                f"No candidate has at most max_features={self.max_features} features; the smallest "
                f"has {sizes.min()}. Raise max_features, or the largest of alphas."
            )
        if self.max_features and sizes.any() and not sizes[allowed].any():
            warn(
                f"Only the empty model has at most max_features={self.max_features} features; the "
                f"next has {sizes[sizes > 0].min()}. Use more alphas or raise max_features.{JUMPS}"
            )
        return allowed

    def _settle_on(self, candidates: Sequence[Candidate], index: int, dtype: Any) -> None:
        best = candidates[index]
        self.best_index_, self.best_params_ = index, best.params
        self.concavity_, self.best_estimator_ = best.concavity, self._reader(best.params)
        self.init_strategy_ = self.best_estimator_.init_strategy
        self.init_value_ = self.best_estimator_.init_value
        for estimator in (self, self.best_estimator_):
            estimator._store(best.model, best.penalty, best.plan.columns.spreads, dtype)
        settings = best.plan.settings
        warn_if_above_empty(type(self).__name__, best.model, settings)
        if settings.loss == "hinge" and not any(support_of(c.model).size for c in candidates):
            warn(
                f"{type(self).__name__} kept no features at any alpha. "
                f"{why_nothing_helps(settings)}"
            )

    def _migrate_from_1(self) -> None:
        results = getattr(self, "cv_results_", None) or self.ic_results_  # type: ignore[attr-defined]
        self.best_params_ = results["params"][self.best_index_]
        self.init_strategy_ = self.best_estimator_.init_strategy
        self.init_value_ = self.best_estimator_.init_value
