"""What the tuned estimators share: a grid of candidates, each fitted on all the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._checks import check_count
from .._estimators.base import LinearModel
from .._estimators.diagnostics import JUMPS, warn
from .._estimators.options import check_settings
from .._estimators.plain import PlainModel
from .._kernels.compile import Vector
from .._path.chains import Limits
from .._path.fits import Model, fit_models, support_of
from .._path.grid import Grid, check_families
from .._path.penalties import concavity_of, threshold_of
from .._path.starts import Explored
from .._problem.data import Data
from .._problem.settings import Penalty, Settings


@dataclass(frozen=True, eq=False)
class Plan:
    """The chains of penalties to fit under one choice of the options that may be lists."""

    options: dict[str, Any]
    settings: Settings
    chains: list[list[Penalty]]
    lipschitz: float
    spreads: Vector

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
    def params(self) -> dict[str, Any]:
        return {**self.penalty._asdict(), **self.plan.options}


def describe(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """The columns of the results that do not depend on how candidates are scored."""
    params = [candidate.params for candidate in candidates]
    penalties = [(candidate.penalty, candidate.plan.lipschitz) for candidate in candidates]
    return {
        **{f"param_{name}": np.array([each[name] for each in params]) for name in params[0]},
        "params": params,
        "concavity": np.array([concavity_of(*pair) for pair in penalties]),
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

    def _grid(self) -> Grid:
        if self.max_features is not None:
            check_count("max_features", self.max_features, least=0)
        return Grid.checked(check_families(self.sigmas, self.concavities), self.alphas, self.eps)

    def _settings(self, options: dict[str, Any]) -> Settings:
        return check_settings(self._make_plain(**options), self.n_features_in_)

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
            options, settings, grid.chains(problems), first.mean_lipschitz, first.columns.spreads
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
        self.best_index_ = index
        self.alpha_, self.sigma_ = best.penalty
        self.concavity_ = concavity_of(best.penalty, best.plan.lipschitz)
        self.best_estimator_ = self._make_plain(**best.params)
        self.best_estimator_._adopt(self)
        for estimator in (self, self.best_estimator_):
            estimator._store(best.model, best.plan.spreads, dtype)
