"""Tuning least squares by an information criterion, without folds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from .._arrays import Matrix, Vector
from .._checks import check_option, public
from .._inputs.problems import check_verbose
from .._models.diagnostics import warn, warn_about_fits
from .._models.docs import documented
from .._models.regressors import LeastSquaresRegressor, PiELasso
from .base import Candidate, TunedModel, describe
from .choice import allowed_by, sparsest_within, warn_at_edge
from .variants import Variant


@public
@documented
class PiELassoIC(LeastSquaresRegressor, TunedModel):
    """`PiELasso` with alpha and sigma chosen by an information criterion.

    For a model with `k` of `p` features, the criterion is `n * log(RSS / n)` plus `2 * k` (AIC),
    `k * log(n)` (BIC) or `k * log(n) + 2 * log(binomial(p, k))` (extended BIC). `n` is the sum
    of the sample weights. Several targets share one penalty, and their criteria add up, or with
    `shared_support` they share one variance. A group counts all its coefficients in `k`, and as one
    feature in the binomial.

    With `p > n / 2` a large model can drive `log(RSS)` far down by fitting noise. Then the extended
    BIC's penalty is multiplied by `n / (n - k)`, and AIC and BIC use `RSS / variance`, with the
    noise variance of the extended BIC's choice. With `p >= n`, only models with up to `n / log(n)`
    features count.

    Parameters
    ----------
    criterion : {"ebic", "bic", "aic"}
        Only the extended BIC allows for the search among many features.
    $grid
    $options
    $outputs
    verbose : int
        Above 0, print each round's objective and residual.

    Attributes
    ----------
    $tuned_attributes
    ic_results_ : dict of columns
        Each candidate's parameters, `concavity`, `threshold`, `n_features`, `n_deviations` and
        `criterion`.
    $attributes
    """

    criterion: str
    verbose: int
    _plain = PiELasso

    def __init__(
        self,
        *,
        criterion: str = "ebic",
        alphas: int | ArrayLike = 100,
        eps: float | None = None,
        sigmas: ArrayLike | None = None,
        concavities: ArrayLike | None = None,
        max_features: int | None = None,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "PiELassoIC":
        """Fit every candidate and keep the best. The arguments are those of `PiELasso.fit`."""
        check_option("criterion", self.criterion, ("ebic", "bic", "aic"))
        grid, verbose = self._grid(), check_verbose(self.verbose)
        with self._unchanged_on_failure():
            data = self._read_rows(X, y, sample_weight)
            n = float(data.weights.sum())
            if n < 2.0:
                raise ValueError(
                    f"PiELassoIC needs at least 2 rows, counted as the sum of sample_weight; got "
                    f"n_samples={n:g}."
                )
            plan = self._plan(Variant({}, grid), data, verbose=verbose)
            problem, settings = plan.problem, plan.problem.settings
            factors = settings.structure.factors
            factors = np.ones(data.n_features) if factors is None else factors
            n_free = int(np.count_nonzero(factors == 0.0))
            p = int(np.count_nonzero(factors < np.inf))
            largest = n_free + int(n / math.log(max(n, 3.0))) if p >= n else p
            limits = self._limits(grid, problem)
            if grid.alphas is None:
                limits = replace(limits, n_features=min(limits.n_features, largest))
            candidates = plan.candidates(plan.paths.fit(plan.problems, limits))
            groups = np.arange(data.n_features) if self._groups is None else self._groups
            fits = _Errors.of(candidates, np.unique(groups[factors < np.inf]).size, n, p, largest)
            values = fits.criteria(self.criterion)
            self.ic_results_ = {**describe(candidates), "criterion": values}
            kept = self.ic_results_["n_features"]
            index = sparsest_within(
                -values, 0.0, kept, allowed_by(self.ic_results_, self.max_features, None)
            )
            self._settle_on(candidates, index, data)
        self._check_units(data, problem)
        warn_about_fits("PiELassoIC", candidates[0].fits.reports, settings)
        # A rise of 1 in the criterion is noticeable, whatever its level.
        warn_at_edge("PiELassoIC", candidates, values[index] - values - 100.0, index)
        strict = kept[fits.criteria("ebic").argmin()]
        if p >= n and kept[index] > 2 * strict + 1:
            warn(
                f"With more features than rows, criterion={self.criterion!r} keeps false ones: it "
                f"kept {kept[index]} where the extended BIC keeps {strict}. Use criterion='ebic'."
            )
        return self


class _Errors(NamedTuple):
    """Each matrix has a row for each candidate, and a column for each problem."""

    errors: (
        Matrix  # The mean squared error, and the coefficients, for one of the problem's targets.
    )
    sizes: Matrix
    subsets: Matrix  # The logarithm of the number of ways to choose so many features.
    width: int
    n: float
    p: int
    largest: float

    @classmethod
    def of(
        cls,
        candidates: Sequence[Candidate],
        n_groups: int,
        n: float,
        p: int,
        largest: int,
    ) -> "_Errors":
        width = candidates[0].plan.problem.width
        reports = candidates[0].fits.reports
        errors, sizes = 2.0 * reports["loss"] / width, reports["n_coefficients"] / width
        chosen = reports["n_features"]
        # Below this the errors are the solvers' tolerance, and their logarithm is noise.
        errors = np.maximum(errors, np.maximum(1e-12 * errors.max(axis=0), np.finfo(float).tiny))
        subsets = gammaln(n_groups + 1) - gammaln(chosen + 1) - gammaln(n_groups - chosen + 1)
        # If the given alphas leave no model within the bound, the smallest ones count.
        return cls(errors, sizes, subsets, width, n, p, max(largest, sizes.max(axis=1).min()))

    def criteria(self, name: str) -> Vector:
        """Infinite past `largest`."""
        errors, sizes, subsets, width, n, p, largest = self
        costs = {"aic": 2.0 * width * sizes, "bic": math.log(n * width) * width * sizes}
        costs["ebic"] = costs["bic"] + 2.0 * subsets
        if 2 * p <= n:
            return (n * width * np.log(errors) + costs[name]).sum(axis=1)
        barrier, spare = np.where(sizes > largest + 1e-6, np.inf, 0.0), np.maximum(n - sizes, 1.0)
        extended = n * width * np.log(errors) + costs["ebic"] * n / spare + barrier
        if name == "ebic":
            return extended.sum(axis=1)
        variances = np.take_along_axis(errors * n / spare, extended.argmin(axis=0)[None], axis=0)
        return (n * width * errors / variances + costs[name] + barrier).sum(axis=1)
