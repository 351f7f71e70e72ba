"""Survival data in the order of their risk sets, and Harrell's concordance."""

import numpy as np

from .._arrays import Indices, Vector
from .._compiler.functions import kernel
from .._designs.design import Response


@kernel
def _count_pairs(
    ranks: Indices, weights: Vector, events: Vector, ends: Indices, opens: Indices, out: Vector
) -> tuple[float, float]:
    """Return the weight of the concordant pairs, and that of all comparable pairs.

    A pair that is tied in risk is half concordant. `ranks` numbers the risks from 1, and rises from
    one stratum to the next. `out` is zeroed scratch space.
    """
    tree = out  # A Fenwick tree of the weights of the rows that outlive the current events.
    concordant = comparable = seen = earlier = 0.0
    start = 0
    for tie in range(ends.size):
        earlier = seen if opens[tie] else earlier
        # A row that is censored at an event's time outlives it. So first insert the censored rows,
        # then count the events' pairs, and then insert the events.
        for turn in range(3):
            for i in range(start, ends[tie]):
                if turn == 1 and events[i]:
                    below = 0.0
                    for last in range(ranks[i] - 1, ranks[i] + 1):
                        at = last
                        while at > 0:
                            below += 0.5 * tree[at]
                            at -= at & -at
                    concordant += weights[i] * (below - earlier)
                    comparable += weights[i] * (seen - earlier)
                elif turn == 2 * events[i]:
                    at = ranks[i]
                    seen += weights[i]
                    while at < tree.size:
                        tree[at] += weights[i]
                        at += at & -at
        start = ends[tie]
    return concordant, comparable


class RiskSets:
    """The rows with weight, sorted by stratum and then latest first.

    A *tie* is the rows of one stratum and time. `starts` and `ends` delimit the ties, and `opens`
    marks the first tie of each stratum.
    """

    def __init__(self, response: Response) -> None:
        times, events = response.targets
        weights = response.weights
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
        order = np.lexsort((risks, self.strata))
        ranks = np.empty(risks.size, np.intp)
        rises = np.diff(risks[order], prepend=-np.inf) > 1e-14 * np.abs(risks).max()
        ranks[order] = np.cumsum(rises | (np.diff(self.strata[order], prepend=-1) != 0))
        concordant, comparable = _count_pairs(
            ranks, self.weights, self.events, self.ends, self.opens, np.zeros(ranks.size + 1)
        )
        if not comparable > 1e-14 * self.weights.sum() ** 2:
            raise ValueError(
                "y has no event that another row outlives, so there is no concordance."
            )
        return concordant / comparable
