"""Cross-validation over a grid of penalties, for every loss."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata
from sklearn.base import is_classifier

from .._checks import check_option
from .._estimators.classifier import class_numbers
from .._estimators.diagnostics import warn_about_fits
from .._estimators.options import check_verbose
from .._estimators.plain import PlainModel
from .._kernels.compile import Matrix
from .._parallel import parallel_map
from .._path.fits import support_of
from .._problem.data import Data, MomentData, RowData
from .._problem.settings import Settings
from .._table import Table
from .choice import adaptive_twin, smoothed, sparsest_within, warn_at_edge
from .folds import (
    Fold,
    Split,
    check_seed,
    count_repeats,
    is_count,
    is_partition,
    make_splits,
    measure_chunked_parts,
    measure_parts,
    moment_folds,
    row_fold,
)
from .ordered_rows import N_WATCHED, check_moments, check_rows
from .scoring import check_scorer, standard_error
from .surface import score_surface
from .tuned import Candidate, TunedModel, describe

Self = TypeVar("Self", bound="CrossValidated")
# Beyond this many folds, the parts' moments cost more to hold and merge than to measure anew.
MAX_PARTS = 20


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

    def fit(self: Self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Cross-validate every candidate, and keep the chosen one as fitted on all the rows.

        Parameters
        ----------
        X, y
            As in `PiELasso.fit`.
        sample_weight : array-like of shape (n_samples,), optional
            Weights the fits and the scores.
        groups : array-like of shape (n_samples,), optional
            Passed to the splitter. If `cv` is a number, no group is split between folds.

        Returns
        -------
        self
        """
        name, grid, variants = type(self).__name__, self._grid(), self._variants()
        check_option("rule", self.rule, ("min", "1se"))
        progress = name if check_verbose(self.verbose) else None
        with self._unchanged_on_failure():
            read = self._read if self._loss_name() == "squared_error" else self._read_rows
            data = read(X, y, sample_weight)
            settings, *_ = map(self._settings, variants)  # Checks them all before any work.
            reader = self._reader(variants[0])
            weighted = sample_weight is not None
            splits, parts = self._divide(data, groups)
            whole, folds = self._folds(
                reader, data, splits, parts, weighted, settings, grid.n_penalties
            )
            repeats = count_repeats(splits) if splits else 1.0
            limits = self._limits(grid, data if isinstance(data, RowData) else whole, settings)
            plans = [self._plan(grid, whole, options) for options in variants]
            run_all = partial(parallel_map, n_jobs=self.n_jobs, progress=progress)
            candidates, scores, troubled = score_surface(
                plans, whole, folds, reader, limits, grid.alphas is None, repeats, run_all
            )
            self.cv_results_ = _tabulate(candidates, scores, repeats)
            guide = smoothed(self.cv_results_["mean_test_score"], candidates, grid)
            self.cv_results_["smoothed_test_score"] = guide
            top = self._choose(candidates)
            self._settle_on(candidates, self._by_rule[self.rule], data.dtype)
            self._note_scoring()
        self._check_units(data, plans[0].columns)
        if is_count(self.cv) and groups is None and self.random_state is None:
            watched = plans[0].strongest[:N_WATCHED]
            if isinstance(data, RowData):
                classes = class_numbers(data.targets) if is_classifier(self) else None
                check_rows(name, data, splits, watched, classes)
            else:
                check_moments(name, parts, watched)
        best = candidates[self.best_index_]
        others = (fit for c in candidates if c is not best for fit in c.model if not fit.converged)
        n_fits = len(candidates) * len(best.model) * (len(folds) + 1)
        warn_about_fits(name, [*best.model, *others, *troubled], settings, n_fits)
        warn_at_edge(name, candidates, self.cv_results_["mean_test_score"], top, grid)
        return self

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

    def _divide(self, data: Data, groups: Any) -> tuple[list[Split], list[MomentData]]:
        """The splits of rows in memory, or else the moments of each test set."""
        seed = check_seed(self.random_state)
        if not isinstance(data, RowData):
            return [], measure_chunked_parts(data, self.cv, self.scoring, groups, seed)
        y = self._decode(data.targets)
        return make_splits(data.X, y, data.weights, is_classifier(self), self.cv, groups, seed), []

    def _folds(
        self,
        reader: PlainModel,
        data: Any,
        splits: list[Split],
        parts: list[MomentData],
        weighted: bool,
        settings: Settings,
        n_fits: int,
    ) -> tuple[Data, list[Fold]]:
        """The whole data, prepared, and the folds."""
        if not isinstance(data, RowData):
            whole = MomentData.joined(parts).prepared(settings, n_fits)
            return whole, moment_folds(parts, as_r2=self.scoring == "r2")
        scorer = check_scorer(reader, self.scoring)
        shares_parts = data.prefers_moments(settings, n_fits) and len(splits) <= MAX_PARTS
        # The parts cannot tell repeated rows, whose number matters only to wide data.
        shares_parts = shares_parts and data.distinct_rows() > 2 * data.shape[1]
        if not (shares_parts and is_partition(splits, data.weights.size)):
            folds = [row_fold(reader, data, split, scorer, weighted) for split in splits]
            return self._weighted(data).prepared(settings, n_fits), folds
        parts = measure_parts(data, splits, self.n_jobs)
        folds = moment_folds(parts, as_r2=False)
        if scorer is not None:
            folds = [
                Fold(fold.train, row_fold(reader, data, split, scorer, weighted).held_out)
                for fold, split in zip(folds, splits, strict=True)
            ]
        return MomentData.joined(parts).prepared(settings, n_fits), folds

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
        self._by_size = {index: support_of(candidates[index].model) for index in indices}
        return best

    def summary(self, feature_names: Sequence[str] | None = None) -> Table:
        """The table of `PiELasso.summary` for the final model, with two more below it.

        `.more["rules"]` has the choice under each rule, and `.more["sizes"]` the best model of
        each size. Their scores are tuning scores, which flatter the chosen model.
        """
        table, names = super().summary(feature_names), self._all_names(feature_names)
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


def _change(before: NDArray[np.intp], after: NDArray[np.intp], names: NDArray[Any]) -> str:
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
