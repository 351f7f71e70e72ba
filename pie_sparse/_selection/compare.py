"""Does IRL1's start matter on this data, and where?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from .._checks import public
from .._estimators.diagnostics import warn_about_fits
from .._estimators.options import check_alpha_sigma, check_settings, check_verbose
from .._estimators.plain import PlainModel, check_plain
from .._kernels.compile import Vector
from .._kernels.scalar import ADAPTIVE
from .._parallel import parallel_map
from .._path.fits import Model, fit_one, support_of
from .._path.grid import Grid, check_families, check_list
from .._path.penalties import concavity_of, threshold_of
from .._problem.data import RowData
from .._scalar.irl1 import deviation_region
from .._solvers import make_step
from .._table import Table
from .folds import Fold, make_splits, row_fold
from .param_grid import spanning_penalties
from .scoring import check_scorer, standard_error

CONCAVITIES, N_THRESHOLDS = (0.33, 3.0, 10.0, 30.0), 5


@public
@dataclass(frozen=True, eq=False, repr=False)
class InitComparison:
    """The result of `compare_init_strategies`. It prints as a short table.

    Attributes
    ----------
    results : dict of columns
        One row for each candidate and fixed start. Counts and differences are means over the
        folds, and a difference is the fixed start's value minus the adaptive start's.

        - `param_alpha`, `param_sigma` and the grid's other parameters; `init_value`
        - `concavity`, `threshold`: of a coordinate step at the mean curvature
        - `deviation_low`, `deviation_high`: the deviation region of the solver's step at that
          curvature, NaN if it is empty
        - `deviation_possible`: whether any step was non-convex
        - `n_deviations`, `deviated_features`: how many coefficients the exact prox would
          switch, and their names in any fold
        - `objective_excess`, `relative_objective_excess`: on the training rows
        - `n_features`, `adaptive_n_features`, `support_difference` (features in only one fit)
        - `mean_test_score`, `adaptive_test_score`, `score_difference`, `score_difference_se`
    """

    results: dict[str, Any]

    def _table(self) -> Table:
        results, possible = self.results, self.results["deviation_possible"]
        ends = zip(results["deviation_low"], results["deviation_high"], strict=True)
        gaps = zip(results["score_difference"], results["score_difference_se"], strict=True)
        columns = {
            **{key[6:]: values for key, values in results.items() if key.startswith("param_")},
            "concavity": results["concavity"],
            "start": results["init_value"],
            "region": ["" if np.isnan(low) else f"{low:.3g} to {high:.3g}" for low, high in ends],
            "deviated": results["n_deviations"],
            "objective": [f"{share:+.1%}" for share in results["relative_objective_excess"]],
            "support": results["support_difference"],
            "test score": [f"{gap:+.3g} ({error:.3g})" for gap, error in gaps],
        }
        differs = (results["support_difference"] > 0) | (results["n_deviations"] > 0)
        # The rows that matter most: where the fixed start deviates or differs, at the best scores.
        order = np.lexsort((-results["adaptive_test_score"], ~differs))[:10]
        shown = {name: [values[row] for row in order] for name, values in columns.items()}
        notes = [
            f"The starts differ in {differs.sum()} of {differs.size} cases. Those come first, "
            "by the adaptive test score; `.results` has all. In brackets is the standard error."
        ]
        if not possible.any():
            notes.append(
                "No step was non-convex, so no deviation could occur. That needs alpha / L > "
                "sigma**2, where L is the step's curvature: lower sigma, or, in place of 'pg', use "
                "solver='cd', whose L is smaller."
            )
        elif not possible.all():
            notes.append(
                f"In {(~possible).sum()} cases every step was convex, so none could deviate."
            )
        if (differs & ~possible).any():
            notes.append("Even without a deviation, 'irl1' can reach another local minimum.")
        return Table(shown, "Fixed start minus adaptive start, as means over the folds", notes)

    def __repr__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


class _Outcome(NamedTuple):
    """One candidate on one fold: the adaptive start first, then each fixed one."""

    models: list[Model]
    scores: Vector


def _fit_starts(reader: PlainModel, fold: Fold, starts: Sequence[float]) -> _Outcome:
    settings = check_settings(reader, reader.n_features_in_)
    data, penalty = fold.train.prepared(settings, 1), check_alpha_sigma(reader.alpha, reader.sigma)
    models: list[Model] = [
        [
            fit_one(problem, penalty, None)
            for problem in data.problems(replace(settings, start=start))
        ]
        for start in (ADAPTIVE, *starts)
    ]
    return _Outcome(models, fold.held_out.scores(models, reader))


def _theory(reader: PlainModel, data: RowData, starts: Sequence[float]) -> list[dict[str, Any]]:
    problem = reader._weighted(data).problem(0, check_settings(reader, data.shape[1]))
    penalty, mean = check_alpha_sigma(reader.alpha, reader.sigma), problem.mean_lipschitz
    curvature = make_step(problem, penalty).lipschitz or mean
    regions = [deviation_region(penalty.alpha / curvature, penalty.sigma, x0) for x0 in starts]
    return [
        {
            "init_value": start,
            "concavity": concavity_of(penalty, mean),
            "threshold": threshold_of(penalty, mean),
            "deviation_low": region.low if region else np.nan,
            "deviation_high": region.high if region else np.nan,
        }
        for start, region in zip(starts, regions, strict=True)
    ]


def _contrast(reader: PlainModel, outcomes: Sequence[_Outcome], which: int) -> dict[str, Any]:
    """One fixed start against the adaptive one, over the folds."""
    adaptive, fixed = ([outcome.models[k] for outcome in outcomes] for k in (0, which))
    base, objectives = (
        np.array([sum(f.objective for f in m) for m in ms]) for ms in (adaptive, fixed)
    )
    supports = [(support_of(a), support_of(f)) for a, f in zip(adaptive, fixed, strict=True)]
    scores = np.array([outcome.scores for outcome in outcomes])
    gaps = scores[:, which] - scores[:, 0]
    deviated = np.concatenate([fit.deviations for model in fixed for fit in model])
    return {
        "deviation_possible": any(fit.deviation_possible for model in fixed for fit in model),
        "n_deviations": deviated.size / len(outcomes),
        "deviated_features": tuple(reader._names_of(np.unique(deviated))),
        "objective_excess": np.mean(objectives - base),
        "relative_objective_excess": np.mean(objectives - base) / (base.mean() or 1.0),
        "n_features": np.mean([own.size for _, own in supports]),
        "adaptive_n_features": np.mean([other.size for other, _ in supports]),
        "support_difference": np.mean([np.setxor1d(*pair).size for pair in supports]),
        "mean_test_score": scores[:, which].mean(),
        "adaptive_test_score": scores[:, 0].mean(),
        "score_difference": gaps.mean(),
        "score_difference_se": standard_error(gaps),
    }


def compare_init_strategies(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    init_values: ArrayLike = (0.0, 1.0),
    param_grid: Any = None,
    cv: Any = 5,
    scoring: Any = None,
    groups: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> InitComparison:
    """Cross-validate IRL1's adaptive start and some fixed ones, on the same folds and grid.

    Parameters
    ----------
    estimator : PiELasso, PiESVM or PiELogisticRegression
        With any solver. It is not changed.
    X, y
        As in its `fit`.
    init_values : array-like
        The fixed starts, in the units of `sigma`.
    param_grid : dict or list of dict, optional
        As in `GridSearchCV`. By default five thresholds at each of the concavities 0.33, which is
        convex, and 3, 10 and 30, which are not.
    cv, scoring, groups, n_jobs, verbose
        As in `PiELassoCV` and its `fit`.

    Returns
    -------
    InitComparison
    """
    first, starts = check_plain(estimator), check_list("init_values", init_values, positive=False)
    data = first._read_rows(X, y, None)
    settings = replace(check_settings(first, data.shape[1]), start=ADAPTIVE)
    splits, scorer = make_splits(first, data, cv, groups), check_scorer(first, scoring)
    if param_grid is None:
        grid = Grid.checked(check_families(None, CONCAVITIES), N_THRESHOLDS, None)
        candidates = [
            p._asdict() for p in spanning_penalties(first._weighted(data), settings, grid)
        ]
    else:
        candidates = list(ParameterGrid(param_grid))
    names = dict.fromkeys(["alpha", "sigma", *(name for params in candidates for name in params)])
    if not candidates or names.keys() & {"init_strategy", "init_value"}:
        raise ValueError(
            "param_grid needs at least one candidate, and no init_strategy or init_value: give "
            "the fixed starts as init_values."
        )
    readers = [clone(first).set_params(**params) for params in candidates]
    for reader in readers:
        reader._adopt(first)
    theories = [_theory(reader, data, starts.tolist()) for reader in readers]
    jobs = [
        (reader, row_fold(reader, data, split, scorer, False), starts.tolist())
        for reader in readers
        for split in splits
    ]
    progress = "compare_init_strategies" if check_verbose(verbose) else None
    outcomes = parallel_map(_fit_starts, jobs, n_jobs, progress)
    fits = (fit for outcome in outcomes for model in outcome.models for fit in model)
    warn_about_fits("compare_init_strategies", fits, settings)
    rows = []
    for number, (reader, theory) in enumerate(zip(readers, theories, strict=True)):
        own = outcomes[number * len(splits) : (number + 1) * len(splits)]
        params = {f"param_{name}": getattr(reader, name) for name in names}
        rows += [{**params, **row, **_contrast(reader, own, k)} for k, row in enumerate(theory, 1)]
    return InitComparison({key: _column([row[key] for row in rows]) for key in rows[0]})


def _column(values: list[Any]) -> Any:
    return np.array(values) if all(map(np.isscalar, values)) else values
