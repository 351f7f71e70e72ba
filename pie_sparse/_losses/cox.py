"""Minus Cox's log partial likelihood. The targets are the times and the events."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from .._arrays import Matrix, RowIndices, Vector
from .._checks import check_option
from .._compiler.elementary import exp, log
from .._compiler.functions import inlined, kernel, vectorised
from .._compiler.structs import entry
from .._compiler.vectors import unsigned
from .._designs.design import Response
from .loss import Loss
from .orderings import Orderings
from .risk_sets import RiskSets


class Cox(Loss):
    """Each event adds a term: its mass times the logarithm of the total risk at its time.

    The vectors are in the order of `RiskSets`. Risks are in units of the largest risk so far in
    that order, so nothing overflows.
    """

    task = "survival"
    parameters = ("ties",)
    ratio = "hazard_ratio"
    is_row_wise = False
    joins_targets = True
    needs_intercept = False
    ridge_share = 1e-4
    score_factor = 1.0
    has_dispersion = False
    omits_constant = True
    evaluated_fields = (
        *Loss.evaluated_fields,
        "units",
        "rescales",
        "risks",
        "hazards",
        "term_curvatures",
    )

    sets: RiskSets
    order: RowIndices
    firsts: RowIndices  # The first and last rows of each row's tie.
    lasts: RowIndices
    opens_stratum: Vector  # Whether the row is the first of its stratum.
    sorted_weights: Vector
    events: Vector
    masses: Vector  # The weight of each row's term, which is 0 without an event.
    is_efron: bool
    efron_shares: Vector  # The share of its tie's events that Efron's rule drops from each term.
    least_loss: float  # The loss if only each time's own events were at risk.

    units: Vector  # The logarithm of each row's unit of risk.
    rescales: Vector  # The previous row's unit over this row's; 0 where a stratum begins.
    risks: Vector
    hazards: Vector  # Each term's mass over its total risk.
    term_curvatures: Vector  # Each term's mass over the square of its total risk.
    sums: Matrix  # Scratch space, as is `values`.
    values: Vector

    def __init__(self, ties: Any = "breslow") -> None:
        self.is_efron = check_option("ties", ties, ("breslow", "efron")) == "efron"

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Cox":
        loss = super().on(response)
        sets = RiskSets(response)
        loss.sets = sets
        loss.order = sets.order.astype(np.uint32)
        loss.sorted_weights = sets.weights
        loss.events = sets.events
        ties = np.arange(sets.starts.size).repeat(sets.ends - sets.starts)
        loss.firsts = sets.starts[ties].astype(np.uint32)
        loss.lasts = (sets.ends[ties] - 1).astype(np.uint32)
        loss.opens_stratum = 1.0 * (np.diff(sets.strata, prepend=-1) != 0)
        loss.masses = sets.weights * sets.events
        masses = np.bincount(ties, loss.masses)
        counts = np.ones(sets.starts.size)
        if self.is_efron:
            counts = np.maximum(np.bincount(ties, sets.events), 1.0)
            earlier = sets.events.cumsum() - sets.events
            loss.efron_shares = sets.events * (earlier - earlier[loss.firsts]) / counts[ties]
            loss.masses = sets.events * (masses / counts)[ties]
        masses, counts = masses[masses > 0.0], counts[masses > 0.0]
        loss.least_loss = masses @ (np.log(masses / counts) + gammaln(counts + 1.0) / counts)
        vectors = np.zeros((8, sets.order.size))
        loss.units, loss.rescales, loss.risks, loss.hazards = vectors[:4]
        loss.term_curvatures, loss.values = vectors[4:6]
        loss.sums = vectors[6:]
        return loss

    @vectorised
    def sum_over_rows(self) -> None:
        """Replace `values` by their sum over each term's rows at risk."""
        values = self.values
        sums = self.sums
        total = 0.0
        for i in range(values.size):
            total = total * self.rescales[i] + values[i]
            sums[0, i] = total
        if self.is_efron:
            for i in range(values.size):
                total = (total if self.firsts[i] < i else 0.0) + self.events[i] * values[i]
                sums[1, i] = total
        for i in range(values.size):
            values[i] = sums[0, self.lasts[i]]
        if self.is_efron:
            for i in range(values.size):
                values[i] -= self.efron_shares[i] * sums[1, self.lasts[i]]

    @vectorised
    def _sum_over_terms(self) -> None:
        """Replace `values` by their sum over the terms in which each row is at risk."""
        values = self.values
        sums = self.sums
        total = 0.0
        for k in range(values.size):
            row = unsigned(values.size - 1 - k)
            sums[0, row] = total = total + values[row]
            total *= self.rescales[row]
        if self.is_efron:
            for i in range(values.size - 1, -1, -1):
                total = (total if self.lasts[i] > i else 0.0) + self.efron_shares[i] * values[i]
                sums[1, i] = total
        for i in range(values.size):
            values[i] = sums[0, self.firsts[i]]
        if self.is_efron:
            for i in range(values.size):
                values[i] -= self.events[i] * sums[1, self.firsts[i]]

    @entry
    def evaluate(self, z: Matrix) -> float:
        values = self.values
        units = self.units
        size = self.order.size
        unit = loss = 0.0
        for i in range(size):
            values[i] = z[0, self.order[i]] + self.offset[self.order[i]]
            self.sums[0, i] = unit = values[i] if self.opens_stratum[i] else max(unit, values[i])
        for i in range(size):
            units[i] = self.sums[0, self.lasts[i]]
            self.rescales[i] = 1.0 - self.opens_stratum[i]
            if self.rescales[i] and units[i] != units[i - 1]:
                self.rescales[i] = math.exp(units[i - 1] - units[i])
        for i in range(size):
            gap = values[i] - units[i]
            values[i] = self.risks[i] = self.sorted_weights[i] * exp(gap)
            loss -= self.sorted_weights[i] * self.events[i] * gap
        self.sum_over_rows()
        for i in range(size):
            loss += self.masses[i] * log(values[i])
            inverse = 1.0 / values[i]
            values[i] = self.hazards[i] = self.masses[i] * inverse
            self.term_curvatures[i] = values[i] * inverse
        self._sum_over_terms()
        for i in range(size):
            expected = max(self.risks[i] * values[i], 0.0)
            self.curvature[0, self.order[i]] = expected
            self.gradient[0, self.order[i]] = expected - self.sorted_weights[i] * self.events[i]
        return loss - self.least_loss

    @inlined
    def damp_coupling(self, kept: float) -> None:
        for i in range(self.order.size):
            self.term_curvatures[i] *= kept

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        for i in range(self.order.size):
            self.values[i] = self.risks[i] * column[self.order[i]]
        self.sum_over_rows()
        for i in range(self.order.size):
            self.values[i] *= self.term_curvatures[i]
        self._sum_over_terms()
        for i in range(self.order.size):
            out[self.order[i]] -= self.risks[i] * self.values[i]

    def row_scores(self, column: Vector) -> Vector:
        """Minus the score residuals. A tie's events share the mean of its terms' risk sets."""
        self.values[:] = self.risks * column[self.order]
        _sum_over_rows(self)
        totals = np.bincount(self.firsts, self.hazards * self.values)[self.firsts]
        masses = np.bincount(self.firsts, self.masses)[self.firsts]
        means = totals / np.where(masses > 0.0, masses, 1.0)
        scores = np.empty(column.size)
        self.multiply(column, 0, 0, scores)
        scores[self.order] -= self.sorted_weights * self.events * (column[self.order] - means)
        return scores

    def omitted_constant(self, total_weight: float) -> float:
        return float(self.least_loss + self.masses.sum() * np.log(total_weight))

    def baseline(self, z: Matrix) -> Matrix:
        """The baseline hazard, in three rows: each event time's stratum, time and log hazard."""
        self.evaluate(np.ascontiguousarray(z, float))
        sets = self.sets
        hazards = np.add.reduceat(self.hazards, sets.starts)
        rows = sets.starts[hazards > 0.0]
        logs = np.log(hazards[hazards > 0.0]) - self.units[rows]
        return np.array([sets.strata[rows], sets.times[rows], logs])[:, ::-1]

    def width(self, n_targets: int) -> int:
        return 1

    def scale(self, null_loss: float, reference: float) -> float:
        return super().scale(max(null_loss, 1e-6 * reference), reference)

    def informative(self, y: Matrix) -> Any:
        return y[1] > 0.0

    def orderings(self, output: int) -> Orderings:
        """Each event must be highest in its risk set. The pairs chain each row to one event."""
        sets = self.sets
        events = np.flatnonzero(sets.events)
        leaders = events[np.unique(self.firsts[events], return_index=True)[1]]  # One for each tie.
        rows = np.arange(sets.order.size)
        # A row follows the leader of the last time at which it is at risk, and a leader the next.
        positions = leaders.searchsorted(self.firsts)
        positions[leaders] += 1
        rows = rows[positions < leaders.size]
        higher = leaders[positions[rows]]
        is_tie = (sets.events[rows] > 0.0) & (self.firsts[rows] == self.firsts[higher])
        pairs = Orderings(sets.order[higher], sets.order[rows], is_tie)
        return pairs.take(sets.strata[rows] == sets.strata[higher])


@kernel
def _sum_over_rows(loss: Cox) -> None:
    loss.sum_over_rows()
