"""Does IRL1's start matter on this data, and where?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import check_scoring
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from .._designs.design import Response
from .._inputs.problems import check_settings, check_verbose, problems_and_penalty
from .._inputs.read import read_rows
from .._inputs.schema import Schema
from .._inputs.validation import (
    check_features,
    check_numeric_target,
    collected,
    take_rows,
)
from .._models.base import linear_predictor, params_of
from .._parallel import parallel_map
from .._path.grid import Grid, check_families, check_list
from .._path.penalties import concavity_of, threshold_of
from .._records import record_of
from .._scalar.irl1 import deviation_region
from .._solvers import make_step
from .._tuning.folds import Split, count_repeats, make_splits
from .._tuning.scores import apply_scorer, check_scorer
from .._variables.by_variable import BY_COLUMN
from .._warnings import quietly, warn
from .nested import Nested, locate, locate_plain
from .param_grid import spanning_penalties
from .rebuilding import quiet_params, warn_if_refitted_without
from .verdict import BestCandidate, InitComparison, error_of, verdict_on

# The default grid.
COMPARED_CONCAVITIES = (0.33, 3.0, 10.0, 30.0)
N_THRESHOLDS = 5

Options = dict[str, Any]  # For `set_params`.
Rows = tuple[Any, Any]  # Of `X` and of `y`.


class _Outcome(NamedTuple):
    """One candidate with one start on one fold."""

    objective: float
    features: set[str]
    deviated: list[str]
    deviation_possible: bool
    converged: bool
    score: float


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
    nested = locate_plain(estimator)
    prefix = nested.prefix
    X = collected(X)
    starts = check_list("init_values", init_values, positive=False).tolist()
    remedy = 'A CV estimator with init_strategy=["adaptive", "fixed"] takes them all.'
    warn_if_refitted_without("compare_init_strategies", estimator, remedy)
    prepared, features = nested.prepare(X, y)
    plain = prepared.estimator
    data, schema = read_rows(params_of(plain), features, y)
    settings = check_settings(params_of(plain), schema)
    splits = make_splits(schema, data, X, cv, groups)
    if param_grid is None:
        grid = Grid.checked(check_families(None, COMPARED_CONCAVITIES), N_THRESHOLDS, None)
        penalties = spanning_penalties(quiet_params(plain), schema, data, grid)
        param_grid = [{f"{prefix}alpha": [a], f"{prefix}sigma": [s]} for a, s in penalties]
    candidates = list(ParameterGrid(param_grid))
    names = _short_names(candidates, prefix)
    theories = [
        _theory(clone(estimator).set_params(**params), X, y, starts, names) for params in candidates
    ]

    scorer = check_scorer(_scored_part(estimator, "estimator"), scoring)
    choices: list[Options] = [{f"{prefix}init_strategy": "adaptive"}]
    choices += [{f"{prefix}init_strategy": "fixed", f"{prefix}init_value": x0} for x0 in starts]
    tasks = [(estimator, candidates, choices, X, y, split, scorer) for split in splits]
    progress = "compare_init_strategies" if check_verbose(verbose) else None
    outcomes = list(zip(*parallel_map(_fit_fold, tasks, n_jobs, progress), strict=True))
    if n_failed := sum(not outcome.converged for by_fold in outcomes for outcome in by_fold):
        warn(
            f"compare_init_strategies did not converge in {n_failed} of "
            f"{len(outcomes) * len(splits)} fits, with max_iter={settings.max_iter}. Raise "
            "max_iter or tol.",
            ConvergenceWarning,
        )

    # Each start's outcomes, by candidate and fold.
    adaptive, *fixed = (outcomes[number :: len(choices)] for number in range(len(choices)))
    repeats = count_repeats(splits)
    rows = [
        row | _contrast(adaptive[number], of_start[number], repeats)
        for number, theory in enumerate(theories)
        for row, of_start in zip(theory, fixed, strict=True)
    ]
    results = {key: _column([row[key] for row in rows]) for key in rows[0]}
    by_start = dict(zip(starts, map(_best_candidate, fixed), strict=True))
    verdict = verdict_on(results, _best_candidate(adaptive), by_start, repeats, settings.solver)
    return InitComparison(results, verdict)


def _short_names(candidates: Sequence[dict[str, Any]], prefix: str) -> dict[str, str]:
    """The parameters that the results show, each with its name there."""
    names = {name: name.removeprefix(prefix) for params in candidates for name in params}
    if not candidates or {"init_strategy", "init_value"} & {*names.values()}:
        raise ValueError(
            "param_grid needs at least one candidate, and no init_strategy or init_value: give "
            "the fixed starts as init_values."
        )
    return {f"{prefix}alpha": "alpha", f"{prefix}sigma": "sigma", **names}


def _theory(
    whole: Any, X: Any, y: Any, starts: Sequence[float], names: dict[str, str]
) -> list[dict[str, Any]]:
    """For each fixed start, the columns of the results that need no folds."""
    with quietly():
        prepared, X = locate(whole).prepare(X, y)
        plain = prepared.estimator
        params = params_of(plain)
        data, schema = read_rows(params, X, y)
        (problem, *_), penalty = problems_and_penalty(params, schema, data)
    curvature = make_step(problem, penalty).lipschitz / problem.typical_factor or problem.curvature
    unit = penalty.sigma / plain.sigma
    values = whole.get_params()
    rows = []
    for start in starts:
        region = deviation_region(penalty.alpha / curvature, penalty.sigma, start * unit)
        rows.append(
            {
                **{f"param_{short}": values[name] for name, short in names.items()},
                "init_value": start,
                "concavity": concavity_of(penalty, problem.curvature),
                "threshold": threshold_of(penalty, problem.curvature),
                "step_concavity": concavity_of(penalty, curvature),
                "deviation_low": region.low if region else np.nan,
                "deviation_high": region.high if region else np.nan,
            }
        )
    return rows


def _fit_fold(
    estimator: Any,
    candidates: Sequence[Options],
    choices: Sequence[Options],
    X: Any,
    y: Any,
    split: Split,
    scorer: Any,
) -> list[_Outcome]:
    """The outcome of each candidate with each choice of start."""
    train, test = ((take_rows(X, rows), take_rows(y, rows)) for rows in split)
    nested = locate(estimator)
    names = {name for params in candidates for name in params}
    changes_only_it = all(
        name.startswith(nested.prefix) and not name.endswith(BY_COLUMN) for name in names
    )
    lost_names = None
    with quietly():
        if nested.predicts and changes_only_it:
            # The steps before it are the same for all the candidates, and so are fitted once.
            prepared, features = nested.prepare(*train)
            estimator = prepared.estimator
            train = features, train[1]
            test = prepared.transform(test[0]), test[1]
            lost_names = {} if hasattr(features, "columns") else prepared.lost_names()
            candidates = [_without(nested.prefix, params) for params in candidates]
            choices = [_without(nested.prefix, choice) for choice in choices]
        outcomes = []
        for params in candidates:
            for whole, is_whole in _fit_starts(
                clone(estimator).set_params(**params), choices, train
            ):
                score = np.nan
                if is_whole:
                    score = _score(_scored_part(whole, "estimator_"), train, test, scorer)
                outcomes.append(_outcome(locate(whole, fitted=True), score, lost_names))
        return outcomes


def _without(prefix: str, params: Options) -> Options:
    return {name.removeprefix(prefix): value for name, value in params.items()}


def _fit_starts(whole: Any, choices: Sequence[Options], train: Rows) -> Iterator[tuple[Any, bool]]:
    """A fitted copy for each start, and whether all its steps could be fitted.

    The copies share a pipeline's earlier steps. A random one would give each start other columns.
    """
    X, y = train
    earlier = []
    if isinstance(whole, Pipeline):
        position = list(whole.named_steps).index(locate(whole).prefix.partition("__")[0])
        if position:
            head, whole = whole[:position], whole[position:]
            X = head.fit_transform(X, y)
            earlier = head.steps
    for choice in choices:
        copy = clone(whole).set_params(**choice)
        is_whole = _fit(copy, X, y)
        if earlier:
            copy.steps = earlier + copy.steps
        yield copy, is_whole


def _fit(whole: Any, X: Any, y: Any) -> bool:
    """Return False if the selector keeps nothing, so that a later step cannot be fitted."""
    try:
        whole.fit(X, y)
    except ValueError:
        model = locate(whole, fitted=True).estimator
        if not hasattr(model, "coef_") or model.coef_.any():
            raise
        return False
    return True


def _outcome(nested: Nested, score: float, lost_names: dict[str, Any] | None) -> _Outcome:
    """`lost_names` are those of steps that were fitted apart, if any were."""
    model = nested.estimator
    _, columns = np.atleast_2d(model.deviations_).nonzero()
    deviated = record_of(model, Schema).features.names_of(columns).tolist()
    if deviated:
        names = nested.lost_names() if lost_names is None else lost_names
        deviated = [names.get(name, name) for name in deviated]
    return _Outcome(
        float(np.sum(model.objective_)),
        set(getattr(model, "selected_groups_", model.selected_features_)),
        deviated,
        model.deviation_possible_,
        bool(np.all(model.converged_)),
        score,
    )


def _scored_part(whole: Any, attribute: str) -> Any:
    """A selector predicts nothing, so the model in this attribute of it is scored."""
    return getattr(whole, attribute) if isinstance(whole, SelectFromModel) else whole


def _score(whole: Any, train: Rows, test: Rows, scorer: Any) -> float:
    """By default minus the held-out loss, or the score of a pipeline that ends in another model."""
    nested = locate(whole, fitted=True)
    if scorer is not None or (hasattr(whole, "score") and not nested.predicts):
        return apply_scorer(scorer or check_scoring(whole), whole, *test)
    return -_held_out_loss(nested.estimator, nested.transform(test[0]), test[1], train[1])


def _held_out_loss(model: Any, X: Any, y: Any, y_train: Any) -> float:
    """The mean loss on these rows, on the scale on which cross-validation reports it."""
    schema = record_of(model, Schema)
    z = linear_predictor(model.coef_, model.intercept_, check_features(X, by_rows=True))
    if schema.loss_parameters == {"delta": None}:
        # Each fit finds its own delta, and Huber losses with different ones do not compare.
        return float(np.mean(np.abs(z - check_numeric_target(y))))
    loss = schema.loss
    targets = schema.target.encode(y)
    # The classes are weighted as they were in training.
    both = np.hstack((schema.target.encode(y_train), targets))
    is_training = np.arange(both.shape[1]) < len(y_train)
    weights = schema.target.weighted(both, np.ones(is_training.size), is_training.astype(float))
    response = Response(targets, weights[~is_training] / weights[~is_training].sum())
    return loss.score_factor * float(loss.on(response).held_out(np.array(z.T, float, ndmin=3))[0])


def _best_candidate(outcomes: Sequence[Sequence[_Outcome]]) -> BestCandidate:
    """The best of one start's candidates, from their outcomes by fold."""
    scores = np.array([[outcome.score for outcome in by_fold] for by_fold in outcomes])
    best = int(np.nan_to_num(scores.mean(axis=1), nan=-np.inf).argmax())
    sizes = [len(outcome.features) for outcome in outcomes[best]]
    return BestCandidate(scores[best], float(np.mean(sizes)))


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
        "score_difference_se": error_of(gaps, repeats),
    }


def _column(values: list[Any]) -> Any:
    return np.array(values) if all(map(np.isscalar, values)) else values
