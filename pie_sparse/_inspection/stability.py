"""Stability selection with complementary pairs."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erfc
from sklearn.base import MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arrays import Indices, Vector
from .._checks import check_count, check_number, public
from .._designs.data import RowData
from .._inputs.problems import check_verbose
from .._inputs.validation import check_names, default_names
from .._models.diagnostics import JUMPS, warn, warn_about_fits
from .._models.formats import FORMAT, Migrating
from .._models.plain import PlainModel, check_plain
from .._parallel import parallel_map
from .._path.grid import EPS, Grid
from .._path.paths import fit_path
from .._path.penalties import FixedConcavity, concavity_of
from .._path.plan import Limits
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings
from .._table import Table
from .._tuning.base import TunedModel
from .._tuning.cv import CrossValidated
from .._variables.by_variable import ByVariable
from .resampling import draw_halves, strata_of


def _first_to_enter(
    reader: PlainModel, data: RowData, rows: Indices, settings: Settings, grid: Grid, limits: Limits
) -> tuple[Indices, Any]:
    """The features that a half-sample's path uses before it has used more than the limit in all."""
    half = reader._weighted(
        data.reweighted(np.bincount(rows, minlength=data.weights.size).astype(float))
    )
    problems = problems_on(settings.design(half, 1), settings)
    models = fit_path(problems, grid.chains(problems)[0], limits)
    chosen, count = np.empty(0, np.intp), 0
    while count < len(models):
        union = np.union1d(chosen, models.features(count, settings.scaling.groups))
        if union.size > limits.n_features:
            break
        chosen, count = union, count + 1
    reports = models.reports[:count]
    return chosen, reports[~reports["converged"]]


def _contestants(problem: Problem, features: Indices) -> tuple[Indices, Vector]:
    """The features that compete for votes, and the spread of each one's pull on noise."""
    own = problem.factors > 0.0
    contested, first = np.unique(features[problem.coordinates.columns[own]], return_index=True)
    return contested, (np.sqrt(problem.lipschitz[own]) / problem.factors[own])[first]


