"""Least squares with some of each column's curvature shifted from the quadratic to its penalty.

The quadratic must stay convex. The more the shift, the closer the penalty is to its convex
envelope.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import eigvalsh, lapack, solve

from ..._arrays import Matrix, Vector
from .envelope import descend_envelopes, fill_knees

# Multiplications in one call of the kernel, so that the clock and Ctrl-C are seen in between.
WORK_PER_CALL = 2e8
# Newton steps on the shifts, and the most columns for which one takes well under a second.
REBALANCINGS, MOST_REBALANCED = 16, 1500


def least_eigenvalue(gram: Matrix, diagonal: Vector) -> float:
    """The largest multiple of this diagonal that leaves the matrix convex when subtracted."""
    roots = np.sqrt(diagonal)
    return eigvalsh(gram / roots / roots[:, None], subset_by_index=(0, 0))[0] if roots.size else 1.0


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Of `constant - linear @ w + w @ gram @ w / 2` plus the penalty."""

    gram: Matrix
    linear: Vector
    constant: float
    slopes: Vector
    sigma: float
    shifts: Vector

    @cached_property
    def _quadratic(self) -> Matrix:
        return self.gram - np.diag(self.shifts)

    def solve(
        self, lower: Vector, upper: Vector, coef: Vector, enough: float, precision: float
    ) -> tuple[float, int, float]:
        """`descend_envelopes` from `coef`, in place, for a bounded time."""
        work = 1 + coef.size * (50 + np.count_nonzero(coef))
        problem = self._quadratic, self.linear, self.shifts, self.slopes, self.sigma
        stop = enough - self.constant, precision, int(np.clip(WORK_PER_CALL / work, 4, 2000))
        scratch = np.zeros((coef.size, 2, 4)), np.zeros(coef.size)
        bound, worst, split = descend_envelopes(*problem, lower, upper, *stop, coef, *scratch)
        return bound + self.constant, worst, split

    def _newton_step(self, coef: Vector, gap: float) -> Vector:
        """On the bound plus a logarithmic barrier, whose weight falls with the gap."""
        shifts, knees, barrier = self.shifts, np.empty(coef.size), 3.0 * gap / coef.size
        fill_knees(shifts, self.slopes, self.sigma, knees)
        gains = 0.5 * np.maximum(knees - np.abs(coef), 0.0) * np.abs(coef)
        inverse = solve(self._quadratic, np.eye(coef.size), assume_a="pos") * np.sqrt(shifts)
        inverse *= np.sqrt(shifts)[:, None]
        bends = barrier * inverse**2
        bends.flat[:: coef.size + 1] += barrier + 0.2 * shifts * (
            gains + 0.5 * coef**2 * (gains > 0.0)
        )
        slopes = gains * shifts + barrier * (1.0 - inverse.diagonal())
        return shifts * np.maximum(solve(bends, slopes, assume_a="pos"), -0.5)

    def rebalanced(
        self, lower: Vector, upper: Vector, enough: float, precision: float, deadline: float
    ) -> "Relaxation":
        """With the shifts moved to the columns where they raise the bound the most."""
        if not 0 < self.shifts.size <= MOST_REBALANCED:
            return self
        best, highest, coef = self, -math.inf, np.zeros(self.shifts.size)
        # A shift beyond the penalty's own concavity gains nothing.
        needed = np.maximum(self.slopes / self.sigma, 1e-3 * self.shifts)
        trial = replace(self, shifts=np.minimum(0.5 * self.shifts, needed))
        for _ in range(REBALANCINGS):
            bound = trial.solve(lower, upper, coef, math.inf, precision)[0]
            if bound > highest:
                best, highest = trial, bound
            if bound >= enough or time.monotonic() > deadline:
                break
            step = trial._newton_step(coef, enough + precision - bound)
            while lapack.dpotrf(trial._quadratic - np.diag(1.3 * step))[1]:
                step *= 0.5
            trial = replace(trial, shifts=trial.shifts + step)
        return replace(best, shifts=0.999 * least_eigenvalue(self.gram, best.shifts) * best.shifts)
