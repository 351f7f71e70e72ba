"""Cross-validation over a grid of penalties, for every loss."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._arrays import Matrix
from .._checks import check_number, check_option
from .._designs.data import Data
from .._inputs.params import Params
from .._inputs.problems import check_settings, check_verbose, make_problems
from .._inputs.read import read, read_rows
from .._inputs.refusals import CLASS_WEIGHT, MAX_FDR, NO_LIKELIHOOD, refuse
from .._inputs.schema import Schema
from .._losses import LOSSES
from .._models.diagnostics import warn_about_fits, warn_about_units
from .._models.docs import documented
from .._models.formats import defaults_of, score_name
from .._models.plain import PlainModel
from .._path.ends import tuning_limits
from .._path.grid import Grid
from .._table import Table
from .._warnings import warn
from .base import TunedModel
from .candidates import Candidates
from .choice import (
    RULES,
    allowed_by,
    best_of_each_size,
    choose_by_rule,
    smoothed,
    sparsest_within,
    warn_at_edge,
    warn_if_scores_are_swamped,
)
from .false_discoveries import false_discovery_rates
from .folds import divide, is_count
from .ordered_rows import warn_if_ordered
from .outliers import discounting_outliers
from .routing import with_requests_of
from .row_counts import mean_weight, warn_if_weights_are_shares
from .scores import standard_error
from .stages import score_in_stages
from .summary import Tuning, summarise_tuning
from .variants import Options, Variant, is_wide, listed_options, wide_options

Self = TypeVar("Self", bound="CrossValidated")


class CrossValidated(TunedModel):
    """A tuner that chooses by held-out scores. `_fit` is the whole procedure."""

    cv: Any
    scoring: Any
    rule: str
    max_fdr: float | None
    n_jobs: int | None
    random_state: Any
    verbose: int
    _tuning: Tuning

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
        grid = self._grid()
        listed = listed_options(self, defaults_of(self._plain))
        check_option("rule", self.rule, RULES)
        params = replace(self._params(), verbose=0)  # Here `verbose` asks for a progress bar.
        progress = params.owner if check_verbose(self.verbose) else None
        reader = read if LOSSES[params.loss].is_quadratic else read_rows
        data, schema = reader(params, X, y, sample_weight, offset, strata)
        schema = replace(schema, had_groups=groups is not None)
        for options in listed:  # Before any work is done.
            check_settings(replace(params, **options), schema)
        self._check_max_fdr(self.max_fdr, schema)

        plain = self._plain(**self._plain_parameters() | listed[0])
        is_weighted = sample_weight is not None
        division = divide(self, plain, data, schema, groups, is_weighted, grid.n_penalties)
        variants = self._variants(params, schema, division.whole, grid, listed)
        problem = variants[0].problem
        weight = mean_weight(schema, division.whole, problem.design)
        if self.max_fdr is not None:
            warn_if_weights_are_shares("max_fdr", weight)
        limits = tuning_limits(problem, grid.is_automatic, self.max_features)
        division = discounting_outliers(division, variants[0], limits)
        candidates, scores, failed = score_in_stages(
            variants, division, limits, is_wide(self), self.n_jobs, progress
        )

        results = _tabulate(
            candidates, scores, data, division.repeats, params.class_weight is not None
        )
        n_unpenalised = candidates.n_unpenalised
        allowed = allowed_by(results, self.max_features, self.max_fdr, n_unpenalised, schema.loss)
        tuning = Tuning(
            repeats=division.repeats,
            max_features=self.max_features,
            n_unpenalised=n_unpenalised,
            by_rule=choose_by_rule(results, allowed, division.repeats, n_unpenalised),
            by_size={row: candidates.features(row) for row in best_of_each_size(results, allowed)},
            score_name=score_name(self.scoring),
            path_key="concavity" if self.sigmas is None else "param_sigma",
            mean_weight=weight,
        )
        row = tuning.by_rule[self.rule]
        means = results["mean_test_score"]
        self._settle_on(
            candidates,
            row,
            schema,
            data,
            cv_results_=results,
            best_score_=float(means[row]),
            fdr_=float(results["fdr"][row]),
            _tuning=tuning,
        )

        warn_about_units(params, data, problem)
        if is_count(self.cv) and groups is None and self.random_state is None:
            warn_if_ordered(params.owner, data, schema, division, problem)
        _warn_about_fits(params.owner, candidates, row, failed, len(division.folds))
        best = sparsest_within(means, 0.0, results["n_features"], allowed)
        warn_at_edge(params.owner, candidates, means, best)
        warn_if_scores_are_swamped(results, allowed, self.rule, row, division.repeats)
        return self

    def _variants(
        self, params: Params, schema: Schema, data: Data, grid: Grid, listed: Sequence[Options]
    ) -> list[Variant]:
        """The listed variants, and those of a wide search. All share the first one's design."""
        problems = make_problems(replace(params, **listed[0]), schema, data, grid.n_penalties)
        variants = [Variant.of(listed[0], grid, problems)]
        others = [(options, grid) for options in listed[1:]]
        if is_wide(self):
            others += wide_options(self, listed, variants[0])
        for options, own_grid in others:
            own = make_problems(replace(params, **options), schema, data, like=problems)
            variants.append(Variant.of(options, own_grid, own))
        return variants

    def _check_max_fdr(self, max_fdr: Any, schema: Schema) -> None:
        if max_fdr is not None and not check_number("max_fdr", max_fdr) <= 1.0:
            raise ValueError(f"max_fdr must lie between 0 and 1; got {max_fdr!r}.")
        refuse(
            {
                MAX_FDR: max_fdr is not None,
                NO_LIKELIHOOD: not schema.loss.is_likelihood,
                CLASS_WEIGHT: getattr(self, "class_weight", None) is not None,
            }
        )

    def choose(
        self, *, rule: str = "min", max_features: int | None = None, max_fdr: float | None = None
    ) -> PlainModel:
        """Another choice among the candidates that were scored, without cross-validating again.

        The arguments are as in the constructor, and replace those of the fit.

        Returns
        -------
        The plain estimator, unfitted, with this one's requests for metadata.
        """
        check_is_fitted(self)
        self._check_max_fdr(max_fdr, self._schema)
        results, tuning = self.cv_results_, self._tuning
        if max_fdr is not None:
            warn_if_weights_are_shares("max_fdr", tuning.mean_weight)
        allowed = allowed_by(
            results, max_features, max_fdr, tuning.n_unpenalised, self._schema.loss
        )
        searched = tuning.max_features
        if searched is not None and (max_features is None or max_features > searched):
            warn(
                f"The search had max_features={searched}, so it scored no model with over "
                f"{results['n_features'].max()} features. Fit it again for larger ones."
            )
        by_rule = choose_by_rule(results, allowed, tuning.repeats, tuning.n_unpenalised)
        row = by_rule[check_option("rule", rule, RULES)]
        warn_if_scores_are_swamped(results, allowed, rule, row, tuning.repeats)
        chosen = clone(self.best_estimator_).set_params(**results["params"][row])
        return with_requests_of(self, chosen)  # They may have changed since the fit.

    def summary(self, feature_names: Sequence[str] | None = None) -> Table:
        """The table of `PiELasso.summary` for the final model, with two more below it.

        `.more["rules"]` has the choice under each rule, and `.more["sizes"]` the best model of
        each size. Their scores are tuning scores, which flatter the chosen model.
        """
        return summarise_tuning(self, feature_names)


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


