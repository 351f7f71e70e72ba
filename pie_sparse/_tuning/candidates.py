"""The models among which a tuner chooses, each fitted on all the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._path.penalties import threshold_of
from .._path.results import Models, stacked
from .._records import Record
from .._scalar.penalty import Penalty
from .variants import Variant


@dataclass(frozen=True, eq=False)
class PathRows:
    """Where one path's candidates stand in the results."""

    variant: Variant
    number: int  # Among its variant's paths.
    rows: range

    @property
    def penalties(self) -> Sequence[Penalty]:
        return self.variant.paths.penalties[self.number][: len(self.rows)]


@dataclass(frozen=True, eq=False)
class ChosenPath(Record):
    """The path through a tuner's chosen model, for `plot_path`."""

    thresholds: Vector
    concavities: Vector
    chosen: int  # Its position.
    # An entry for each non-zero coefficient.
    outputs: Indices
    columns: Indices
    positions: Indices
    coef: Vector
    effects: Vector


class Candidates:
    """A row for each candidate: variant after variant, and within each, path after path."""

    def __init__(self, spans: Mapping[Variant, Sequence[range]]) -> None:
        """For each variant, `spans` has the positions on each path that have been fitted."""
        self.spans = spans
        self.models: Models = stacked(
            [variant.paths.collect(variant.problems, own) for variant, own in spans.items()]
        )
        self.paths: list[PathRows] = []
        first = 0
        for variant, own in spans.items():
            for number, span in enumerate(own):
                self.paths.append(PathRows(variant, number, range(first, first + len(span))))
                first += len(span)
        problem = self.paths[0].variant.problem
        self.groups = problem.settings.scaling.groups
        # The features that even the empty model has.
        self.n_unpenalised = problem.count_features(problem.unpenalised)
        self.columns = self._describe()

    def path_of(self, row: int) -> PathRows:
        return next(path for path in self.paths if row in path.rows)

    def features(self, row: int) -> Indices:
        return self.models.features(row, self.groups)

    def has_penalised(self, rows: Any) -> bool:
        """Whether any of these models has a feature that a higher alpha could remove."""
        return bool(self.models.reports["n_penalised"][rows].any())

    def chosen_path(self, row: int) -> ChosenPath:
        path = self.path_of(row)
        models = self.models.take(path.rows)
        positions, outputs, columns, coef = models.entries()
        equations = positions * models.n_outputs + outputs
        return ChosenPath(
            thresholds=self.columns["threshold"][path.rows],
            concavities=self.columns["concavity"][path.rows],
            chosen=path.rows.index(row),
            outputs=outputs,
            columns=columns.astype(np.intp),
            positions=positions,
            coef=coef,
            effects=path.variant.problem.design.effects(equations, columns, coef),
        )

    def _describe(self) -> dict[str, Any]:
        """The columns of the results that do not depend on how the candidates are scored."""
        params: list[dict[str, Any]] = []
        concavities: list[float] = []
        thresholds: list[float] = []
        for path in self.paths:
            options = path.variant.options
            curvature = path.variant.problem.curvature
            family = path.variant.grid.families[path.number]
            params += [{"alpha": a, "sigma": s, **options} for a, s in path.penalties]
            concavities += [family.concavity_of(penalty, curvature) for penalty in path.penalties]
            thresholds += [threshold_of(penalty, curvature) for penalty in path.penalties]
        columns = {}
        for name in params[0]:
            dtype = object if name == "guide" else None
            columns[f"param_{name}"] = np.array([values[name] for values in params], dtype)
        problems = [path.variant.problem for path in self.paths]
        lengths = [len(path.rows) for path in self.paths]
        if "param_ridge" in columns:  # None stands for the loss's default.
            columns["param_ridge"] = np.repeat([problem.ridge for problem in problems], lengths)
        if "param_init_value" in columns:
            is_adaptive = np.repeat([problem.settings.adaptive for problem in problems], lengths)
            columns["param_init_value"] = np.where(is_adaptive, np.nan, columns["param_init_value"])
        return {
            **columns,
            "params": params,
            "concavity": np.array(concavities),
            "threshold": np.array(thresholds),
            "n_features": self.models.sizes(self.groups),
            "n_deviations": self.models.count_deviations(),
        }
