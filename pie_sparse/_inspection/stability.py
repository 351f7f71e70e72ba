"""Stability selection with complementary pairs."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfc
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags

from .._arrays import NO_INDICES, Indices, Vector
from .._checks import check_count, check_number, public
from .._designs.data import RowData
from .._inputs.features import Features, names_match
from .._inputs.problems import check_verbose, problems_and_penalty
from .._inputs.read import check_in_memory, read_rows
from .._inputs.schema import Schema
from .._inputs.validation import collected, column_names
from .._models.base import params_of
from .._models.diagnostics import HINGE_ADVICE, warn_about_fits
from .._models.formats import Migrating
from .._parallel import parallel_map
from .._path.ends import Limits, path_limits
from .._path.grid import EPS, Grid
from .._path.paths import fit_path
from .._path.penalties import FixedConcavity, concavity_of
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .._records import Record, record_of
from .._table import Table
from .._tuning.base import TunedModel
from .._variables.by_variable import ByVariable, prepare
from .._warnings import warn
from .fair_thresholds import factors_for_votes
from .feature_report import marking_unpenalised
from .nested import check_plain
from .rebuilding import fit_plain, warn_if_refitted_without
from .resampling import Units, draw_halves, resampled_problems


@dataclass(frozen=True, eq=False)
class Votes(Record):
    """What was voted on, and the share of the votes that kept a feature."""

    features: Features
    threshold: float
    unpenalised: Indices  # Features. Format 2 did not keep them.


def _first_to_enter(
    schema: Schema, data: RowData, rows: Indices, settings: Settings, grid: Grid, limits: Limits
) -> tuple[Indices, Any]:
    """One half-sample's votes, and the reports of its fits that did not converge.

    It votes for every feature that its path uses, until that would be more than the limit.
    """
    counts = np.bincount(rows, minlength=data.weights.size)
    problems = resampled_problems(schema, data, settings, counts)
    models = fit_path(problems, grid.penalties(problems)[0], limits)
    chosen = NO_INDICES
    count = 0
    while count < len(models):
        union = np.union1d(chosen, models.features(count, schema.features.groups))
        if union.size > limits.n_features:
            break
        chosen = union
        count += 1
    reports = models.reports[:count]
    return chosen, reports[~reports["converged"]]


def _unguided(problem: Problem) -> Problem:
    """Each half has a guide of its own, which favours no false feature beforehand."""
    settings = problem.settings
    if not settings.structure.guide:
        return problem
    unguided = replace(settings, structure=settings.structure._replace(guide=None))
    return problems_on(problem.design, unguided)[0]


def _contestants(problem: Problem, features: Features) -> tuple[Indices, Vector]:
    """The features that compete for votes, and how easily noise lets each one in.

    That is the standard deviation of its gradient over its penalty factor, up to a constant.
    """
    is_penalised = problem.factors > 0.0
    columns = problem.coordinates.columns[is_penalised]
    contested, first = np.unique(features.of_columns[columns], return_index=True)
    spreads = np.sqrt(problem.lipschitz[is_penalised]) / problem.factors[is_penalised]
    return contested, spreads[first]


@public
class StabilitySelection(SelectorMixin, MetaEstimatorMixin, Migrating):
    """Keep the features that are chosen on most half-samples of the rows.

    Each half-sample votes for the first `q` of the `p` features to enter its path, where

        q = floor(sqrt(expected_false * (2 * threshold - 1) * p))

    Then on average at most `expected_false` false features are kept, if the rows or their `groups`
    are independent, all false features are equally likely to get a vote, and true ones no less
    likely (Meinshausen and Buhlmann, 2010; Shah and Samworth, 2013). Unequal scales break the
    second condition, with a warning, and so does a false feature correlated with a true one. To
    keep it, a smooth `ByVariable`'s curves and factors must pass higher thresholds here.

    Parameters
    ----------
    estimator : a PiE estimator, or a ByVariable
        It gives the loss and the options. Its `alpha` and `sigma` set the concavity that the
        paths hold; a tuned one is first tuned on all the rows.
    expected_false : float, > 0
        How many false features you will tolerate on average.
    threshold : float, above 0.5 and at most 1
        The share of the votes that keeps a feature.
    n_pairs : int
        How many times to split the rows into halves, stratified for a classifier.
    n_jobs : int, optional
        How many half-samples to fit at once, in threads. It changes no result.
    random_state : int or RandomState, optional
    verbose : int
        Above 0, show a progress bar.

    Attributes
    ----------
    frequencies_ : ndarray of shape (n_features,)
        Each feature's share of the votes. Of identical columns, the first gets them all.
    budget_ : int
        `q`. Unpenalised and barred features count neither in it nor in `p`.
    selected_features_ : ndarray
        Their names. Those of a ByVariable's columns may be integers or tuples.
    selected_groups_ : ndarray
        Only if the estimator has `feature_groups`. A group then votes and counts as one feature.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if `X` had string column names.
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        estimator: Any,
        *,
        expected_false: float = 1.0,
        threshold: float = 0.75,
        n_pairs: int = 50,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.expected_false = expected_false
        self.threshold = threshold
        self.n_pairs = n_pairs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, groups: Any = None, *, offset: Any = None, strata: Any = None
    ) -> "StabilitySelection":
        """Count the votes.

        Parameters
        ----------
        X, y, offset, strata
            As in the estimator's `fit`.
        groups : array-like of shape (n_samples,), optional
            Rows that are not independent, such as one subject's, share a label and go to one half.
        """
        n_pairs = check_count("n_pairs", self.n_pairs)
        check_number("expected_false", self.expected_false, positive=True)
        if not 0.5 < check_number("threshold", self.threshold) <= 1.0:
            raise ValueError(f"threshold must be above 0.5 and at most 1; got {self.threshold!r}.")
        estimator = clone(self.estimator)
        coder = None
        if isinstance(estimator, ByVariable):
            estimator, X, coder = prepare(estimator, X)
        if isinstance(estimator, TunedModel):
            check_in_memory(X)
            estimator = fit_plain(estimator, X, y, groups, offset=offset, strata=strata)
        params = replace(params_of(check_plain(estimator)), keep_history=False)
        check_number("The estimator's alpha", params.alpha, positive=True)
        remedy = "Its fit takes offset and strata, but no sample_weight."
        warn_if_refitted_without(
            "StabilitySelection", self.estimator, remedy, offset=offset, strata=strata
        )
        data, schema = read_rows(params, X, y, None, offset, strata)
        halves = draw_halves(Units.of(schema, data, groups), n_pairs, self.random_state)
        (problem, *_), penalty = problems_and_penalty(params, schema, data)

        unguided = _unguided(problem)
        contested, spreads = _contestants(unguided, schema.features)
        budget = self._budget(contested.size)
        factors = factors_for_votes(unguided, penalty, budget / max(contested.size, 1))
        settings = problem.settings.with_factors(factors)
        grid = Grid([FixedConcavity(concavity_of(penalty, problem.curvature))], 100, EPS, None)
        limits = path_limits(problem, is_automatic=True, max_features=0)
        limits = replace(limits, n_features=budget + problem.count_features(problem.unpenalised))
        tasks = [(schema, data, rows, settings, grid, limits) for rows in halves]
        progress = "StabilitySelection" if check_verbose(self.verbose) else None
        outcomes = parallel_map(_first_to_enter, tasks, self.n_jobs, progress)
        votes, failed = zip(*outcomes, strict=True)

        # The groups of `ByVariable`'s coded columns are the columns of the user's `X`.
        features = schema.features if coder is None else coder.features
        attributes = features.attributes()
        if coder is not None and not all(isinstance(name, str) for name in coder.names):
            # scikit-learn's attributes have room only for names that are text.
            features = replace(features, names=np.fromiter(coder.names, object))
        shares = np.bincount(np.concatenate(votes), minlength=features.n_columns) / len(votes)
        frequencies = shares[features.of_columns]
        free_columns = problem.coordinates.columns[problem.unpenalised]
        unpenalised = np.unique(schema.features.of_columns[free_columns])
        self._replace_fit(
            {
                **attributes,
                **features.selection(np.flatnonzero(frequencies >= self.threshold)),
                "frequencies_": frequencies,
                "budget_": budget,
                "_votes": Votes(features, float(self.threshold), unpenalised),
            }
        )
        if budget and not shares[contested].any():
            warn(
                f"No half-sample had a model with 1 to {budget} features, so none voted. Raise "
                f"expected_false. {HINGE_ADVICE}"
            )
        self._warn_unless_exchangeable(spreads)
        warn_about_fits("StabilitySelection", np.concatenate(failed), problem.settings)
        return self

    def _warn_unless_exchangeable(self, spreads: Vector) -> None:
        """Warn if unequal scales give some features so many votes that the bound doubles."""
        if not 0 < self.budget_ < spreads.size:
            return
        sizes = spreads / spreads.max()
        # On noise, a feature's gradient is normal. Find the bar that `budget_` of them pass.
        bar = brentq(lambda bar: erfc(bar / sizes).sum() - self.budget_, 0.0, 30.0, xtol=1e-300)
        bound = (erfc(bar / sizes) ** 2).sum() / (2.0 * self.threshold - 1.0)
        if bound > 2.0 * self.expected_false:
            warn(
                "The columns' scales or penalty factors differ, so some get votes more easily, and "
                f"up to {bound:.2g} false features can be expected, not {self.expected_false:g}. "
                "Give the estimator standardize=True, and the same factor for all that compete."
            )

    def _budget(self, n_contested: int) -> int:
        product = (2.0 * self.threshold - 1.0) * n_contested
        budget = int(math.sqrt(self.expected_false * product) + 1e-9)
        if product and not budget:
            warn(
                f"With so few features, expected_false={self.expected_false:g} allows no vote at "
                f"all. Raise it to {1.0 / product:.3g} or more."
            )
        return budget

    def _get_support_mask(self) -> NDArray[np.bool_]:
        threshold = record_of(self, Votes).threshold
        return self.frequencies_ >= threshold

    def transform(self, X: Any) -> Any:
        """The kept columns of `X`."""
        names = record_of(self, Votes).features.names
        X = collected(X)
        if names is not None and (given := column_names(X)):
            names_match(names.tolist(), given)
        return super().transform(X)

    def summary(self, feature_names: Any = None) -> Table:
        """The kept features and the next five, by their share of the votes.

        If some have no penalty, and so get every vote, the column `unpenalised` marks them.

        Parameters
        ----------
        feature_names : sequence of str, optional
            Names for all the features, where the selector saw none.
        """
        votes = record_of(self, Votes)
        _, first_columns = np.unique(votes.features.of_columns, return_index=True)
        kept = self.get_support()[first_columns]
        frequencies = self.frequencies_[first_columns]
        is_unpenalised = np.isin(np.arange(kept.size), votes.unpenalised)
        count = min(np.count_nonzero(kept) + 5, np.count_nonzero(frequencies))
        shown = np.lexsort((-frequencies, is_unpenalised, ~kept))[:count]
        labels = votes.features.labels(feature_names)
        table = Table(
            {"feature": labels[shown], "frequency": frequencies[shown], "kept": kept[shown]},
            f"StabilitySelection: {np.count_nonzero(kept & ~is_unpenalised)} of "
            f"{np.count_nonzero(~is_unpenalised)} {votes.features.noun}",
            [f"Votes per half-sample: up to {self.budget_}. Share needed: {votes.threshold:g}."],
        )
        return marking_unpenalised(table, is_unpenalised[shown])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_raw = isinstance(self.estimator, ByVariable)
        tags.input_tags.sparse = not is_raw
        tags.input_tags.allow_nan = is_raw
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
