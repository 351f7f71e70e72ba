"""What the tuned estimators share: a grid of candidates, each fitted on all the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import check_count
from .._designs.data import Data
from .._inputs.problems import check_settings
from .._models.base import LinearModel
from .._models.diagnostics import (
    warn,
    warn_about_separation,
    warn_if_above_empty,
    why_nothing_helps,
)
from .._models.plain import PlainModel
from .._path.grid import Grid, check_families
from .._path.models import Fits
from .._path.paths import Paths
from .._path.penalties import threshold_of
from .._path.pilot import with_delta
from .._path.plan import Limits
from .._problem.problem import Problem, problems_on
from .._scalar.penalty import Penalty
from .variants import Variant


@dataclass(eq=False)
class Plan:
    """The chains of penalties to fit under one choice of the options that may be lists."""

    options: dict[str, Any]
    problems: list[Problem]  # On all the rows.
    grid: Grid
    paths: Paths

    @property
    def problem(self) -> Problem:
        return self.problems[0]

    @property
    def chains(self) -> Sequence[Sequence[Penalty]]:
        return self.paths.penalties

    def candidates(self, spans: Sequence[range]) -> list["Candidate"]:
        """Those at these positions of each chain, which have been fitted."""
        fits = self.paths.collect(self.problems, spans)
        places = ((chain, position) for chain, span in enumerate(spans) for position in span)
        return [Candidate(self, *place, fits, row) for row, place in enumerate(places)]


class Candidate(NamedTuple):
    plan: Plan
    chain: int
    position: int
    fits: Fits  # Of all its plan's candidates.
    row: int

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
        return self.fits.features(self.row, self.plan.problem.settings.scaling.groups)

    @property
    def params(self) -> dict[str, Any]:
        return {**self.penalty._asdict(), **self.plan.options}


def firsts_of(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The first candidate of each plan."""
    return [candidate for candidate in candidates if not candidate.row]


def reports_of(candidates: Sequence[Candidate]) -> Any:
    return np.concatenate([first.fits.reports for first in firsts_of(candidates)])


def describe(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """The columns of the results that do not depend on how candidates are scored."""
    params = [candidate.params for candidate in candidates]
    firsts, groups = firsts_of(candidates), candidates[0].plan.problem.settings.scaling.groups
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
        "n_features": np.concatenate([first.fits.sizes(groups) for first in firsts]),
        "n_deviations": np.concatenate([first.fits.count_deviations() for first in firsts]),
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
        """It shares its design, its loss and its engines with `like`."""
        (options, grid) = variant
        settings = replace(check_settings(self._reader(variant.options)), verbose=verbose)
        if like is None:
            settings, design = with_delta(data, settings), settings.design(data, grid.n_penalties)
        else:
            settings = replace(settings, loss=like.problem.settings.loss)
            design = like.problem.design
        problems = problems_on(design, settings, like.problems if like else ())
        return Plan(options, problems, grid, Paths(grid.chains(problems)))

    def _settle_on(self, candidates: Sequence[Candidate], index: int, data: Data) -> None:
        best, name = candidates[index], type(self).__name__
        self.best_index_, self.best_params_ = index, best.params
        self.concavity_, self.best_estimator_ = best.concavity, self._reader(best.params)
        self._note_options()
        self._note_chain(
            [each for each in candidates if each.plan is best.plan and each.chain == best.chain]
        )
        model = best.fits.take(best.row)
        for estimator in (self, self.best_estimator_):
            estimator._store(model, best.penalty, best.plan.problem, data)
        settings = best.plan.problem.settings
        warn_if_above_empty(name, model.reports, settings)
        warn_about_separation(name, best.plan.problems, model, self._names_of)
        if not (settings.loss.is_smooth or reports_of(candidates)["n_features"].any()):
            warn(f"{name} kept no features at any alpha. {why_nothing_helps(settings)}")

    def _note_chain(self, chain: Sequence[Candidate]) -> None:
        """Keep the path through the chosen model, by its non-zeros."""
        fits = chain[0].fits.take([each.row for each in chain])
        positions, outputs, columns, coef = fits.entries()
        rows = positions * fits.n_outputs + outputs
        effects = chain[0].plan.problem.design.effects(rows, columns, coef)
        self._chain: Any = {
            "thresholds": np.array(
                [threshold_of(each.penalty, each.plan.problem.curvature) for each in chain]
            ),
            "concavities": np.array([each.concavity for each in chain]),
            "chosen": [each.params for each in chain].index(self.best_params_),
            "entries": [outputs, columns.astype(np.intp), positions, coef, effects],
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
