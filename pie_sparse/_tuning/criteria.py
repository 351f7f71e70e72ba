"""Tuning least squares by an information criterion, without folds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from .._arrays import Vector
from .._checks import check_option, public
from .._inputs.features import Features
from .._inputs.problems import make_problems
from .._inputs.read import read_rows
from .._models.diagnostics import warn_about_fits, warn_about_units
from .._models.docs import documented
from .._models.regressors import LeastSquaresRegressor, PiELasso
from .._path.ends import tuning_limits
from .._problem.problem import Problem
from .._warnings import warn
from .base import TunedModel
from .candidates import Candidates
from .choice import allowed_by, sparsest_within, warn_at_edge
from .row_counts import REMEDY, mean_weight, warn_if_weights_are_shares
from .variants import Variant


@public
@documented
class PiELassoIC(LeastSquaresRegressor, TunedModel):
    """`PiELasso` with alpha and sigma chosen by an information criterion.

    For a model with `k` of `p` features, the criterion is `n * log(RSS / n)` plus `2 * k` (AIC),
    `k * log(n)` (BIC) or `k * log(n) + 2 * log(binomial(p, k))` (extended BIC). `n` is the sum
    of the sample weights. Several targets share one penalty, and their criteria add up, or with
    `shared_support` they share one variance. A group counts all its coefficients in `k`, or if it
    is smooth its effective degrees of freedom, and as one feature in the binomial.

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
        grid = self._grid()
        params = self._params()
        data, schema = read_rows(params, X, y, sample_weight)
        n = float(data.weights.sum())
        if n < 2.0:
            remedy = "" if sample_weight is None else f" {REMEDY}"
            raise ValueError(
                "PiELassoIC needs at least 2 rows, counted as the sum of sample_weight; got "
                f"n_samples={n:g}.{remedy}"
            )
        variant = Variant.of({}, grid, make_problems(params, schema, data, grid.n_penalties))
        problem = variant.problem
        warn_if_weights_are_shares(params.owner, mean_weight(schema, data, problem.design))
        criteria = Criteria(problem, schema.features, n)
        limits = tuning_limits(problem, grid.is_automatic, self.max_features)
        if grid.is_automatic and criteria.p >= n:
            limits = limits.at_most(criteria.largest)
        candidates = Candidates({variant: variant.paths.fit(variant.problems, limits)})

        reports = candidates.models.reports
        values = criteria.of(self.criterion, reports)
        results = {**candidates.columns, "criterion": values}
        sizes = results["n_features"]
        allowed = allowed_by(
            results, self.max_features, None, candidates.n_unpenalised, problem.loss
        )
        row = sparsest_within(-values, 0.0, sizes, allowed)
        self._settle_on(candidates, row, schema, data, ic_results_=results)

        warn_about_units(params, data, problem)
        warn_about_fits(params.owner, reports, problem.settings)
        # A rise of 1 in the criterion is noticeable, whatever its level.
        warn_at_edge(params.owner, candidates, values[row] - values - 100.0, row)
        strict = sizes[criteria.of("ebic", reports).argmin()]
        if criteria.p >= n and sizes[row] > 2 * strict + 1:
            warn(
                f"With more features than rows, criterion={self.criterion!r} keeps false ones: it "
                f"kept {sizes[row]} where the extended BIC keeps {strict}. Use criterion='ebic'."
            )
        return self


class Criteria:
    """The formulas of `PiELassoIC`'s docstring, for `n` rows and `p` columns that may enter."""

    def __init__(self, problem: Problem, features: Features, n: float) -> None:
        factors = problem.settings.structure.factors
        if factors is None:
            factors = np.ones(features.n_columns)
        self.n = n
        degrees = problem.design.column_df
        self.p = math.ceil(degrees[factors < np.inf].sum())
        self.n_features = np.unique(features.of_columns[factors < np.inf]).size
        self.width = problem.width
        self.largest = self.p  # The largest model that counts.
        if self.p >= n:
            self.largest = math.ceil(degrees[factors == 0.0].sum()) + int(n / math.log(max(n, 3.0)))

    def of(self, name: str, reports: Any) -> Vector:
        """Each candidate's criterion, added up over the problems. Past `largest` it is infinite."""
        n, width = self.n, self.width
        # The mean squared error and the number of coefficients, for one of a problem's targets.
        errors = 2.0 * reports["loss"] / width
        sizes = reports["n_coefficients"] / width
        # Below this the errors are the solvers' tolerance, and their logarithm is noise.
        errors = np.maximum(errors, np.maximum(1e-12 * errors.max(axis=0), np.finfo(float).tiny))
        kept, total = reports["n_features"], self.n_features
        log_subsets = gammaln(total + 1) - gammaln(kept + 1) - gammaln(total - kept + 1)
        costs = {"aic": 2.0 * width * sizes, "bic": math.log(n * width) * width * sizes}
        costs["ebic"] = costs["bic"] + 2.0 * log_subsets
        if 2 * self.p <= n:
            return (n * width * np.log(errors) + costs[name]).sum(axis=1)
        # If the given alphas leave no model that is small enough, the smallest ones count.
        largest = max(self.largest, sizes.max(axis=1).min())
        barrier = np.where(sizes > largest + 1e-6, np.inf, 0.0)
        spare = np.maximum(n - sizes, 1.0)
        extended = n * width * np.log(errors) + costs["ebic"] * n / spare + barrier
        if name == "ebic":
            return extended.sum(axis=1)
        variances = np.take_along_axis(errors * n / spare, extended.argmin(axis=0)[None], axis=0)
        return (n * width * errors / variances + costs[name] + barrier).sum(axis=1)
