"""Branch and bound for least squares: a lower bound on the objective, and the best model found."""

import heapq
import itertools
import time
from typing import NamedTuple

import numpy as np

from ..._arrays import Indices, Vector
from ..._checks import check_memory
from ..._engine.jobs import Point
from ..._problem.problem import Problem, exact_step
from ..._scalar.penalty import Penalty
from .relaxation import Relaxation, least_eigenvalue

# The Gram matrix, scaled to a unit diagonal, is singular if its least eigenvalue is below this.
SINGULAR = 1e-10
# A search that is still open after this many nodes starts again, with better shifts.
PATIENCE = 100
# After the first nodes, only one in this many is followed down to a local minimum.
POLISH_EVERY = 8


class Proof(NamedTuple):
    point: Point
    objective: float
    lower_bound: float


class _Node(NamedTuple):
    bound: float
    number: int
    limits: tuple[tuple[int, float, float], ...]  # The intervals that differ from the root's.
    support: Indices
    values: Vector


def _singular(detail: str) -> ValueError:
    return ValueError(
        f"certify needs linearly independent columns, and {detail}. Singular data need a ridge: "
        "refit with standardize=True and ridge=0.3, say. A smaller one leaves a wider gap."
    )


class BranchAndBound:
    """Branches on intervals of the coefficients, with the unpenalised columns profiled out."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        self.problem, self.penalty = problem, penalty
        columns = np.arange(problem.factors.size)
        ridge = problem.ridge
        n_rows = problem.n_rows
        is_wide = np.count_nonzero(problem.factors) > n_rows
        if is_wide and not ridge:
            raise _singular(f"there are {columns.size:,} for {n_rows:,} rows")
        request = f"A certificate for {columns.size:,} features"
        check_memory(request, 6.0 * columns.size**2, "Screen the columns first.")
        self.origin = Point(columns, np.zeros(columns.size), problem.null.intercept)
        gram = problem.runner.hessian(self.origin) + np.diag(problem.coordinates.ridges)
        at_zero = problem.runner.evaluate(self.origin)
        linear = -at_zero.gradient
        constant = at_zero.loss
        lower, upper = problem.coordinates.lower, problem.coordinates.upper
        profiled = self.profiled = (problem.factors == 0.0) & np.isinf(lower) & np.isinf(upper)
        sizes = np.sqrt(gram.diagonal())
        correlations = (gram / sizes / sizes[:, None])[profiled][:, profiled]
        inverse = np.linalg.pinv(correlations, 1e-13, hermitian=True)
        inverse /= sizes[profiled] * sizes[profiled, None]
        self.loadings = inverse @ gram[profiled][:, ~profiled]
        self.profiled_coef = inverse @ linear[profiled]
        constant -= 0.5 * self.profiled_coef @ linear[profiled]
        linear = linear[~profiled] - self.profiled_coef @ gram[profiled][:, ~profiled]
        gram = gram[~profiled]
        gram = np.ascontiguousarray(gram[:, ~profiled] - gram[:, profiled] @ self.loadings)
        diagonal = np.maximum(gram.diagonal(), SINGULAR * sizes[~profiled] ** 2)
        # On wide data the ridge is all the convexity that there is.
        if is_wide:
            shifts = np.full(linear.size, ridge)
        else:
            shifts = least_eigenvalue(gram, diagonal) * diagonal
        if (shifts < SINGULAR * diagonal).any():
            raise _singular("these are not")
        slopes = penalty.slope * problem.factors[~profiled]
        self.relaxation = Relaxation(gram, linear, constant, slopes, penalty.sigma, 0.999 * shifts)
        self.lower, self.upper = lower[~profiled], upper[~profiled]

    def _descend_from(self, coef: Vector) -> Proof:
        full = np.zeros(self.profiled.size)
        full[~self.profiled] = coef
        full[self.profiled] = self.profiled_coef - self.loadings @ coef
        start = self.origin._replace(values=full)
        tol = 0.01 * self.problem.tol
        reached = self.problem.runner.minimise(exact_step(self.penalty), start, tol)
        return Proof(self.problem.pruned(reached.point), reached.objective, 0.0)

    def _relax(self, node: _Node, enough: float, precision: float) -> tuple[float, Vector, list]:
        """Return the node's bound, the relaxation's solution, and the intervals of its children."""
        lower = self.lower.copy()
        upper = self.upper.copy()
        coef = np.zeros(self.lower.size)
        for column, low, high in node.limits:
            lower[column], upper[column] = low, high
        coef[node.support] = node.values
        bound, worst, split = self.relaxation.solve(lower, upper, coef, enough, precision)
        children = [node.limits]  # If there is nothing to split, just continue the descent.
        if worst >= 0:
            parts = (worst, lower[worst], split), (worst, split, upper[worst])
            children = [(*node.limits, part) for part in parts]
        return max(bound, node.bound), coef, children

    def run(self, start: Proof, tol: float, deadline: float) -> Proof:
        """Improve on `start` until the relative gap is within `tol`, or the deadline passes."""
        best = start
        numbers = itertools.count(1)
        pruned = np.inf
        coef = np.zeros(self.problem.factors.size)
        coef[start.point.indices] = start.point.values
        coef = coef[~self.profiled]
        root = _Node(0.0, 0, (), coef.nonzero()[0], coef[coef != 0.0])
        queue = [root]
        rounding = 1e-14 * self.problem.scale**2
        for visits in itertools.count():
            enough = best.objective * (1.0 - 0.999 * tol) - rounding
            if not queue or queue[0].bound >= enough or (visits and time.monotonic() > deadline):
                break
            precision = 0.1 * (best.objective - enough)
            if visits == PATIENCE:
                limits = self.lower, self.upper, enough, precision, deadline
                self.relaxation = self.relaxation.rebalanced(*limits)
                queue = [root._replace(bound=min(pruned, queue[0].bound))]
                pruned = np.inf
            bound, coef, children = self._relax(heapq.heappop(queue), enough, precision)
            if bound >= enough:
                pruned = min(pruned, bound)
                continue
            if visits < 4 * POLISH_EVERY or not visits % POLISH_EVERY or len(children) == 1:
                reached = self._descend_from(coef)
                best = reached if reached.objective < best.objective - rounding else best
            support = coef.nonzero()[0]
            for child in children:
                heapq.heappush(queue, _Node(bound, next(numbers), child, support, coef[support]))
        lowest = min(pruned, queue[0].bound if queue else np.inf, best.objective)
        return best._replace(lower_bound=best.objective if best.objective <= rounding else lowest)
