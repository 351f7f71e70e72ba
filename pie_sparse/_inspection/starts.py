"""The comparison of IRL1's starts, as a colleague can read it."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import check_scoring
from sklearn.model_selection import ParameterGrid

from .._arrays import Vector
from .._checks import public
from .._inputs.problems import check_settings, check_verbose
from .._inputs.validation import take_rows
from .._models.diagnostics import quietly, warn
from .._parallel import parallel_map
from .._path.grid import Grid, check_families, check_list
from .._path.penalties import concavity_of, threshold_of
from .._scalar.irl1 import deviation_region
from .._solvers import make_step
from .._table import Table
from .._tuning.scoring import apply_scorer, check_scorer, standard_error
from .._tuning.splits import Split, count_repeats, make_splits
from .nested import locate, locate_plain
from .param_grid import spanning_penalties

KEY = (
    "concavity: above 1, a coordinate step has two minima. start: the fixed one. region: the sizes "
    "of step at which it finds the wrong one. deviated: coefficients that the exact step would "
    "switch on or off. objective: the training objective's excess; lower is better. support: "
    "features in only one of the two fits. test score: the difference, and its standard error; "
    "higher is better."
)
LOWER = (
    "A fixed start can end lower although the adaptive step never misses: each step is exact for "
    "one move from where it stands, and a wrong step can land by luck in a better local minimum."
)


class Tuned(NamedTuple):
    """One start's best candidate."""

    scores: Vector  # By fold.
    n_features: float


def _tuned_sentence(adaptive: Tuned, fixed: dict[float, Tuned], repeats: float) -> str:
    gaps = [each.scores - adaptive.scores for each in fixed.values()]
    noise = 1e-4 * abs(adaptive.scores.mean())
    matters = any(abs(gap.mean()) > max(2.0 * standard_error(gap, repeats), noise) for gap in gaps)
    starts = {"the adaptive start": adaptive} | {f"the start {x0:g}": t for x0, t in fixed.items()}
    scores = ", ".join(
        f"{name} scores {each.scores.mean():.4g} with {each.n_features:.1f} features"
        for name, each in starts.items()
    )
    if matters:
        return f"The start matters on this data, by over two standard errors: each tuned, {scores}."
    return f"Once each is tuned, the start does not matter on this data beyond chance: {scores}."


def verdict_on(
    results: dict[str, Any], adaptive: Tuned, fixed: dict[float, Tuned], repeats: float, solver: str
) -> str:
    deviated = results["n_deviations"] > 0
    if deviated.any():
        second = (
            f"A fixed start missed the exact step in {deviated.sum()} of {deviated.size} cases, "
            f"and its objective was up to "
            f"{max(results['relative_objective_excess'].max(), 0.0):.0%} higher."
        )
    elif results["deviation_possible"].any():
        second = "Deviations were possible, but no coefficient ended in a deviation region."
    else:
        row = results["step_concavity"].argmax()
        # The concavity rises at least as fast as sigma falls, also for a relative penalty.
        sigma = results["param_sigma"][row] * results["step_concavity"][row] / 30.0
        setting = (
            f"sigma={sigma:.1g} at alpha={results['param_alpha'][row]:.2g}"
            if sigma
            else "alpha above 0 and a small sigma"
        )
        why = "no step was non-convex" + (", proximal gradient's being short" * (solver == "pg"))
        second = (
            f"No deviation was possible, since {why}: {setting}, from the start 0, would show one."
        )
    return f"{_tuned_sentence(adaptive, fixed, repeats)} {second}"


