"""How far each selected feature can be believed."""

from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from .._arrays import Indices, Matrix, Vector
from .._checks import check_count, check_memory
from .._designs.columns import Scaling
from .._designs.data import RowData
from .._designs.rows import RowDesign
from .._inputs.read import check_in_memory
from .._inputs.schema import Schema
from .._models.attributes import FitFacts
from .._parallel import parallel_map
from .._path.paths import fit_one
from .._path.results import side_by_side
from .._problem.settings import Settings
from .._records import record_of
from .._scalar.penalty import Penalty
from .._table import Table, as_columns
from .._warnings import warn
from .fair_thresholds import factors_for_bootstrap
from .rebuilding import OTHER_DATA, Rebuilt, rebuild_or_fit
from .resampling import MIN_UNITS, Mask, Units, bootstrap_counts, resampled_problems

# Two features are near copies above this correlation.
NEAR = 0.9
# A feature that the model left out is a rival if it enters in this share of the resamples.
FREQUENT = 0.25
KEY = (
    "frequency: the share of {count} bootstrap samples whose fit, at the same penalty, has the "
    "feature. A coef of 0 marks a frequent rival that the model left out. near_copies: features "
    f"that correlate with it above {NEAR}, and so can stand in for it, the most frequent first."
)
UNPENALISED = "unpenalised: no penalty can remove it, so its frequency is no evidence."
SEEN = (
    "{step} has seen the target of all the rows, and is not fitted again for each resample. So "
    "noise that it favoured can return as often as a true feature."
)


def _refit(
    schema: Schema, data: RowData, settings: Settings, penalty: Penalty, units: Units, seed: int
) -> tuple[Indices, bool]:
    """The features that one bootstrap sample selects, and whether its fit converged."""
    counts = bootstrap_counts(units, seed)
    problems = resampled_problems(schema, data, settings, counts)
    model = side_by_side([fit_one(problem, penalty)[0] for problem in problems])
    return model.features(0, schema.features.groups), bool(model.reports["converged"].all())


def _contribution(design: RowDesign, columns: Indices, coef: Matrix) -> tuple[Vector, float]:
    """A feature's contribution to the output that it moves most, standardised; and its spread.

    A rival has no coefficients, so a fixed combination of its columns stands for it.
    """
    scaled = coef[:, columns] * design.columns.scales[columns]
    is_rival = not scaled.any()
    if is_rival:
        scaled = np.arange(1.0, columns.size + 1.0)[None]
    by_output = design.scaled_batch(columns).predict(scaled)
    spreads = np.sqrt(by_output**2 @ design.weights)
    values = by_output[spreads.argmax()] / (spreads.max() or 1.0)
    return values, 0.0 if is_rival else float(spreads.max())


def _unpenalised(fit: Rebuilt) -> Mask:
    """Which features have no penalty."""
    feature_of = fit.features.of_columns
    is_unpenalised = np.full(feature_of.max() + 1, fit.penalty.alpha == 0.0)
    is_unpenalised[feature_of[record_of(fit.model, FitFacts).unpenalised]] = True
    return is_unpenalised


def marking_unpenalised(table: Table, is_unpenalised: Mask) -> Table:
    """The table of frequencies, with a column and a note if any of its rows has no penalty."""
    if is_unpenalised.any():
        table["unpenalised"] = is_unpenalised.tolist()
        table.title += f", beside {np.count_nonzero(is_unpenalised)} unpenalised"
        table.notes.append(UNPENALISED)
    return table


def _tabulate(fit: Rebuilt, frequencies: Vector) -> Table:
    data, features = fit.data, fit.features
    coef = np.atleast_2d(fit.model.coef_).astype(np.float64)
    is_unpenalised = _unpenalised(fit)
    labels = features.labels()
    feature_of = features.of_columns
    is_kept = np.bincount(feature_of, coef.any(axis=0)) > 0
    shown = np.flatnonzero(is_kept | (frequencies >= FREQUENT))
    shown = shown[np.lexsort((-frequencies[shown], is_unpenalised[shown], ~is_kept[shown]))]
    # In orthonormal groups, squared correlations add up to that with the whole group.
    design = data.design(Scaling(True, True, features.groups), 1, False)
    assert isinstance(design, RowDesign)
    rows = []
    for feature in shown:
        columns = np.flatnonzero(feature_of == feature)
        values, effect = _contribution(design, columns, coef)
        squares = design.correlate(values * design.weights) ** 2 * (design.columns.squares > 0.0)
        near = np.setdiff1d(np.flatnonzero(np.bincount(feature_of, squares) > NEAR**2), feature)
        copies = tuple(labels[near[np.argsort(-frequencies[near], kind="stable")]])
        largest = max(coef[:, columns[0]], key=abs) if columns.size == 1 or not effect else np.nan
        effect = -effect if largest < 0.0 else effect
        rows.append((labels[feature], largest, effect, frequencies[feature], copies))
    header = ("feature", "coef", "effect_per_sd", "frequency", "near_copies")
    of_chosen = frequencies[is_kept & ~is_unpenalised]
    title = (
        f"{np.count_nonzero(of_chosen >= 0.8)} of {of_chosen.size} selected {features.noun} return "
        "in 80% of the resamples or more"
    )
    return marking_unpenalised(Table(as_columns(header, rows), title), is_unpenalised[shown])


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
    """How often each selected feature returns under resampling, and what can stand in for it.

    Parameters
    ----------
    estimator : a PiE estimator, plain or tuned, or a ByVariable
        It may sit in a pipeline. If it is not fitted, a copy is. The resamples are fitted at its
        penalty, without tuning again. Resampling adds noise to each degree of freedom of a smooth
        variable, so its threshold rises by that of all but one.
    X, y, sample_weight, offset, strata
        As in its `fit`. Other data than a fitted estimator's get a warning.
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
        - `unpenalised`, if any feature has no penalty. Those follow the other selected features,
          and the title does not count them as stable.
    """
    count = check_count("n_resamples", n_resamples)
    by_row = {"sample_weight": sample_weight, "offset": offset, "strata": strata}
    check_memory(f"n_resamples={count:,}", 500.0 * count, "A few hundred are plenty.")
    check_in_memory(X)
    fit, is_other = rebuild_or_fit("feature_report", estimator, X, y, groups, **by_row)
    schema, data, features = fit.schema, fit.data, fit.features
    assert isinstance(data, RowData)

    units = Units.of(schema, data, groups)
    if units.strata.size < MIN_UNITS:
        warn(
            f"With {units.noun} so few ({units.strata.size}), the resamples hardly differ, and the "
            "frequencies are too high. groups should label many independent subjects."
        )
    seeds = check_random_state(random_state).randint(2**31 - 1, size=count).tolist()
    settings = fit.problems[0].settings.with_factors(factors_for_bootstrap(fit, units))
    tasks = [(schema, data, settings, fit.penalty, units, seed) for seed in seeds]
    votes, converged = zip(*parallel_map(_refit, tasks, n_jobs), strict=True)
    if not all(converged):
        warn(
            f"feature_report did not converge in {converged.count(False)} of {count} fits. Raise "
            "max_iter.",
            ConvergenceWarning,
        )
    frequencies = np.bincount(np.concatenate(votes), minlength=features.labels().size) / count
    table = _tabulate(fit, frequencies)
    table.notes.insert(0, KEY.format(count=count))
    if steps := [type(step).__name__ for step in fit.nested.saw_the_target()]:
        table.title += f", once {steps[0]} has seen all the rows"
        table.notes.append(SEEN.format(step=steps[0]))
    if is_other:
        table.title = f"{OTHER_DATA} On them, {table.title}"
    return table
