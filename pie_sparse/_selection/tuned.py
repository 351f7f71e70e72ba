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
    warn,
    warn_about_receding,
    warn_if_above_empty,
    why_nothing_helps,
)
from .._estimators.options import check_settings
from .._estimators.plain import PlainModel
from .._path.fits import Model, equations_of, features_of
from .._path.grid import Grid, check_families
from .._path.penalties import threshold_of
from .._path.pilot import with_delta
from .._path.schedule import Limits
from .._penalty.formula import Penalty
from .._problem.problem import Problem, pose
from .variants import Variant


@dataclass(frozen=True, eq=False)
class Plan:
    """The chains of penalties to fit under one choice of the options that may be lists."""

    options: dict[str, Any]
    problems: list[Problem]  # On all the rows.
    grid: Grid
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
        return self.plan.grid.families[self.chain].concavity_of(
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
    columns = {
        f"param_{name}": np.array(
            [each[name] for each in params], object if name == "guide" else None
        )
        for name in params[0]
    }
    if "param_ridge" in columns:  # None stands for the loss's default.
        columns["param_ridge"] = np.array(
            [candidate.plan.problem.ridge for candidate in candidates]
        )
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

    def _plan(
        self, variant: Variant, data: Data, like: Plan | None = None, verbose: int = 0
    ) -> Plan:
        """It shares its design and its loss with `like`."""
        (options, grid), settings = (
            variant,
            replace(check_settings(self._reader(variant.options)), verbose=verbose),
        )
        if like is None:
            settings, design = with_delta(data, settings), settings.design(data, grid.n_penalties)
        else:
            settings, design = (
                replace(settings, loss=like.problem.settings.loss),
                like.problem.design,
            )
        problems = pose(design, settings)
        return Plan(options, problems, grid, grid.chains(problems))

    def _settle_on(self, candidates: Sequence[Candidate], index: int, data: Data) -> None:
        best, name = candidates[index], type(self).__name__
        self.best_index_, self.best_params_ = index, best.params
        self.concavity_, self.best_estimator_ = best.concavity, self._reader(best.params)
        self._note_options()
        self._note_chain(
            [each for each in candidates if (each.plan, each.chain) == (best.plan, best.chain)]
        )
        for estimator in (self, self.best_estimator_):
            estimator._store(best.model, best.penalty, best.plan.problem, data)
        settings = best.plan.problem.settings
        warn_if_above_empty(name, best.model, settings)
        warn_about_receding(name, best.plan.problems, [best.model], self._names_of)
        if not (settings.loss.is_smooth or any(each.features.size for each in candidates)):
            warn(f"{name} kept no features at any alpha. {why_nothing_helps(settings)}")

    def _note_chain(self, chain: Sequence[Candidate]) -> None:
        """Keep the path through the chosen model, by its non-zeros."""
        entries = [
            (
                np.full(each.columns.size, row),
                each.columns,
                np.full(each.columns.size, position),
                each.coef,
                chain[0].plan.problem.design.effects(each.columns, each.coef),
            )
            for position, candidate in enumerate(chain)
            for row, each in enumerate(equations_of(candidate.model))
        ]
        self._chain: Any = {
            "thresholds": np.array(
                [threshold_of(each.penalty, each.plan.problem.curvature) for each in chain]
            ),
            "concavities": np.array([each.concavity for each in chain]),
            "chosen": [each.params for each in chain].index(self.best_params_),
            "entries": [np.concatenate(part) for part in zip(*entries, strict=True)],
        }

    def _note_options(self) -> None:
        self.init_strategy_ = self.best_estimator_.init_strategy
        self.init_value_, self.guide_ = self.best_estimator_.init_value, self.best_estimator_.guide

    def _migrate_from_1(self) -> None:
        super()._migrate_from_1()
        results = vars(self).get("cv_results_") or vars(self)["ic_results_"]
        self._chain = None
        self.best_params_ = results["params"][self.best_index_]
        self._note_options()
