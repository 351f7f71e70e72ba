"""Cross-validation over a grid of penalties, for every loss."""

from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._arrays import Matrix
from .._checks import check_number, check_option
from .._designs.data import Data, RowData
from .._inputs.problems import check_settings, check_verbose
from .._inputs.refusals import CLASS_WEIGHT, MAX_FDR, NO_LIKELIHOOD, refuse
from .._losses import LOSSES
from .._models.diagnostics import warn, warn_about_fits
from .._models.docs import documented
from .._models.plain import PlainModel
from .._problem.problem import Problem
from .._table import Table
from .base import Candidate, TunedModel, describe, reports_of
from .choice import RULES, allowed_by, choose_by_rule, smoothed, sparsest_within, warn_at_edge
from .false_discoveries import false_discovery_rates
from .folds import Division, divide
from .ordered_rows import N_WATCHED, check_moments, check_rows
from .scoring import standard_error
from .splits import is_count
from .stages import Search
from .summary import add_tuning
from .variants import is_wide, listed_variants, widened

Self = TypeVar("Self", bound="CrossValidated")


class CrossValidated(TunedModel):
    cv: Any
    scoring: Any
    rule: str
    max_fdr: float | None
    n_jobs: int | None
    random_state: Any
    verbose: int

    # Like a group splitter, it takes groups under metadata routing without being asked.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    @documented
    def fit(self: Self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Cross-validate every candidate, and keep the chosen one as fitted on all the rows.

        Parameters
        ----------
        $data
        $groups
        """
        return self._fit(X, y, sample_weight, groups)

    def _fit(
        self: Self,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any,
        offset: Any = None,
        strata: Any = None,
    ) -> Self:
        name, grid = type(self).__name__, self._grid()
        variants = listed_variants(self, grid)
        check_option("rule", self.rule, RULES)
        progress = name if check_verbose(self.verbose) else None
        with self._unchanged_on_failure():
            read = self._read if LOSSES[self._choose_loss()].is_quadratic else self._read_rows
            data = read(X, y, sample_weight, offset, strata)
            readers = [self._reader(each.options) for each in variants]
            settings, *_ = map(check_settings, readers)  # Checks them all before any work.
            self._check_max_fdr(self.max_fdr)
            division = divide(
                self, readers[0], data, groups, sample_weight is not None, grid.n_penalties
            )
            first = self._plan(variants[0], division.whole)
            variants = widened(self, variants, first.problem) if is_wide(self) else variants
            plans = [first, *(self._plan(each, division.whole, first) for each in variants[1:])]
            search = Search(plans, division, self._limits(grid, first.problem), is_wide(self))
            candidates, scores, troubled = search.run(self.n_jobs, progress)
            self.cv_results_ = _tabulate(candidates, scores, division.repeats)
            if self._weighs_classes():
                self.cv_results_["fdr"][:] = np.nan
            self._repeats, self._budget = division.repeats, self.max_features
            self._n_free = first.problem.count_features(first.problem.free)
            top = self._choose(candidates)
            self._settle_on(candidates, self._by_rule[self.rule], data)
            self._note_scoring()
        self._check_units(data, first.problem)
        if is_count(self.cv) and groups is None and self.random_state is None:
            self._check_order(data, division, first.problem)
        reports = reports_of(candidates)
        is_of_note = ~reports["converged"]
        is_of_note[self.best_index_] = True
        n_fits = reports.size * (len(division.folds) + 1)
        warn_about_fits(name, np.concatenate([reports[is_of_note], *troubled]), settings, n_fits)
        warn_at_edge(name, candidates, self.cv_results_["mean_test_score"], top)
        return self

    def _check_max_fdr(self, max_fdr: Any) -> None:
        if max_fdr is not None and not check_number("max_fdr", max_fdr) <= 1.0:
            raise ValueError(f"max_fdr must lie between 0 and 1; got {max_fdr!r}.")
        refuse(
            {
                MAX_FDR: max_fdr is not None,
                NO_LIKELIHOOD: not self._loss().is_likelihood,
                CLASS_WEIGHT: self._weighs_classes(),
            }
        )

    def _weighs_classes(self) -> bool:
        """Class weights are no repeated rows, so the weighted loss is no likelihood."""
        return getattr(self, "class_weight", None) is not None

    def _check_order(self, data: Data, division: Division, problem: Problem) -> None:
        name, watched = type(self).__name__, np.unique(problem.coordinates.columns[:N_WATCHED])
        if isinstance(data, RowData):
            check_rows(name, data, division.splits, watched, self._kinds(data.response.targets))
        else:
            check_moments(name, division.parts, watched)

    def _note_scoring(self) -> None:
        """Keep what reports need of the parameters, which may be set anew after the fit."""
        self.best_score_ = float(self.cv_results_["mean_test_score"][self.best_index_])
        self.fdr_ = float(self.cv_results_["fdr"][self.best_index_])
        self._score_name = self.scoring if isinstance(self.scoring, str) else "the given scoring"
        if self.scoring is None:
            self._score_name = "minus the held-out loss"
        self._chained_by = "concavity" if self.sigmas is None else "param_sigma"

    def _migrate_from_1(self) -> None:
        super()._migrate_from_1()
        self.cv_results_["fdr"] = np.full(len(self.cv_results_["params"]), np.nan)
        self._repeats, self._budget, self._n_free = 1.0, self.max_features, 0
        self._note_scoring()

    def _choose(self, candidates: Sequence[Candidate]) -> int:
        """Apply every rule. Return the candidate with the best score."""
        results = self.cv_results_
        scores, sizes = results["mean_test_score"], results["n_features"]
        allowed = allowed_by(results, self.max_features, self.max_fdr)
        self._by_rule = choose_by_rule(results, allowed, self._repeats, self._n_free)
        # The best of each size comes first when sorted.
        order = np.lexsort((-scores, sizes))
        order = order[(allowed & np.isfinite(scores))[order]]
        firsts = order[np.unique(sizes[order], return_index=True)[1]].tolist()
        self._by_size = {row: candidates[row].features for row in firsts}
        return sparsest_within(scores, 0.0, sizes, allowed)

    def _chosen_params(
        self, rule: str, max_features: int | None, max_fdr: float | None
    ) -> dict[str, Any]:
        check_is_fitted(self)
        self._check_max_fdr(max_fdr)
        allowed = allowed_by(self.cv_results_, max_features, max_fdr)
        if self._budget is not None and (max_features is None or max_features > self._budget):
            warn(
                f"The search had max_features={self._budget}, so it scored no model with over "
                f"{self.cv_results_['n_features'].max()} features. Fit it again for larger ones."
            )
        rows = choose_by_rule(self.cv_results_, allowed, self._repeats, self._n_free)
        return self.cv_results_["params"][rows[check_option("rule", rule, RULES)]]

    def choose(
        self, *, rule: str = "min", max_features: int | None = None, max_fdr: float | None = None
    ) -> PlainModel:
        """Another choice among the candidates that were scored, without cross-validating again.

        The arguments are as in the constructor, and replace those of the fit.

        Returns
        -------
        The plain estimator, unfitted.
        """
        params = self._chosen_params(rule, max_features, max_fdr)
        return clone(self.best_estimator_).set_params(**params)

    def summary(self, feature_names: Sequence[str] | None = None) -> Table:
        """The table of `PiELasso.summary` for the final model, with two more below it.

        `.more["rules"]` has the choice under each rule, and `.more["sizes"]` the best model of
        each size. Their scores are tuning scores, which flatter the chosen model.
        """
        table = super().summary(feature_names)
        add_tuning(
            table,
            self,
            self._all_names(feature_names) if self._groups is None else self._group_labels,
        )
        return table


class CrossValidatedWithOffset(CrossValidated):
    @documented
    def fit(
        self: Self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        *,
        offset: Any = None,
    ) -> Self:
        """Cross-validate every candidate, and keep the chosen one as fitted on all the rows.

        Parameters
        ----------
        $data
        $groups
        $offset
        """
        return self._fit(X, y, sample_weight, groups, offset)


def _tabulate(candidates: Sequence[Candidate], scores: Matrix, repeats: float) -> dict[str, Any]:
    means = scores.mean(axis=1)
    ranks = rankdata(np.where(np.isnan(means), np.inf, -means), method="min")
    return {
        **describe(candidates),
        **{f"split{fold}_test_score": column for fold, column in enumerate(scores.T)},
        "mean_test_score": means,
        "std_test_score": scores.std(axis=1),
        "sem_test_score": standard_error(scores, repeats),
        "rank_test_score": ranks.astype(np.int32),
        "smoothed_test_score": smoothed(means, candidates),
        "fdr": false_discovery_rates(candidates),
    }
