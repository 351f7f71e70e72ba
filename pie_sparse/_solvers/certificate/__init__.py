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
# A search that is still open after so many nodes starts again, with better shifts.
PATIENCE = 100
# After the first nodes, only every so many are followed down to a local minimum.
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


class Search:
    """Over intervals of the coefficients, with the unpenalised columns profiled out."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        self.problem, self.penalty = problem, penalty
        columns, ridge = np.arange(problem.factors.size), problem.ridge
        n_rows = problem.n_rows
        is_wide = np.count_nonzero(problem.factors[columns]) > n_rows
        if is_wide and not ridge:
            raise _singular(f"there are {columns.size:,} for {n_rows:,} rows")
        request = f"A certificate for {columns.size:,} features"
        check_memory(request, 6.0 * columns.size**2, "Screen the columns first.")
        self.origin = Point(columns, np.zeros(columns.size), problem.null.intercept)
        gram = problem.runner.hessian(self.origin) + np.diag(problem.coordinates.ridges)
        at_zero = problem.runner.evaluate(self.origin)
        linear, constant = -at_zero.gradient, at_zero.loss
        lower, upper = problem.coordinates.lower, problem.coordinates.upper
        free = self.free = (problem.factors == 0.0) & np.isinf(lower) & np.isinf(upper)
        sizes = np.sqrt(gram.diagonal())
        inverse = np.linalg.pinv((gram / sizes / sizes[:, None])[free][:, free], 1e-13, True)
        inverse /= sizes[free] * sizes[free, None]
        self.loadings, self.levels = inverse @ gram[free][:, ~free], inverse @ linear[free]
        constant -= 0.5 * self.levels @ linear[free]
        linear = linear[~free] - self.levels @ gram[free][:, ~free]
        gram = np.ascontiguousarray(gram[~free][:, ~free] - gram[~free][:, free] @ self.loadings)
        diagonal = np.maximum(gram.diagonal(), SINGULAR * sizes[~free] ** 2)
        # On wide data the ridge is all the convexity that there is.
        shifts = (
            np.full(linear.size, ridge) if is_wide else least_eigenvalue(gram, diagonal) * diagonal
        )
        if (shifts < SINGULAR * diagonal).any():
            raise _singular("these are not")
        slopes = penalty.slope * problem.factors[~free]
        self.relaxation = Relaxation(gram, linear, constant, slopes, penalty.sigma, 0.999 * shifts)
        self.lower, self.upper = lower[~free], upper[~free]

    def _descend_from(self, coef: Vector) -> Proof:
        full = np.zeros(self.free.size)
        full[~self.free], full[self.free] = coef, self.levels - self.loadings @ coef
        start, tol = self.origin._replace(values=full), 0.01 * self.problem.tol
        found = self.problem.runner.minimise(exact_step(self.penalty), start, tol)
        return Proof(self.problem.pruned(found.point), found.objective, 0.0)

    def _relax(self, node: _Node, enough: float, precision: float) -> tuple[float, Vector, list]:
        """The node's bound, the relaxation's solution, and the intervals of its children."""
        lower, upper, coef = self.lower.copy(), self.upper.copy(), np.zeros(self.lower.size)
        for column, low, high in node.limits:
            lower[column], upper[column] = low, high
        coef[node.support] = node.values
        bound, worst, split = self.relaxation.solve(lower, upper, coef, enough, precision)
        children = [node.limits]  # With nothing to split, the descent has only to go on.
        if worst >= 0:
            parts = (worst, lower[worst], split), (worst, split, upper[worst])
            children = [(*node.limits, part) for part in parts]
        return max(bound, node.bound), coef, children

    def run(self, start: Proof, tol: float, deadline: float) -> Proof:
        best, numbers, pruned = start, itertools.count(1), np.inf
        coef = np.zeros(self.problem.factors.size)
        coef[start.point.indices] = start.point.values
        coef = coef[~self.free]
        queue = [root := _Node(0.0, 0, (), coef.nonzero()[0], coef[coef != 0.0])]
        rounding = 1e-14 * self.problem.scale**2
        for visits in itertools.count():
            enough = best.objective * (1.0 - 0.999 * tol) - rounding
            if not queue or queue[0].bound >= enough or (visits and time.monotonic() > deadline):
                break
            precision = 0.1 * (best.objective - enough)
            if visits == PATIENCE:
                limits = self.lower, self.upper, enough, precision, deadline
                self.relaxation = self.relaxation.rebalanced(*limits)
                queue, pruned = [root._replace(bound=min(pruned, queue[0].bound))], np.inf
            bound, coef, children = self._relax(heapq.heappop(queue), enough, precision)
            if bound >= enough:
                pruned = min(pruned, bound)
                continue
            if visits < 4 * POLISH_EVERY or not visits % POLISH_EVERY or len(children) == 1:
                found = self._descend_from(coef)
                best = found if found.objective < best.objective - rounding else best
            support = coef.nonzero()[0]
            for child in children:
                heapq.heappush(queue, _Node(bound, next(numbers), child, support, coef[support]))
        lowest = min(pruned, queue[0].bound if queue else np.inf, best.objective)
        return best._replace(lower_bound=best.objective if best.objective <= rounding else lowest)
