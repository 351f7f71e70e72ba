"""Minus Cox's log partial likelihood. The targets are the times and the events."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from .._arrays import Matrix, RowIndices, Vector
from .._checks import check_option
from .._compiler.elementary import exp, log
from .._compiler.functions import inlined, vectorised
from .._compiler.structs import entry
from .._compiler.vectors import unsigned
from .._designs.design import Response
from .loss import Loss
from .risk_sets import RiskSets


class Cox(Loss):
    """Each event adds a term: its mass times the logarithm of the risk that is left at its time.

    The vectors here are in the order of the risk sets. Sums are in units of the largest risk so
    far, so nothing overflows.
    """

    task, parameters, ratio = "survival", ("ties",), "hazard_ratio"
    separates_rows, joins_targets, needs_intercept = False, True, False
    ridge_share, score_factor, has_dispersion = 1e-4, 1.0, False
    outputs = (*Loss.outputs, "units", "rescales", "risks", "hazards", "couplings")

    sets: RiskSets
    order: RowIndices
    firsts: RowIndices  # Of each row's tie.
    lasts: RowIndices
    is_opening: Vector  # Whether the row is the first of its stratum.
    sorted_weights: Vector
    events: Vector
    masses: Vector
    is_efron: bool
    spared: Vector  # The share of its tie's events that Efron's rule takes out of a term's risk.
    least: float  # The loss if only each time's own events were at risk.

    units: Vector  # Their logarithms.
    rescales: Vector  # From the row before's unit to this row's; 0 where a stratum begins.
    risks: Vector
    hazards: Vector  # Each term's mass over its risk,
    couplings: Vector  # and over the square of its risk.
    sums: Matrix
    values: Vector

    def __init__(self, ties: Any = "breslow") -> None:
        self.is_efron = check_option("ties", ties, ("breslow", "efron")) == "efron"

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Cox":
        own, sets = super().on(response), RiskSets(response)
        own.sets, own.order = sets, sets.order.astype(np.uint32)
        own.sorted_weights, own.events = sets.weights, sets.events
        ties = np.arange(sets.starts.size).repeat(sets.ends - sets.starts)
        own.firsts, own.lasts = np.array([sets.starts[ties], sets.ends[ties] - 1], np.uint32)
        own.is_opening = 1.0 * (np.diff(sets.strata, prepend=-1) != 0)
        own.masses = sets.weights * sets.events
        masses, counts = np.bincount(ties, own.masses), np.ones(sets.starts.size)
        if self.is_efron:
            counts, earlier = np.maximum(np.bincount(ties, sets.events), 1.0), sets.events.cumsum()
            earlier -= sets.events
            own.spared = sets.events * (earlier - earlier[own.firsts]) / counts[ties]
            own.masses = sets.events * (masses / counts)[ties]
        masses, counts = masses[masses > 0.0], counts[masses > 0.0]
        own.least = masses @ (np.log(masses / counts) + gammaln(counts + 1.0) / counts)
        vectors = np.zeros((8, sets.order.size))
        own.units, own.rescales, own.risks, own.hazards, own.couplings, own.values = vectors[:6]
        own.sums = vectors[6:]
        return own

    @vectorised
    def _sum_over_rows(self) -> None:
        """Replace `values` by their sum over each term's rows at risk."""
        values, sums, total = self.values, self.sums, 0.0
        for i in range(values.size):
            total = total * self.rescales[i] + values[i]
            sums[0, i] = total
        for i in range(values.size if self.is_efron else 0):
            total = (total if self.firsts[i] < i else 0.0) + self.events[i] * values[i]
            sums[1, i] = total
        for i in range(values.size):
            values[i] = sums[0, self.lasts[i]]
        for i in range(values.size if self.is_efron else 0):
            values[i] -= self.spared[i] * sums[1, self.lasts[i]]

    @vectorised
    def _sum_over_terms(self) -> None:
        """Replace `values` by their sum over the terms in which each row is at risk."""
        values, sums, total = self.values, self.sums, 0.0
        for k in range(values.size):
            row = unsigned(values.size - 1 - k)
            sums[0, row] = total = total + values[row]
            total *= self.rescales[row]
        for i in range(values.size - 1 if self.is_efron else -1, -1, -1):
            total = (total if self.lasts[i] > i else 0.0) + self.spared[i] * values[i]
            sums[1, i] = total
        for i in range(values.size):
            values[i] = sums[0, self.firsts[i]]
        for i in range(values.size if self.is_efron else 0):
            values[i] -= self.events[i] * sums[1, self.firsts[i]]

    @entry
    def evaluate(self, z: Matrix) -> float:
        values, units, size = self.values, self.units, self.order.size
        unit = loss = 0.0
        for i in range(size):
            values[i] = z[0, self.order[i]] + self.offset[self.order[i]]
            self.sums[0, i] = unit = values[i] if self.is_opening[i] else max(unit, values[i])
        for i in range(size):
            units[i] = self.sums[0, self.lasts[i]]
            self.rescales[i] = 1.0 - self.is_opening[i]
            if self.rescales[i] and units[i] != units[i - 1]:
                self.rescales[i] = math.exp(units[i - 1] - units[i])
        for i in range(size):
            gap = values[i] - units[i]
            values[i] = self.risks[i] = self.sorted_weights[i] * exp(gap)
            loss -= self.sorted_weights[i] * self.events[i] * gap
        self._sum_over_rows()
        for i in range(size):
            loss += self.masses[i] * log(values[i])
            inverse = 1.0 / values[i]
            values[i] = self.hazards[i] = self.masses[i] * inverse
            self.couplings[i] = values[i] * inverse
        self._sum_over_terms()
        for i in range(size):
            expected = max(self.risks[i] * values[i], 0.0)
            self.curvature[0, self.order[i]] = expected
            self.gradient[0, self.order[i]] = expected - self.sorted_weights[i] * self.events[i]
        return loss - self.least

    @inlined
    def damp_coupling(self, kept: float) -> None:
        for i in range(self.order.size):
            self.couplings[i] *= kept

    @inlined
    def subtract_coupling(self, column: Vector, output: int, other: int, out: Vector) -> None:
        for i in range(self.order.size):
            self.values[i] = self.risks[i] * column[self.order[i]]
        self._sum_over_rows()
        for i in range(self.order.size):
            self.values[i] *= self.couplings[i]
        self._sum_over_terms()
        for i in range(self.order.size):
            out[self.order[i]] -= self.risks[i] * self.values[i]

    def left_out(self, total_weight: float) -> float:
        return float(self.least + self.masses.sum() * np.log(total_weight))

    def baseline(self, z: Matrix) -> Matrix:
        """For each time with an event: its stratum, the time, and the log hazard at z = 0."""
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

    def separates(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """Where each event has the highest value in its risk set, and some row there a lower
        one."""
        sets, values = self.sets, directions[:, self.sets.order]
        spread = np.ptp(values, axis=1, keepdims=True)
        last, is_event = np.repeat(sets.ends - 1, sets.ends - sets.starts), sets.events > 0.0
        shortfalls = []
        for own in (values, -values):
            own = own + 2.0 * spread * sets.strata  # No stratum then sees an earlier one's values.
            gaps = np.maximum.accumulate(own, axis=1)[:, last[is_event]] - own[:, is_event]
            shortfalls.append((gaps > 1e-9 * spread).any(axis=1))
        return ~shortfalls[0] & shortfalls[1]
