"""Minus Cox's log partial likelihood. The targets are the times and the events."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from .._checks import check_option
from .._designs.response import Response
from .._kernels.compile import Matrix, Vector
from .._kernels.risk_sets import count_pairs, fill_risk_means, partial_likelihood
from .loss import Loss


class RiskSets:
    """The rows with weight, as the kernels take them."""

    def __init__(self, response: Response) -> None:
        (times, events), weights = response.targets, response.weights
        strata = np.zeros(times.size, np.intp) if response.strata is None else response.strata
        rows = np.flatnonzero(weights > 0.0)
        self.order = rows[np.lexsort((-times[rows], strata[rows]))]
        self.times, self.strata = times[self.order], strata[self.order]
        self.weights, self.events = weights[self.order], events[self.order]
        changes = np.diff(self.strata, prepend=-1) != 0
        self.starts = np.flatnonzero(changes | (np.diff(self.times, prepend=np.nan) != 0.0))
        self.ends = np.append(self.starts[1:], rows.size)
        self.opens = changes[self.starts].astype(np.intp)

    def concordance(self, risks: Vector) -> float:
        """Harrell's C within the strata. Risks within rounding of each other tie."""
        risks = risks[self.order]
        order, ranks = np.lexsort((risks, self.strata)), np.empty(risks.size, np.intp)
        rises = np.diff(risks[order], prepend=-np.inf) > 1e-14 * np.abs(risks).max()
        ranks[order] = np.cumsum(rises | (np.diff(self.strata[order], prepend=-1) != 0))
        concordant, comparable = count_pairs(
            ranks, self.weights, self.events, self.ends, self.opens
        )
        if not comparable > 1e-14 * self.weights.sum() ** 2:
            raise ValueError(
                "y has no event that another row outlives, so there is no concordance."
            )
        return concordant / comparable


class Cox(Loss):
    task, parameters, ratio = "survival", ("ties",), "hazard_ratio"
    separates_rows, joins_targets, needs_intercept = False, True, False
    ridge_share, score_factor, has_dispersion = 1e-4, 1.0, False

    def __init__(self, ties: Any = "breslow") -> None:
        self.efron = check_option("ties", ties, ("breslow", "efron")) == "efron"

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Cox":
        own = super().on(response)
        sets = own._sets = RiskSets(response)
        own._observed, own._z = response.weights * response.targets[1], None
        # The loss if only each time's own events were at risk.
        masses = np.add.reduceat(sets.weights * sets.events, sets.starts)
        counts = np.add.reduceat(sets.events, sets.starts)[masses > 0.0] if self.efron else 1.0
        masses = masses[masses > 0.0]
        own._least = float(masses @ (np.log(masses / counts) + gammaln(counts + 1.0) / counts))
        own._n_terms = int(np.sum(counts)) if self.efron else masses.size
        return own

    _sets: RiskSets
    _observed: Vector
    _z: Matrix | None
    _n_terms: int
    _least: float

    def _visit(self, z: Matrix) -> None:
        if z is not self._z:
            sets, size = self._sets, self._sets.order.size
            self._z, self._risks, self._ties = z, np.empty(size), np.empty((sets.ends.size, 4))
            expected, self._expected = np.empty(size), np.zeros(z.shape)
            rows = self._shifted(z)[0, sets.order], sets.weights, sets.events, sets.ends, sets.opens
            self._value = partial_likelihood(*rows, self.efron, self._risks, expected, self._ties)
            self._expected[0, sets.order] = np.maximum(expected, 0.0)

    def value(self, z: Matrix) -> float:
        self._visit(z)
        return self._value - self._least

    def left_out(self, total_weight: float) -> float:
        return self._least + float(self._observed.sum() * np.log(total_weight))

    def gradient(self, z: Matrix) -> Matrix:
        self._visit(z)
        return self._expected - self._observed

    def curvature(self, z: Matrix) -> Matrix:
        self._visit(z)
        return self._expected.copy()

    def coupling(self, z: Matrix, columns: Matrix | None) -> Matrix | None:
        if columns is None:
            return None
        self._visit(z)
        sets, means = self._sets, np.empty((self._n_terms, columns.shape[1]))
        rows = sets.order, sets.weights, sets.events, sets.ends
        fill_risk_means(columns, *rows, self.efron, self._risks, self._ties, means)
        return means

    def held_out(self, z: Matrix) -> Vector:
        return np.array([self.value(each) for each in z])

    def baseline(self, z: Matrix) -> Matrix:
        """For each time with an event: its stratum, the time, and the log of the hazard at z =
        0."""
        self._visit(z)
        has_event = self._ties[:, 1] > 0.0
        rows, (units, hazards) = self._sets.starts[has_event], self._ties[has_event, :2].T
        return np.array([self._sets.strata[rows], self._sets.times[rows], np.log(hazards) - units])[
            :, ::-1
        ]

    def width(self, n_targets: int) -> int:
        return 1

    def scale(self, null_loss: float, reference: float) -> float:
        return super().scale(max(null_loss, 1e-6 * reference), reference)

    def informative(self, y: Matrix) -> Any:
        return y[1] > 0.0

    def recedes(self, directions: Matrix, output: int, has_intercept: bool) -> Any:
        """Where each event has the highest value in its risk set, and some row there a lower
        one."""
        sets, values = self._sets, directions[:, self._sets.order]
        spread = np.ptp(values, axis=1, keepdims=True)
        last, is_event = np.repeat(sets.ends - 1, sets.ends - sets.starts), sets.events > 0.0
        shortfalls = []
        for own in (values, -values):
            own = own + 2.0 * spread * sets.strata  # No stratum then sees an earlier one's values.
            gaps = np.maximum.accumulate(own, axis=1)[:, last[is_event]] - own[:, is_event]
            shortfalls.append((gaps > 1e-9 * spread).any(axis=1))
        return ~shortfalls[0] & shortfalls[1]