def _tabulate(
    candidates: Candidates, scores: Matrix, data: Data, repeats: float, weighs_classes: bool
) -> dict[str, Any]:
    """`cv_results_`."""
    means = scores.mean(axis=1)
    ranks = rankdata(np.where(np.isnan(means), np.inf, -means), method="min")
    rates = np.full(means.size, np.nan)
    if not weighs_classes:  # Those are no repeated rows, so the weighted loss is no likelihood.
        rates = false_discovery_rates(candidates, data, int(ranks.argmin()))
    return {
        **candidates.columns,
        **{f"split{fold}_test_score": column for fold, column in enumerate(scores.T)},
        "mean_test_score": means,
        "std_test_score": scores.std(axis=1),
        "sem_test_score": standard_error(scores, repeats),
        "rank_test_score": ranks.astype(np.int32),
        "smoothed_test_score": smoothed(means, candidates),
        "fdr": rates,
    }


def _warn_about_fits(
    name: str, candidates: Candidates, chosen: int, failed: Any, n_folds: int
) -> None:
    """Every failure to converge is reported, but separation only in the chosen model."""
    reports = candidates.models.reports
    is_of_note = ~reports["converged"]
    is_of_note[chosen] = True
    settings = candidates.paths[0].variant.problem.settings
    n_fits = reports.size * (n_folds + 1)
    warn_about_fits(name, np.concatenate((reports[is_of_note], failed)), settings, n_fits)
