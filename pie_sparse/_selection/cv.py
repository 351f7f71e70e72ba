"""Cross-validation over a grid of penalties, for every loss."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from .._checks import check_option
from .._designs.data import Data, RowData
from .._estimators.diagnostics import warn_about_fits
from .._estimators.docs import documented
from .._estimators.options import check_settings, check_verbose
from .._kernels.compile import Matrix
from .._losses import LOSSES
from .._parallel import parallel_map
from .._problem.problem import Problem
from .._table import Table
from .choice import adaptive_twin, smoothed, sparsest_within, warn_at_edge
from .folds import Division, divide
from .ordered_rows import N_WATCHED, check_moments, check_rows
from .scoring import standard_error
from .splits import is_count
from .surface import score_surface
from .tuned import Candidate, TunedModel, describe

Self = TypeVar("Self", bound="CrossValidated")


class CrossValidated(TunedModel):
    cv: Any
    scoring: Any
    rule: str
    init_strategy: Any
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
        name, grid, variants = type(self).__name__, self._grid(), self._variants()
        check_option("rule", self.rule, ("min", "1se"))
        progress = name if check_verbose(self.verbose) else None
        with self._unchanged_on_failure():
            read = self._read if LOSSES[self._choose_loss()].is_quadratic else self._read_rows
            data = read(X, y, sample_weight, offset, strata)
            readers = [self._reader(options) for options in variants]
            settings, *_ = map(check_settings, readers)  # Checks them all before any work.
            division = divide(
                self, readers[0], data, groups, sample_weight is not None, grid.n_penalties
            )
            plans = self._plans(grid, division.whole, variants)
            limits = self._limits(grid, plans[0].problem)
            run_all = partial(parallel_map, n_jobs=self.n_jobs, progress=progress)
            candidates, scores, troubled = score_surface(
                plans, division.folds, limits, grid.alphas is None, division.repeats, run_all
            )
            self.cv_results_ = _tabulate(candidates, scores, division.repeats)
            guide = smoothed(self.cv_results_["mean_test_score"], candidates, grid)
            self.cv_results_["smoothed_test_score"] = guide
            top = self._choose(candidates)
            self._settle_on(candidates, self._by_rule[self.rule], data)
            self._note_scoring()
        self._check_units(data, plans[0].problem)
        if is_count(self.cv) and groups is None and self.random_state is None:
            self._check_order(data, division, plans[0].problem)
        best = candidates[self.best_index_]
        others = (fit for c in candidates if c is not best for fit in c.model if not fit.converged)
        n_fits = len(candidates) * len(best.model) * (len(division.folds) + 1)
        warn_about_fits(name, [*best.model, *others, *troubled], settings, n_fits)
        warn_at_edge(name, candidates, self.cv_results_["mean_test_score"], top, grid)
        return self

    def _check_order(self, data: Data, division: Division, problem: Problem) -> None:
        name, watched = type(self).__name__, np.unique(problem.layout.columns[:N_WATCHED])
        if isinstance(data, RowData):
            check_rows(name, data, division.splits, watched, self._kinds(data.response.targets))
        else:
            check_moments(name, division.parts, watched)

    def _note_scoring(self) -> None:
        """Keep what reports need of the parameters, which may be set anew after the fit."""
        self.best_score_ = float(self.cv_results_["mean_test_score"][self.best_index_])
        self._score_name = self.scoring if isinstance(self.scoring, str) else "the given scoring"
        if self.scoring is None:
            self._score_name = "minus the held-out loss"
        self._chained_by = "concavity" if self.sigmas is None else "param_sigma"

    def _migrate_from_1(self) -> None:
        super()._migrate_from_1()
        self._note_scoring()

    def _variants(self) -> list[dict[str, Any]]:
        """Each combination of the options that were given as lists."""
        lists = {}
        for name in ("init_strategy", "init_value", "ridge"):
            values = getattr(self, name)
            if isinstance(values, list | tuple) or np.ndim(values):
                if not len(values):
                    raise ValueError(f"{name} must not be an empty list.")
                lists[name] = values.tolist() if isinstance(values, np.ndarray) else values
        variants = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
        if "init_value" not in lists:
            return variants
        is_fixed = [each.get("init_strategy", self.init_strategy) == "fixed" for each in variants]
        if not any(is_fixed):
            raise ValueError(
                "A list for init_value needs the fixed start: set init_strategy='fixed' or "
                "['adaptive', 'fixed']."
            )
        # The adaptive start has no value, so it is fitted once.
        first = lists["init_value"][0]
        return [
            each
            for each, fixed in zip(variants, is_fixed, strict=True)
            if fixed or each["init_value"] is first
        ]

    def _choose(self, candidates: Sequence[Candidate]) -> int:
        """Apply both rules. Return the candidate with the best score."""
        results = self.cv_results_
        guide, sizes = results["smoothed_test_score"], results["n_features"]
        scores, allowed = results["mean_test_score"], self._allowed(sizes)
        best = sparsest_within(scores, 0.0, sizes, allowed)
        # The very best score owes something to luck, so "min" takes the smoothed peak, or else the
        # sparsest model that ties with it.
        peak = sparsest_within(np.where(np.isfinite(guide), guide, scores), 0.0, sizes, allowed)
        chosen = sparsest_within(-np.abs(scores - scores[peak]), 0.0, sizes, allowed)
        margin = max(results["sem_test_score"][best], scores[best] - scores[chosen])
        by_rule = {"min": chosen, "1se": sparsest_within(scores, margin, sizes, allowed)}
        self._by_rule = {rule: adaptive_twin(results, row) for rule, row in by_rule.items()}
        scored = allowed & np.isfinite(scores)
        indices = (
            sparsest_within(scores, 0.0, sizes, sizes == k) for k in np.unique(sizes[scored])
        )
        self._by_size = {index: candidates[index].features for index in indices}
        return best

    def summary(self, feature_names: Sequence[str] | None = None) -> Table:
        """The table of `PiELasso.summary` for the final model, with two more below it.

        `.more["rules"]` has the choice under each rule, and `.more["sizes"]` the best model of
        each size. Their scores are tuning scores, which flatter the chosen model.
        """
        table = super().summary(feature_names)
        names = self._all_names(feature_names) if self._groups is None else self._group_labels
        note = (
            f"The score is {self._score_name}. It is "
            "a tuning score: it chose the model, so it flatters it. Nested cross-validation gives "
            "an honest error."
        )
        rules = {"rule": list(self._by_rule), **self._rows(list(self._by_rule.values()))}
        sizes = self._rows(list(self._by_size))
        sizes["change"], before = [], np.empty(0, np.intp)
        for columns in self._by_size.values():
            sizes["change"].append(_change(before, columns, names))
            before = columns
        table.more["rules"] = Table(rules, "The choice under each rule", [note])
        table.more["sizes"] = Table(sizes, "The best model of each size")
        return table

    def _rows(self, indices: list[int]) -> dict[str, Any]:
        shown = {
            "n_features": "n_features",
            "alpha": "param_alpha",
            "sigma": "param_sigma",
            "init_strategy": "param_init_strategy",
            "init_value": "param_init_value",
            "ridge": "param_ridge",
            "tuning_score": "mean_test_score",
            "std_error": "sem_test_score",
        }
        results = self.cv_results_
        return {name: results[key][indices] for name, key in shown.items() if key in results}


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


def _change(before: NDArray[np.intp], after: NDArray[np.intp], names: Any) -> str:
    changes = [f"+{names[j]}" for j in np.setdiff1d(after, before)]
    changes += [f"-{names[j]}" for j in np.setdiff1d(before, after)]
    return " ".join(changes[:3]) + (f" and {len(changes) - 3} more" if len(changes) > 3 else "")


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
    }