@public
@dataclass(frozen=True, eq=False, repr=False)
class InitComparison:
    """The result of `compare_init_strategies`. It prints its verdict and a short table.

    Attributes
    ----------
    verdict : str
        Whether the start matters on this data, in a sentence or two.
    results : dict of columns
        One row for each candidate and fixed start. Counts and differences are means over the
        folds, and a difference is the fixed start's value minus the adaptive start's.

        - `param_alpha`, `param_sigma` and the grid's other parameters; `init_value`
        - `concavity`, `threshold`: of a coordinate step at the mean curvature
        - `step_concavity`: of the solver's own step; a deviation needs over 1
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
    verdict: str = ""

    def _table(self) -> Table:
        results, possible = self.results, self.results["deviation_possible"]
        ends = zip(results["deviation_low"], results["deviation_high"], strict=True)
        gaps = zip(results["score_difference"], results["score_difference_se"], strict=True)
        columns = {
            **{key[6:]: values for key, values in results.items() if key.startswith("param_")},
            "concavity": results["concavity"],
            "start": results["init_value"],
            "region": [
                "none" if np.isnan(low) else f"{low:.3g} to {high:.3g}" for low, high in ends
            ],
            "deviated": results["n_deviations"],
            "objective": [f"{share:+.1%}" for share in results["relative_objective_excess"]],
            "support": results["support_difference"],
            "test score": [
                "no model" if np.isnan(gap) else f"{gap:+.3g} ({error:.3g})" for gap, error in gaps
            ],
        }
        differs = (results["support_difference"] > 0) | (results["n_deviations"] > 0)
        order = np.lexsort((-results["adaptive_test_score"], ~differs))[:6]
        shown = {name: [values[row] for row in order] for name, values in columns.items()}
        notes = [
            f"The starts differ in {differs.sum()} of {differs.size} cases. Those with the best "
            "adaptive scores come first; `.results` has all.",
            KEY,
        ]
        if not possible.any():
            notes.append(
                "No step was non-convex: that needs alpha / L > sigma**2, with L the step's "
                "curvature."
            )
        if (results["relative_objective_excess"] < -1e-4).any():
            notes.append(LOWER)
        if (differs & ~possible).any():
            notes.append("Even without a deviation, 'irl1' can reach another local minimum.")
        return Table(shown, "Fixed start minus adaptive start, as means over the folds", notes)

    def __repr__(self) -> str:
        return f"{textwrap.fill(self.verdict, 100)}\n\n{self._table()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.verdict)}</p>{self._table()._repr_html_()}"


CONCAVITIES, N_THRESHOLDS = (0.33, 3.0, 10.0, 30.0), 5


# The options that `ByVariable` translates for its estimator.
BY_FEATURE = ("penalty_factor", "bounds")


class _Outcome(NamedTuple):
    """One candidate with one start on one fold."""

    objective: float
    features: set[str]
    deviated: list[str]
    deviation_possible: bool
    converged: bool
    score: float


def _score(whole: Any, y_train: Any, X: Any, y: Any, scorer: Any) -> float:
    """By default minus the held-out loss, or the score of a pipeline that ends in another model."""
    whole = whole.estimator_ if isinstance(whole, SelectFromModel) else whole
    place = locate(whole, fitted=True)
    if scorer is not None or (hasattr(whole, "score") and not place.predicts):
        return apply_scorer(scorer or check_scoring(whole), whole, X, y)
    return place.estimator._held_out_score(place.transform(X), y, y_train)


def _fit_fold(
    estimator: Any, candidates: Sequence[dict[str, Any]], X: Any, y: Any, split: Split, scorer: Any
) -> list[_Outcome]:
    train, test = ((take_rows(X, rows), take_rows(y, rows)) for rows in split)
    place = locate(estimator)
    with quietly():
        if place.predicts and all(
            name.startswith(place.prefix) and not name.endswith(BY_FEATURE)
            for each in candidates
            for name in each
        ):
            # The steps before it are the same for all, and so are fitted once.
            estimator, features, transform = place.prepare(*train)
            train, test = (features, train[1]), (transform(test[0]), test[1])
            candidates = [
                {k.removeprefix(place.prefix): v for k, v in each.items()} for each in candidates
            ]
        return [
            _fit(clone(estimator).set_params(**each), train, test, scorer) for each in candidates
        ]


def _fit(whole: Any, train: tuple[Any, Any], test: tuple[Any, Any], scorer: Any) -> _Outcome:
    try:
        whole.fit(*train)
    except ValueError:
        # A later step cannot be fitted if the selector keeps nothing.
        model, score = locate(whole, fitted=True).estimator, np.nan
        if not hasattr(model, "coef_") or model.coef_.any():
            raise
    else:
        model, score = locate(whole, fitted=True).estimator, _score(whole, train[1], *test, scorer)
    return _Outcome(
        float(np.sum(model.objective_)),
        set(getattr(model, "selected_groups_", model.selected_features_)),
        model._names_of(np.atleast_2d(model.deviations_).nonzero()[1]).tolist(),
        model.deviation_possible_,
        bool(np.all(model.converged_)),
        score,
    )


def _theory(
    whole: Any, X: Any, y: Any, starts: Vector, names: dict[str, str]
) -> list[dict[str, Any]]:
    """For each fixed start, the columns of the results that need no folds."""
    with quietly():
        (reader, X, _), params = locate(whole).prepare(X, y), whole.get_params()
        (problem, *_), penalty = reader._pose(reader._weighted(reader._read_rows(X, y, None)))
    mean, unit = problem.curvature, penalty.sigma / reader.sigma
    curvature = make_step(problem, penalty).lipschitz / problem.typical_factor or mean
    regions = [
        deviation_region(penalty.alpha / curvature, penalty.sigma, x0 * unit) for x0 in starts
    ]
    return [
        {
            **{f"param_{short}": params[name] for name, short in names.items()},
            "init_value": start,
            "concavity": concavity_of(penalty, mean),
            "threshold": threshold_of(penalty, mean),
            "step_concavity": concavity_of(penalty, curvature),
            "deviation_low": region.low if region else np.nan,
            "deviation_high": region.high if region else np.nan,
        }
        for start, region in zip(starts, regions, strict=True)
    ]


def _tuned(outcomes: Sequence[Sequence[_Outcome]]) -> Tuned:
    """The best of one start's candidates, from their outcomes by fold."""
    scores = np.array([[each.score for each in folds] for folds in outcomes])
    best = int(np.nan_to_num(scores.mean(axis=1), nan=-np.inf).argmax())
    return Tuned(scores[best], float(np.mean([len(each.features) for each in outcomes[best]])))


