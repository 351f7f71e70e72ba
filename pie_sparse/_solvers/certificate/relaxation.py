"""Least squares with some of each column's curvature shifted from the quadratic to its penalty.

The quadratic must stay convex. The larger the shift, the closer the penalty is to its convex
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

# The multiplications in one call of the kernel. Between calls, the clock and Ctrl-C are seen.
WORK_PER_DESCENT = 2e8
REBALANCINGS = 16  # The most Newton steps on the shifts.
MOST_REBALANCED = 1500  # The most columns for which such a step takes well under a second.


def least_eigenvalue(gram: Matrix, diagonal: Vector) -> float:
    """The largest multiple of this diagonal that leaves the matrix convex when subtracted."""
    roots = np.sqrt(diagonal)
    return eigvalsh(gram / roots / roots[:, None], subset_by_index=(0, 0))[0] if roots.size else 1.0


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A convex relaxation of `constant - linear @ w + w @ gram @ w / 2` plus the penalty."""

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
        """Run `descend_envelopes` on `coef`, in place, for a bounded time."""
        work = 1 + coef.size * (50 + np.count_nonzero(coef))
        problem = self._quadratic, self.linear, self.shifts, self.slopes, self.sigma
        stop = enough - self.constant, precision, int(np.clip(WORK_PER_DESCENT / work, 4, 2000))
        scratch = np.zeros((coef.size, 2, 4)), np.zeros(coef.size)
        bound, worst, split = descend_envelopes(*problem, lower, upper, *stop, coef, *scratch)
        return bound + self.constant, worst, split

    def improved(self, coef: Vector, gap: float) -> "Relaxation":
        """Take a Newton step in the shifts, to raise the bound at the solution `coef`.

        A logarithmic barrier, whose weight falls with the gap, keeps the quadratic convex.
        """
        shifts = self.shifts
        barrier = 3.0 * gap / coef.size
        knees = np.empty(coef.size)
        fill_knees(shifts, self.slopes, self.sigma, knees)
        gains = 0.5 * np.maximum(knees - np.abs(coef), 0.0) * np.abs(coef)
        inverse = solve(self._quadratic, np.eye(coef.size), assume_a="pos") * np.sqrt(shifts)
        inverse *= np.sqrt(shifts)[:, None]
        hessian = barrier * inverse**2
        curvatures = 0.2 * shifts * (gains + 0.5 * coef**2 * (gains > 0.0))
        hessian.flat[:: coef.size + 1] += barrier + curvatures
        gradient = gains * shifts + barrier * (1.0 - inverse.diagonal())
        step = shifts * np.maximum(solve(hessian, gradient, assume_a="pos"), -0.5)
        while lapack.dpotrf(self._quadratic - np.diag(1.3 * step))[1]:
            step *= 0.5
        return replace(self, shifts=shifts + step)

    def rebalanced(
        self, lower: Vector, upper: Vector, enough: float, precision: float, deadline: float
    ) -> "Relaxation":
        """A relaxation whose shifts have moved to the columns where they raise the bound most."""
        if not 0 < self.shifts.size <= MOST_REBALANCED:
            return self
        best = self
        highest = -math.inf
        coef = np.zeros(self.shifts.size)
        # A shift beyond the penalty's own concavity gains nothing.
        needed = np.maximum(self.slopes / self.sigma, 1e-3 * self.shifts)
        trial = replace(self, shifts=np.minimum(0.5 * self.shifts, needed))
        for _ in range(REBALANCINGS):
            bound = trial.solve(lower, upper, coef, math.inf, precision)[0]
            if bound > highest:
                best, highest = trial, bound
            if bound >= enough or time.monotonic() > deadline:
                break
            trial = trial.improved(coef, enough + precision - bound)
        return replace(best, shifts=0.999 * least_eigenvalue(self.gram, best.shifts) * best.shifts)
