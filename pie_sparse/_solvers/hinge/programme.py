"""The weighted l1 support vector machine, as a linear programme that grows by columns."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..._arrays import NO_INDICES, Indices, Vector, fixed_noise
from ..._engine.jobs import Point
from ..._problem.order import sort_by
from ..._recipe import RECIPE
from .rows import HingeRows

# Costs, per unit of a column's size, that are below the solver's tolerance would leave the optimum
# to chance. So they have a floor, and the programme is scaled to lift that floor well above it.
COST_FLOOR = 1e-7
SCALE = 1e4
LP_TOL = 1e-9
# Pricing is this much finer than `tol`, to resolve costs near the floor.
PRICING = 1e3


class HingeProgramme:
    """The dual programme: a boxed variable for each row, and a constraint for each feature.

    Its basis is only as large as the working set. New costs and new features both change
    constraints, after which the dual simplex method carries on from the old basis.
    """

    def __init__(self, data: HingeRows) -> None:
        problem = data.problem
        weights = data.weights
        self.data = data
        self.problem = problem
        self.rows = data.counted
        self.signs = data.signs[self.rows]
        self.sizes = np.sqrt(problem.lipschitz / problem.loss.max_curvature)
        self.scale = max(SCALE, self.rows.size)
        self.columns = NO_INDICES
        self.costs = np.zeros(self.sizes.size)
        self.floors = COST_FLOOR * self.sizes
        self.ceilings = 2.0 * self.sizes
        self.jitter = 1.0 + RECIPE.hinge_jitter * fixed_noise(self.sizes.size)
        self.highs = highspy.Highs()
        options: dict[str, bool | str | float] = {
            "output_flag": False,
            "solver": "simplex",
            "presolve": "off",
            "simplex_scale_strategy": 0,  # The columns come scaled.
            "primal_feasibility_tolerance": LP_TOL,
            "dual_feasibility_tolerance": LP_TOL,
        }
        for option, value in options.items():
            self.highs.setOptionValue(option, value)
        size = self.rows.size
        variables = np.arange(self.rows.size, dtype=np.int32)
        self.highs.addVars(size, np.zeros(size), self.scale * weights[self.rows])
        self.highs.changeColsCost(size, variables, np.full(size, -1.0))
        slack = 0.0 if problem.design.scaling.centred else np.inf
        self.highs.addRow(-slack, slack, size, variables, self.signs)

    def solve(self, slope: float, weights: Vector, wanted: Indices) -> Point | None:
        """Minimise the hinge loss plus `slope * (factors * weights) @ abs(w)`.

        `wanted` are the columns to start with. Return the point without its intercept, or None if
        HiGHS finds no optimum.
        """
        full = slope * self.problem.factors
        # No gradient exceeds a column's size, so a higher cost would change nothing.
        costs = np.maximum(full * weights, np.minimum(full, self.floors))
        costs = np.minimum(costs, self.ceilings) * self.jitter
        self._set_costs(costs)
        new = np.array(sorted({*wanted.tolist()} - {*self.columns.tolist()}), np.intp)
        while True:
            self._add(new, costs)
            if not self._run():
                return None
            solution = self.highs.getSolution()
            if self.columns.size == costs.size:
                return self._point(-np.array(solution.row_dual))
            derivatives = np.zeros(self.data.signs.size)
            derivatives[self.rows] = self.signs / -self.scale * solution.col_value[: self.rows.size]
            new = self._price(self.data.design.correlate(derivatives), costs)
            if not new.size:
                return self._point(-np.array(solution.row_dual))

    def _price(self, products: Vector, costs: Vector) -> Indices:
        """The columns outside the programme whose gradients exceed their costs by the most."""
        problem = self.problem
        gradient = products[problem.coordinates.columns]
        is_open = np.where(gradient < 0.0, self.data.upper, self.data.lower) != 0.0
        excesses = (np.abs(gradient) * is_open - costs) / np.sqrt(problem.lipschitz)
        excesses[self.columns] = 0.0
        violators = (excesses > problem.tol / PRICING).nonzero()[0]
        if not violators.size:
            return violators
        criteria = [(excesses, 1e-12), (-np.arange(costs.size, dtype=float), 0.0)]
        return sort_by(violators, criteria)[0][: 20 + self.columns.size // 4]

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
        closed = self.data.lower[columns] == 0.0, self.data.upper[columns] == 0.0
        return np.where(closed[0], -np.inf, -upper), np.where(closed[1], np.inf, upper)

    def _set_costs(self, costs: Vector) -> None:
        changed = (costs != self.costs)[self.columns].nonzero()[0]
        lowers, uppers = self._bounds(self.columns[changed], costs)
        changes = zip(changed.tolist(), lowers.tolist(), uppers.tolist(), strict=True)
        for row, lower, upper in changes:
            self.highs.changeRowBounds(1 + row, lower, upper)
        self.costs = costs

    def _add(self, columns: Indices, costs: Vector) -> None:
        if not columns.size:
            return
        columns = np.sort(columns)
        batch = self.data.batch(columns)
        matrix = sparse.csr_matrix(batch.stored[:, self.rows])
        matrix.data *= self.signs[matrix.indices]
        matrix.data /= np.repeat(self.sizes[columns], np.diff(matrix.indptr))
        lower, upper = self._bounds(columns, costs)
        self.highs.addRows(
            columns.size, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        # A bound on a coefficient is a price at which its constraint may be broken.
        for bounds in (self.data.lower[columns], self.data.upper[columns]):
            for k in np.flatnonzero(np.isfinite(bounds) & (bounds != 0.0)):
                price = abs(bounds[k]) * self.sizes[columns[k]]
                row = np.array([1 + self.columns.size + k], np.int32)
                self.highs.addCol(price, 0.0, np.inf, 1, row, -np.sign(bounds[k : k + 1]))
        self.columns = np.concatenate((self.columns, columns))

    def _point(self, duals: Vector) -> Point:
        # A degenerate vertex leaves rounding errors where the coefficient is zero.
        active = (np.abs(duals[1:]) > LP_TOL).nonzero()[0]
        active = active[self.columns[active].argsort()]
        columns = self.columns[active]
        point = Point(columns, duals[1:][active] / self.sizes[columns], np.zeros(1))
        if self.problem.coordinates.has_bounds:
            values = point.values.clip(self.data.lower[columns], self.data.upper[columns])
            point = self.problem.pruned(point._replace(values=values))
        return point


def programme_for(rows: HingeRows, start: Point) -> HingeProgramme:
    """A new programme or, for a fold's fit, the previous fit's, to continue from its basis.

    Other fits start afresh, because the basis chooses among vertices that tie to the solver's
    tolerance.
    """
    problem = rows.problem
    kept = problem.runner.kept
    programme: Any = kept.get("programme")
    is_same_problem = programme is not None and programme.problem is problem
    is_reusable = is_same_problem and problem.settings.is_rough
    if not is_reusable or programme.columns.size > 2 * start.indices.size + 10:
        programme = kept["programme"] = HingeProgramme(rows)
    return programme