def _contrast(
    adaptive: Sequence[_Outcome], fixed: Sequence[_Outcome], repeats: float
) -> dict[str, Any]:
    """One fixed start against the adaptive one, over the folds."""
    pairs = list(zip(fixed, adaptive, strict=True))
    excess = np.mean([own.objective - other.objective for own, other in pairs])
    gaps = np.array([own.score - other.score for own, other in pairs])
    deviated = [name for own in fixed for name in own.deviated]
    return {
        "deviation_possible": any(own.deviation_possible for own in fixed),
        "n_deviations": len(deviated) / len(fixed),
        "deviated_features": tuple(dict.fromkeys(deviated)),
        "objective_excess": excess,
        "relative_objective_excess": excess / (np.mean([o.objective for o in adaptive]) or 1.0),
        "n_features": np.mean([len(own.features) for own in fixed]),
        "adaptive_n_features": np.mean([len(other.features) for other in adaptive]),
        "support_difference": np.mean([len(own.features ^ other.features) for own, other in pairs]),
        "mean_test_score": np.mean([own.score for own in fixed]),
        "adaptive_test_score": np.mean([other.score for other in adaptive]),
        "score_difference": gaps.mean(),
        "score_difference_se": standard_error(gaps, repeats),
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
    estimator : a plain PiE estimator, or a pipeline or selector with one
        With any solver. It is not changed. A pipeline's other steps are refitted in each fold, and
        the whole is scored: by default by its own `score` if it ends in another model.
    X, y
        As in its `fit`.
    init_values : array-like
        The fixed starts, as the estimator's `init_value`.
    param_grid : dict or list of dict, optional
        As in `GridSearchCV`. By default five thresholds at each of the concavities 0.33, which is
        convex, and 3, 10 and 30, which are not.
    cv, scoring, groups, n_jobs, verbose
        As in `PiELassoCV` and its `fit`.

    Returns
    -------
    InitComparison
    """
    place, starts = locate_plain(estimator), check_list("init_values", init_values, positive=False)
    (first, features, _), prefix = place.prepare(X, y), place.prefix
    data = first._read_rows(features, y, None)
    settings, splits = check_settings(first), make_splits(first, data, X, cv, groups)
    if param_grid is None:
        grid = Grid.checked(check_families(None, CONCAVITIES), N_THRESHOLDS, None)
        penalties = spanning_penalties(first, first._weighted(data), grid)
        param_grid = [{f"{prefix}alpha": [a], f"{prefix}sigma": [s]} for a, s in penalties]
    candidates = list(ParameterGrid(param_grid))
    names = {name: name.removeprefix(prefix) for params in candidates for name in params}
    if not candidates or {"init_strategy", "init_value"} & {*names.values()}:
        raise ValueError(
            "param_grid needs at least one candidate, and no init_strategy or init_value: give "
            "the fixed starts as init_values."
        )
    names = {f"{prefix}alpha": "alpha", f"{prefix}sigma": "sigma", **names}
    theories = [
        _theory(clone(estimator).set_params(**each), X, y, starts, names) for each in candidates
    ]
    # A selector predicts nothing, so its model is scored.
    scorer = check_scorer(
        estimator.estimator if isinstance(estimator, SelectFromModel) else estimator, scoring
    )
    choices = [{f"{prefix}init_strategy": "adaptive"}]
    choices += [
        {f"{prefix}init_strategy": "fixed", f"{prefix}init_value": x0} for x0 in starts.tolist()
    ]
    every = [params | choice for params in candidates for choice in choices]
    jobs = [(estimator, every, X, y, split, scorer) for split in splits]
    progress = "compare_init_strategies" if check_verbose(verbose) else None
    by_fold = list(zip(*parallel_map(_fit_fold, jobs, n_jobs, progress), strict=True))
    if n_failed := sum(not each.converged for folds in by_fold for each in folds):
        warn(
            f"compare_init_strategies did not converge in {n_failed} of {len(every) * len(splits)} "
            f"fits, with max_iter={settings.max_iter}. Raise max_iter or tol.",
            ConvergenceWarning,
        )
    # By start, then candidate, then fold.
    adaptive, *fixed = (by_fold[number :: len(choices)] for number in range(len(choices)))
    repeats = count_repeats(splits)
    rows = [
        row | _contrast(adaptive[number], own[number], repeats)
        for number, theory in enumerate(theories)
        for row, own in zip(theory, fixed, strict=True)
    ]
    results = {key: _column([row[key] for row in rows]) for key in rows[0]}
    by_start = dict(zip(starts.tolist(), map(_tuned, fixed), strict=True))
    return InitComparison(
        results, verdict_on(results, _tuned(adaptive), by_start, repeats, settings.solver)
    )


def _column(values: list[Any]) -> Any:
    return np.array(values) if all(map(np.isscalar, values)) else values
