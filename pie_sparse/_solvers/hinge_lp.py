"""The weighted l1 support vector machine, as a linear programme that grows by columns."""

import highspy
import numpy as np
from scipy import sparse

from .._kernels.compile import Indices, Vector
from .._problem.order import marks
from .._problem.problem import NO_COLUMNS
from .._problem.settings import Point
from .._problem.smooth import RowProblem
from .._recipe import RECIPE
from .task import Task

# Costs, per unit of a column's size, below the solver's tolerance would leave the optimum to
# chance. So they have a floor, and the programme is scaled to lift that floor well above it.
COST_FLOOR, SCALE, LP_TOL = 1e-7, 1e4, 1e-9
# Pricing is this much finer than `tol`, to resolve costs near the floor.
PRICING = 1e3


class HingeProgramme:
    """The dual programme: a boxed variable for each row, and a constraint for each feature.

    Its basis is only as large as the working set. New costs and new features both change
    constraints, after which the dual simplex method carries on from the old basis.
    """

    def __init__(self, problem: RowProblem) -> None:
        self.problem, weights = problem, problem.design.weights
        self.rows = weights.nonzero()[0]
        self.signs = problem.target[self.rows]
        self.sizes = np.sqrt(problem.lipschitz / problem.loss.BOUND)
        self.scale = max(SCALE, self.rows.size)
        self.columns, self.offsets = NO_COLUMNS, np.empty(0)
        self.highs = highspy.Highs()
        options: dict[str, bool | str | float] = {
            "output_flag": False,
            "solver": "simplex",
            "presolve": "off",
            "primal_feasibility_tolerance": LP_TOL,
            "dual_feasibility_tolerance": LP_TOL,
        }
        for option, value in options.items():
            self.highs.setOptionValue(option, value)
        size, everyone = self.rows.size, np.arange(self.rows.size, dtype=np.int32)
        self.highs.addVars(size, np.zeros(size), self.scale * weights[self.rows])
        self.highs.changeColsCost(size, everyone, np.full(size, -1.0))
        slack = 0.0 if problem.settings.fit_intercept else np.inf
        self.highs.addRow(-slack, slack, size, everyone, self.signs)

    def solve(self, slope: float, weights: Vector, wanted: Indices) -> Task[Point | None]:
        """Minimise the hinge loss plus `slope * weights @ abs(w)`, each with its factor.

        `wanted` are the columns to start with. Return None if HiGHS finds no optimum.
        """
        problem, sizes = self.problem, self.sizes
        barred = problem.factors == np.inf
        full = slope * np.where(barred, 0.0, problem.factors)
        # No gradient exceeds a column's size, so a higher cost would change nothing.
        costs = np.clip(full * weights, np.minimum(full, COST_FLOOR * sizes), 2.0 * sizes)
        costs *= 1.0 + RECIPE.hinge_jitter * marks(costs.size)
        costs[barred] = np.inf
        self._set_costs(costs)
        new = np.setdiff1d(wanted, self.columns)
        while True:
            self._add(new, costs)
            if not self._run():
                return None
            solution = self.highs.getSolution()
            pulls = np.zeros(problem.target.size)
            pulls[self.rows] = np.array(solution.col_value) * self.signs / -self.scale
            gradient = yield pulls
            step, inside = problem.l1_step(PRICING), np.sort(self.columns)
            new = problem.violators(step, PRICING * gradient, inside, 20 + inside.size // 4, costs)
            if not new.size:
                return self._point(-np.array(solution.row_dual))

    def _run(self) -> bool:
        # Short runs hand control back to Python, so that Ctrl-C is seen.
        patience = 1.0
        while True:
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + patience)
            self.highs.run()
            status = self.highs.getModelStatus()
            if status != highspy.HighsModelStatus.kTimeLimit:
                return status == highspy.HighsModelStatus.kOptimal
            patience *= 1.2

    def _bounds(self, columns: Indices, costs: Vector) -> tuple[Vector, Vector]:
        upper = self.scale * costs[columns] / self.sizes[columns]
        return np.full(upper.size, -np.inf) if self.problem.settings.positive else -upper, upper

    def _set_costs(self, costs: Vector) -> None:
        lowers, uppers = self._bounds(self.columns, costs)
        for row, bounds in enumerate(zip(lowers.tolist(), uppers.tolist(), strict=True), 1):
            self.highs.changeRowBounds(row, *bounds)

    def _add(self, columns: Indices, costs: Vector) -> None:
        if not columns.size:
            return
        columns = np.sort(columns)
        stored, offsets = self.problem.block(columns).stored()
        matrix = sparse.csr_matrix(stored[:, self.rows])
        matrix.data *= self.signs[matrix.indices]
        matrix.data /= np.repeat(self.sizes[columns], np.diff(matrix.indptr))
        lower, upper = self._bounds(columns, costs)
        self.highs.addRows(
            columns.size, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        self.columns = np.concatenate((self.columns, columns))
        self.offsets = np.concatenate((self.offsets, offsets))

    def _point(self, duals: Vector) -> Point:
        # A degenerate vertex leaves rounding errors where the coefficient is zero.
        effects = np.maximum(duals[1:], 0.0) if self.problem.settings.positive else duals[1:]
        values = np.where(np.abs(effects) > LP_TOL, effects, 0.0) / self.sizes[self.columns]
        order = self.columns.argsort()
        intercept = float(duals[0] + self.offsets @ values)
        return self._centred(Point(self.columns[order], values[order], intercept).pruned())

    def _centred(self, point: Point) -> Point:
        """Where a range of intercepts is best, take its middle, and not the solver's chance end."""
        problem, weights = self.problem, self.problem.design.weights[self.rows]
        if not problem.settings.fit_intercept:
            return point
        kinks = self.signs - problem.block(point.columns).predict(point.values, 0.0)[self.rows]
        order = kinks.argsort()
        slopes = weights[order].cumsum() - weights @ (self.signs > 0.0)
        ends = np.minimum(slopes.searchsorted([-1e-12, 1e-12]), order.size - 1)
        return point._replace(intercept=float(kinks[order[ends]].mean()))
