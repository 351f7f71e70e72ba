"""How far each selected feature can be believed."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from .._arrays import Indices, Matrix
from .._checks import check_count, check_memory
from .._designs.columns import Scaling
from .._designs.data import RowData
from .._designs.rows import RowDesign
from .._models.diagnostics import warn
from .._models.plain import PlainModel
from .._parallel import parallel_map
from .._path.models import side_by_side
from .._path.paths import fit_one
from .._problem.problem import problems_on
from .._problem.settings import Settings
from .._scalar.penalty import Penalty
from .._table import Table
from .._tuning.cv import CrossValidated
from .nested import locate
from .resampling import bootstrap_counts, strata_of

# Two features are near copies above this correlation; one that was left out is a rival if it
# enters in this share of the resamples.
NEAR, FREQUENT = 0.9, 0.25
KEY = (
    "frequency: the share of {count} bootstrap samples whose fit, at the same penalty, has the "
    "feature. "
    "A coef of 0 marks a frequent rival that the model left out. near_copies: features that "
    "correlate "
    f"with it above {NEAR}, and so can stand in for it, the most frequent first."
)


def _refit(
    reader: PlainModel, data: RowData, settings: Settings, penalty: Penalty, groups: Any, seed: int
) -> tuple[Indices, bool]:
    counts = bootstrap_counts(strata_of(reader, data.response.targets), groups, seed)
    design = settings.design(reader._weighted(data.reweighted(data.weights * counts)), 1)
    model = side_by_side([fit_one(each, penalty)[0] for each in problems_on(design, settings)])
    return model.features(0, settings.scaling.groups), bool(model.reports["converged"].all())


def _contributions(design: RowDesign, members: Indices, coef: Matrix) -> tuple[Any, float]:
    """Of a feature with these columns, to the output that it moves most: the standardised values,
    and their standard deviation before. A rival stands for the sum of its columns."""
    scaled = coef[:, members] * design.columns.scales[members]
    parts = design.scaled_block(members).predict(
        scaled if scaled.any() else np.arange(1.0, members.size + 1.0, dtype=float)[None]
    )
    spreads = np.sqrt(parts**2 @ design.weights)
    return parts[spreads.argmax()] / (spreads.max() or 1.0), float(spreads.max() * scaled.any())


def _fitted_model(
    estimator: Any, X: Any, y: Any, groups: Any, by_row: dict[str, Any]
) -> tuple[PlainModel, Any]:
    """The plain model, and `X` as it gets it."""
    place = locate(estimator, fitted=True)
    model = place.estimator
    if hasattr(model, "coef_"):
        X = place.transform(X)
    else:
        model, X, _ = place.prepare(X, y)
        options = {name: value for name, value in by_row.items() if value is not None}
        model.fit(
            X, y, **options, **({"groups": groups} if isinstance(model, CrossValidated) else {})
        )
    return getattr(model, "best_estimator_", model), X


def feature_report(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    n_resamples: int = 100,
    groups: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    sample_weight: Any = None,
    offset: Any = None,
    strata: Any = None,
) -> Table:
    """How often each selected feature returns under resampling, and which others can stand in for
    it.

    Parameters
    ----------
    estimator : a PiE estimator, plain or tuned, or a ByVariable
        It may sit in a pipeline. If it is not fitted, a copy is. The resamples are fitted at its
        penalty, without tuning again.
    X, y, sample_weight, offset, strata
        As in its `fit`.
    n_resamples : int
        How many bootstrap samples to fit, stratified for a classifier.
    groups : array-like of shape (n_samples,), optional
        Rows with one label, such as one subject's, are drawn together.
    n_jobs : int, optional
        How many to fit at once, in threads. It changes no result.
    random_state : int or RandomState, optional

    Returns
    -------
    Table
        The selected features, the most frequent first, and then those left out that a quarter of
        the resamples select. A group or variable is one feature.

        - `feature`, `coef` and `effect_per_sd`: of the class or target that it moves most. A group
          has no one `coef`, and its effect is the standard deviation of its contribution.
        - `frequency`: the share of the resamples that select it
        - `near_copies`: a tuple of the features whose correlation with it is above 0.9
    """
    count = check_count("n_resamples", n_resamples)
    by_row = {"sample_weight": sample_weight, "offset": offset, "strata": strata}
    check_memory(f"n_resamples={count:,}", 500.0 * count, "A few hundred are plenty.")
    model, X = _fitted_model(estimator, X, y, groups, by_row)
    model._warn_if_offset_is_missing(offset)
    reader = clone(model)
    data = reader._read_rows(X, y, **by_row)
    model._check_same_columns(reader)
    (problem, *_), penalty = reader._pose(reader._weighted(data))
    settings = replace(problem.settings, verbose=0, keep_history=False)
    seeds = check_random_state(random_state).randint(2**31 - 1, size=count).tolist()
    jobs = [(reader, data, settings, penalty, groups, seed) for seed in seeds]
    votes, converged = zip(*parallel_map(_refit, jobs, n_jobs), strict=True)
    if not all(converged):
        warn(
            f"feature_report did not converge in {converged.count(False)} of {count} fits. Raise "
            "max_iter.",
            ConvergenceWarning,
        )
    owners = np.arange(data.n_features) if model._groups is None else model._groups
    names = model._all_names(None) if model._groups is None else model._group_labels
    frequencies = np.bincount(np.concatenate(votes), minlength=len(names)) / count
    coef = np.atleast_2d(model.coef_).astype(np.float64)
    is_kept = np.bincount(owners, model.get_support()) > 0
    shown = np.flatnonzero(is_kept | (frequencies >= FREQUENT))
    # In orthonormal groups, squared correlations add up to that with the whole group.
    design = data.design(Scaling(True, True, model._groups), 1, False)
    assert isinstance(design, RowDesign)
    rows = []
    for feature in shown[np.lexsort((-frequencies[shown], ~is_kept[shown]))]:
        members = np.flatnonzero(owners == feature)
        values, effect = _contributions(design, members, coef)
        squares = design.correlate(values * design.weights) ** 2 * (design.columns.squares > 0.0)
        near = np.setdiff1d(np.flatnonzero(np.bincount(owners, squares) > NEAR**2), feature)
        copies = tuple(
            names[other] for other in near[np.argsort(-frequencies[near], kind="stable")]
        )
        slope = max(coef[:, members[0]], key=abs) if members.size == 1 or not effect else np.nan
        rows.append(
            (
                names[feature],
                slope,
                -effect if slope < 0.0 else effect,
                frequencies[feature],
                copies,
            )
        )
    header = ("feature", "coef", "effect_per_sd", "frequency", "near_copies")
    n_steady = np.count_nonzero(is_kept & (frequencies >= 0.8))
    title = (
        f"{n_steady} of {is_kept.sum()} selected features return in 80% of the resamples or more"
    )
    return Table(
        {name: [row[at] for row in rows] for at, name in enumerate(header)},
        title,
        [KEY.format(count=count)],
    )