@public
class StabilitySelection(SelectorMixin, MetaEstimatorMixin, Migrating):
    """Keep the features that are chosen on most half-samples of the rows.

    Each half-sample votes for the first `q` of the `p` features to enter its path, where

        q = floor(sqrt(expected_false * (2 * threshold - 1) * p))

    Then on average at most `expected_false` false features are kept, if the rows or their `groups`
    are independent, all false features are equally likely to get a vote, and true ones no less
    likely (Meinshausen and Buhlmann, 2010; Shah and Samworth, 2013). Unequal scales break the
    second condition, with a warning, and so does a false feature correlated with a true one.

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
    selected_features_ : ndarray of str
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
        outer = clone(self.estimator)
        reader, X = outer._prepare(X) if isinstance(outer, ByVariable) else (outer, X)
        if isinstance(reader, TunedModel):
            reader._read_rows(X, y, None, offset, strata)
            options = {"offset": offset, "strata": strata}
            options |= {"groups": groups} if isinstance(reader, CrossValidated) else {}
            options = {name: value for name, value in options.items() if value is not None}
            reader = reader.fit(X, y, **options).best_estimator_
        reader = check_plain(reader)
        check_number("The estimator's alpha", reader.alpha, positive=True)
        data = reader._read_rows(X, y, None, offset, strata)
        kinds = strata_of(reader, data.response.targets)
        halves = draw_halves(kinds, groups, n_pairs, f"n_pairs={n_pairs:,}", self.random_state)
        (whole, *_), penalty = reader._pose(reader._weighted(data))
        settings = replace(whole.settings, keep_history=False)
        features = np.arange(data.n_features) if reader._groups is None else reader._groups
        # Each half has a guide of its own, which favours no false feature beforehand.
        unguided = replace(settings, structure=settings.structure._replace(guide=None))
        even = problems_on(whole.design, unguided)[0] if settings.structure.guide else whole
        contested, pulls = _contestants(even, features)
        budget = self._budget(contested.size)
        grid = Grid([FixedConcavity(concavity_of(penalty, whole.curvature))], 100, EPS, None)
        n_free = np.unique(features[whole.coordinates.columns[whole.free]]).size
        limits = replace(grid.limits(whole, 0), n_features=budget + n_free)
        jobs = [(reader, data, rows, settings, grid, limits) for rows in halves]
        progress = "StabilitySelection" if check_verbose(self.verbose) else None
        votes, troubled = zip(
            *parallel_map(_first_to_enter, jobs, self.n_jobs, progress), strict=True
        )
        shares = np.bincount(np.concatenate(votes), minlength=features.size) / len(votes)
        self.budget_, self._cut_off, self._format = budget, float(self.threshold), FORMAT
        self._store_votes(outer if isinstance(outer, ByVariable) else reader, shares)
        if budget and not shares[contested].any():
            warn(
                f"No half-sample had a model with 1 to {budget} features, so none voted. Raise "
                f"expected_false.{JUMPS}"
            )
        self._check_exchangeable(pulls)
        warn_about_fits("StabilitySelection", np.concatenate(troubled), settings)
        return self

    def _store_votes(self, source: Any, shares: Vector) -> None:
        """`source` has read the user's `X`, and `shares` has one for each of its groups or
        features."""
        for name in ("feature_names_in_", "selected_groups_"):
            self.__dict__.pop(name, None)
        self.n_features_in_ = source.n_features_in_
        if hasattr(source, "feature_names_in_"):
            self.feature_names_in_ = source.feature_names_in_
        self._groups = getattr(source, "_groups", None)
        self._group_labels = getattr(source, "_group_labels", [])
        self.frequencies_ = (
            shares[: self.n_features_in_] if self._groups is None else shares[self._groups]
        )
        kept = self.get_support(indices=True)
        self.selected_features_ = getattr(
            self, "feature_names_in_", default_names(np.arange(self.n_features_in_))
        )[kept]
        if self._groups is not None:
            self.selected_groups_ = np.fromiter(self._group_labels, object)[
                np.unique(self._groups[kept])
            ]

    def _migrate_from_1(self) -> None:
        self._groups, self._group_labels = None, []

    def _check_exchangeable(self, pulls: Vector) -> None:
        """Warn if unequal scales give some features so many votes that the bound is twice as
        high."""
        if not 0 < self.budget_ < pulls.size:
            return
        sizes = pulls / pulls.max()
        # On noise, a column's pull is normal, with a spread in proportion to its size.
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
        check_is_fitted(self)
        return self.frequencies_ >= self._cut_off

    def summary(self, feature_names: Any = None) -> Table:
        """The kept features and the next five, by their share of the votes.

        Parameters
        ----------
        feature_names : sequence of str, optional
            Names for all the features, where the selector saw none.
        """
        kept, frequencies = self.get_support(), self.frequencies_
        if self._groups is not None:
            first = np.unique(self._groups, return_index=True)[1]
            kept = kept[first]
            frequencies = frequencies[first]
            feature_names = np.fromiter(self._group_labels, object)
        count = min(np.count_nonzero(kept) + 5, np.count_nonzero(frequencies))
        shown = np.argsort(-frequencies, kind="stable")[:count]
        if feature_names is None:
            feature_names = getattr(self, "feature_names_in_", None)
        names = (
            default_names(shown)
            if feature_names is None
            else check_names(feature_names, kept.size)[shown]
        )
        return Table(
            {"feature": names, "frequency": frequencies[shown], "kept": kept[shown]},
            f"StabilitySelection: {np.count_nonzero(kept)} of {kept.size} "
            f"{'features' if self._groups is None else 'groups'}",
            [f"Votes per half-sample: up to {self.budget_}. Share needed: {self._cut_off:g}."],
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_raw = isinstance(self.estimator, ByVariable)
        tags.input_tags.sparse, tags.input_tags.allow_nan = not is_raw, is_raw
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
