"""Minimise a quadratic model plus the penalty on the working set."""

import math

import numpy as np

from .._arrays import Vector
from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, copy
from .._recipe import RECIPE
from .._scalar.roots import ADAPTIVE
from .directions import MOST_PRODUCTS, Directions
from .hessians import Hessian
from .jobs import WORK_PER_CALL, Tally
from .steps import GRADIENT, TANGENT, Steps
from .working_set import WorkingSet

# Proximal gradient takes this many steps, with momentum, between Newton moves.
GRADIENT_STEPS = 4


class Minimiser(Struct):
    """Alternates proximal steps, which find the support, and Newton moves, which converge on it."""

    coef: Vector
    gradient: Vector  # The gradient of the model and the ridge.
    first_violation: float
    violation: float
    # Set once conjugate gradients have proved too slow or erratic, or a Newton move has failed.
    prefers_cholesky: bool
    work: float
    directions: Directions
    tally: Tally
    working_set: WorkingSet
    is_exact: bool  # Whether the model is the loss itself, so that its steps belong in the trace.
    before: Vector
    new: Vector
    move: Vector
    product: Vector
    ones: Vector

    def __init__(self, working_set: WorkingSet, tally: Tally) -> None:
        self.working_set = working_set
        self.tally = tally
        self.directions = Directions()
        self.is_exact = True

    def reserve(self, capacity: int) -> None:
        if capacity > self.coef.size:
            vectors = np.empty((6, capacity))
            self.coef, self.gradient, self.before, self.new, self.move, self.product = vectors
            self.ones = np.ones(capacity)
        self.directions.reserve(capacity)

    @entry
    def _move(self, hessian: Hessian, steps: Steps, penalty_change: float) -> bool:
        """Move to `new`, and return True, if the model falls by more than the penalty rises."""
        move = self.move
        product = self.product
        change = 0.0
        for j in range(steps.size):
            move[j] = self.new[j] - self.coef[j]
        hessian.multiply(move, self.ones, product)
        for j in range(steps.size):
            product[j] += steps.terms[j]["ridge"] * move[j]
            change += (self.gradient[j] + 0.5 * product[j]) * move[j]
        if not change + penalty_change < 0.0:
            return False
        copy(self.coef, self.new, steps.size)
        add_scaled(self.gradient, 1.0, product, steps.size)
        return True

    @inner
    def _try_new(self, hessian: Hessian, steps: Steps) -> bool:
        steps.confine(self.coef, self.new)
        return self._move(hessian, steps, steps.merit_change(self.coef, self.new))

    @inner
    def _take_gradient_steps(self, hessian: Hessian, steps: Steps) -> float:
        """Take proximal gradient steps, with momentum except after the first and the last.

        Return the violation of the first.
        """
        violation = 0.0
        previous = self.directions.direction
        for turn in range(GRADIENT_STEPS):
            step_violation = steps.step_all(GRADIENT, self.coef, self.gradient, self.new)
            if not turn:
                violation = step_violation
            self._move(hessian, steps, -math.inf)  # A step is always taken.
            if self.is_exact:
                self.working_set.record(self.coef, self.gradient, step_violation)
            for j in range(steps.size):
                self.new[j] += turn / (turn + 3.0) * (self.coef[j] - previous[j]) if turn else 0.0
                previous[j] = self.coef[j]
            if 0 < turn < GRADIENT_STEPS - 1:
                self._try_new(hessian, steps)
        return violation

    @inner
    def _count_changes(self, steps: Steps) -> int:
        """Count the coefficients that entered, left, changed sign alone, or met or left a bound."""
        changes = 0
        for j in range(steps.size):
            term = steps.terms[j]
            old = self.before[j]
            new = self.coef[j]
            has_crossed = old == 0.0 or new == 0.0 or (old * new < 0.0 and term["size"] == 1)
            is_inside = term["lower"] < min(old, new) and max(old, new) < term["upper"]
            changes += old != new and (has_crossed or not is_inside)
        return changes

    @entry
    def _search_line(self, hessian: Hessian, steps: Steps, may_extend: bool) -> bool:
        """Backtrack along the direction or, if `may_extend`, go further while that gains.

        Return whether it moved.
        """
        length = 1.0
        has_moved = False
        for _ in range(6):
            for j in range(steps.size):
                self.new[j] = self.coef[j] + length * self.directions.direction[j]
            gains = self._try_new(hessian, steps)
            has_moved |= gains
            if has_moved and not (gains and may_extend and length >= 1.0):
                break
            length *= 2.0 if gains else 0.4
        return has_moved

    @inner
    def _move_directly(self, hessian: Hessian, steps: Steps, is_classical: bool) -> None:
        """Make a Newton move by Cholesky.

        If that fails on a non-convex objective, a second attempt replaces the penalty by its
        tangent. That model lies above the objective, so its minimum is always a gain.
        """
        directions = self.directions
        is_concave = steps.sigma < math.inf
        size = float(directions.n_free)
        for attempt in range(1 + is_concave):
            self.work += size * size * size / 3.0
            self.tally.factorisations += 1
            if directions.factorise(hessian, steps, attempt == 1 or not is_concave):
                directions.solve_directly(steps, self.coef)
                if self._search_line(hessian, steps, attempt == 1 and not is_classical):
                    break

    @entry
    def minimise(self, hessian: Hessian, steps: Steps, tol: float, max_steps: int) -> bool:
        """Update `coef` and `gradient` in place. Return False if Python must first make room."""
        directions = self.directions
        n_unstable = 0
        # IRL1 from a fixed start must not take a shortcut into another basin.
        is_classical = steps.kind == TANGENT and steps.start != ADAPTIVE
        self.prefers_cholesky = False
        self.work = 0.0
        for count in range(max_steps):
            copy(self.before, self.coef, steps.size)
            if steps.kind == GRADIENT:
                self.violation = self._take_gradient_steps(hessian, steps)
            else:
                self.violation = hessian.sweep(steps, self.coef, self.gradient, self.new)
                if self.is_exact:
                    self.working_set.record(self.coef, self.gradient, self.violation)
            if not count:
                self.first_violation = self.violation
            self.work += 4.0 * hessian.product_work
            self.tally.sweeps += 1
            if self.violation <= tol or self.work > 2.0 * WORK_PER_CALL or count == max_steps - 1:
                break
            changes = self._count_changes(steps)
            n_unstable = n_unstable + 1 if changes else 0
            if n_unstable % 3:
                continue
            directions.expand(steps, self.coef, self.gradient)
            size = directions.n_free
            if not size:
                continue
            can_factorise = (size if hessian.is_matrix else steps.size) <= RECIPE.large_support
            if self.prefers_cholesky and can_factorise and not hessian.is_matrix:
                break  # The caller must supply the matrix.
            is_direct = self.prefers_cholesky or size <= RECIPE.small_support or is_classical
            if is_direct and can_factorise and hessian.is_matrix:
                directions.needed_factor = size
                if size > len(directions.factor):
                    return False
                self._move_directly(hessian, steps, is_classical)
                self.prefers_cholesky = True
                continue
            # Conjugate gradients get as many products as a factorisation would cost.
            allowed = 10 + size // 6 if can_factorise else MOST_PRODUCTS
            directions.needed_residuals = allowed
            if allowed > len(directions.residuals):
                return False
            reduction = max(0.1 if changes else 0.003, 0.2 * tol / self.violation)
            products = directions.solve_iteratively(hessian, steps, reduction, allowed)
            self.work += products * hessian.product_work
            self.tally.products += products
            is_erratic = directions.met_low_curvature and products > RECIPE.stable_products
            if is_erratic and can_factorise and hessian.is_matrix:
                self.prefers_cholesky = True
                continue
            has_moved = self._search_line(hessian, steps, False)
            self.prefers_cholesky |= products == allowed or not has_moved
        self.tally.work += self.work
        return True
