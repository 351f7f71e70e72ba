"""The rows with weight, as every refit sees them."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import Indices, Matrix, Vector
from .._checks import check_memory
from .._designs.data import RowData
from .._inputs.validation import check_labels_by_row
from .._inspection.rebuilding import Rebuilt

# A refit is dense, and its time grows with the cube of its columns.
MOST_COLUMNS = 2000
SHORTEN = "Shorten the model with max_features, or pool a factor's rare levels."


def effective_number(parts: Vector, counts: Vector) -> float:
    """How many equal cases would spread a sum as these rows do, which stand for `counts` each."""
    return float(1.0 / ((parts / parts.sum()) ** 2 @ (1.0 / counts))) if parts.any() else math.inf


def _members(numbers: Indices) -> Any:
    """A sparse matrix that adds up the rows of each number, from 0 on."""
    return sparse.csr_matrix((np.ones(numbers.size), (numbers, np.arange(numbers.size))))


class Sample:
    """The data of a fit without class weights, and its loss on them.

    Whole weights are `counts` of rows. With fractions or `groups` they may be exposures or sampling
    weights: each row then counts once, and their scale does not matter.
    """

    def __init__(self, fit: Rebuilt, groups: Any) -> None:
        assert isinstance(fit.data, RowData)
        self.data = fit.data
        self.rows = np.flatnonzero(self.data.weights)
        response = self.data.response.take(self.rows)
        self.targets = response.targets[0]
        self.are_counts = groups is None and not (response.weights % 1.0).any()
        self.counts = response.weights if self.are_counts else np.ones(self.rows.size)
        self.weights = response.weights / response.weights.sum()
        self.clusters = None
        if groups is not None:
            labels = check_labels_by_row("groups", groups, self.data.weights.size)
            self.clusters = _members(np.unique(labels[self.rows], return_inverse=True)[1])
        strata = np.zeros(self.rows.size) if response.strata is None else response.strata
        _, self._firsts, self._strata = np.unique(strata, return_index=True, return_inverse=True)
        self._by_stratum = _members(self._strata)

        settings, runner = fit.problems[0].settings, fit.problems[0].runner
        self.is_centred = settings.scaling.centred
        self.has_intercept = self.is_centred and settings.loss.needs_intercept
        self.reference, self.scale = runner.reference, runner.scale or 1.0
        response = response._replace(weights=self.weights)
        if settings.loss.is_quadratic:  # So that a huge mean costs no digits.
            centred = response.net_targets - runner.origin[:, None]
            self.loss = settings.loss.on(response._replace(targets=centred, offset=None))
        else:
            self.loss = settings.loss.on(response, origin=runner.origin)
        coef = np.ravel(fit.model.coef_)
        used = np.flatnonzero(coef)
        # The model's linear predictor, as `loss` measures it.
        self.predictor = self.values(used) @ coef[used] + (fit.model.intercept_ - runner.origin)

    def values(self, columns: Indices) -> Matrix:
        """Some columns of `X`, dense and in float64."""
        if columns.size > MOST_COLUMNS:
            raise ValueError(
                f"confidence_intervals refits at most {MOST_COLUMNS:,} columns, and this estimator "
                f"needs {columns.size:,}. {SHORTEN}"
            )
        request = f"A refit of {columns.size:,} columns on {self.rows.size:,} rows"
        # A refit holds about eight arrays of this size.
        check_memory(request, 8.0 * columns.size * self.rows.size, SHORTEN)
        values = self.data.X[:, columns][self.rows]
        return np.asarray(values.toarray() if sparse.issparse(values) else values, np.float64)

    def centred(self, values: Matrix, weights: Vector) -> Matrix:
        """The columns without what an intercept or the strata explain."""
        if self.is_centred:
            values = values - values[self._firsts[self._strata]]  # A constant becomes exactly 0.
            sums = self._by_stratum @ (weights[:, None] * values)
            totals = self._by_stratum @ weights[:, None]
            values -= (sums / np.where(totals > 0.0, totals, 1.0))[self._strata]
        return values

    def standardised(self, values: Matrix, weights: Vector) -> tuple[Matrix, Vector]:
        """The columns `centred` and scaled, and the scales."""
        values = self.centred(values, weights)
        scales = np.sqrt(weights @ values**2)
        scales[scales == 0.0] = 1.0
        return values / scales, scales
