"""What the tuned estimators share: a grid of candidates, each fitted on all the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._checks import check_count
from .._designs.data import Data
from .._estimators.base import LinearModel
from .._estimators.diagnostics import (
    JUMPS,
    warn,
    warn_about_receding,
    warn_if_above_empty,
    why_nothing_helps,
)
from .._estimators.options import check_settings
from .._estimators.plain import PlainModel
from .._path.fits import Model, features_of
from .._path.grid import Grid, check_families
from .._path.penalties import Family, threshold_of
from .._path.pilot import with_delta
from .._path.schedule import Limits
from .._penalty.formula import Penalty
from .._problem.problem import Problem, pose


@dataclass(frozen=True, eq=False)
class Plan:
    """The chains of penalties to fit under one choice of the options that may be lists."""

    options: dict[str, Any]
    problems: list[Problem]  # On all the rows.
    families: Sequence[Family]
    chains: list[list[Penalty]]

    @property
    def problem(self) -> Problem:
        return self.problems[0]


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
        return self.plan.families[self.chain].concavity_of(
            self.penalty, self.plan.problem.curvature
        )

    @property
    def features(self) -> NDArray[np.intp]:
        return features_of(self.model, self.plan.problem.settings.scaling.groups)

    @property
    def params(self) -> dict[str, Any]:
        return {**self.penalty._asdict(), **self.plan.options}


def describe(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """The columns of the results that do not depend on how candidates are scored."""
    params = [candidate.params for candidate in candidates]
    columns = {f"param_{name}": np.array([each[name] for each in params]) for name in params[0]}
    if "param_init_value" in columns:
        adaptive = [candidate.plan.problem.settings.adaptive for candidate in candidates]
        columns["param_init_value"] = np.where(adaptive, np.nan, columns["param_init_value"])
    return {
        **columns,
        "params": params,
        "concavity": np.array([candidate.concavity for candidate in candidates]),
        "threshold": np.array(
            [threshold_of(c.penalty, c.plan.problem.curvature) for c in candidates]
        ),
        "n_features": np.array([candidate.features.size for candidate in candidates]),
        "n_deviations": np.array(
            [sum(each.size for fit in c.model for each in fit.deviations) for c in candidates]
        ),
    }


class TunedModel(LinearModel):
    alphas: Any
    eps: float | None
    sigmas: Any
    concavities: Any
    max_features: int | None
    _plain: ClassVar[type[PlainModel]]

    def _make_plain(self, **changes: Any) -> PlainModel:
        shared = vars(self._plain()).keys() & vars(self).keys()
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

    def _limits(self, grid: Grid, problem: Problem) -> Limits:
        # Sizes differ between folds and can fall along a path, so paths go a little further.
        return grid.limits(
            problem, None if self.max_features is None else self.max_features * 3 // 2 + 3
        )

    def _plans(
        self, grid: Grid, data: Data, variants: Sequence[dict[str, Any]], verbose: int = 0
    ) -> list[Plan]:
        """They share one design, and one loss."""
        settings = [check_settings(self._reader(options)) for options in variants]
        loss, design = (
            with_delta(data, settings[0]).loss,
            settings[0].design(data, grid.n_penalties),
        )
        posed = [pose(design, replace(each, loss=loss, verbose=verbose)) for each in settings]
        return [
            Plan(options, problems, grid.families, grid.chains(problems))
            for options, problems in zip(variants, posed, strict=True)
        ]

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

    def _settle_on(self, candidates: Sequence[Candidate], index: int, data: Data) -> None:
        best, name = candidates[index], type(self).__name__
        self.best_index_, self.best_params_ = index, best.params
        self.concavity_, self.best_estimator_ = best.concavity, self._reader(best.params)
        self._note_start()
        for estimator in (self, self.best_estimator_):
            estimator._store(best.model, best.penalty, best.plan.problem, data)
        settings = best.plan.problem.settings
        warn_if_above_empty(name, best.model, settings)
        warn_about_receding(name, best.plan.problems, [best.model], self._names_of)
        if not (settings.loss.is_smooth or any(each.features.size for each in candidates)):
            warn(f"{name} kept no features at any alpha. {why_nothing_helps(settings)}")

    def _note_start(self) -> None:
        self.init_strategy_ = self.best_estimator_.init_strategy
        self.init_value_ = self.best_estimator_.init_value

    def _migrate_from_1(self) -> None:
        super()._migrate_from_1()
        results = vars(self).get("cv_results_") or vars(self)["ic_results_"]
        self.best_params_ = results["params"][self.best_index_]
        self._note_start()
