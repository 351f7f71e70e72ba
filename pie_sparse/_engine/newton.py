"""Minimise a smooth loss on the working set: quasi-Newton steps, each checked by the objective.

The loss's reference curvature defines the steps and the violation. Local curvature only proposes
moves: an exact prox on it can cycle for ever. A job inherits the Hessian at its parent's point and
corrects it by BFGS, and builds its own only once that predicts badly. So its result depends on its
parent alone, and not on which other jobs have run.
"""

import math

import numpy as np

from .._arrays import Vector
from .._compiler.functions import inner
from .._compiler.structs import entry
from .._compiler.vectors import add_scaled, copy, dot
from .._recipe import RECIPE
from .._scalar.roots import ADAPTIVE
from .datafit import INHERITED, OWN, Datafit
from .inner_solver import CHANGED, FINISHED, PAUSED, InnerSolver
from .jobs import WORK_PER_CALL
from .steps import GRADIENT, TANGENT, TERM, Steps, magnitude
from .working_set import WorkingSet

# What the Hessian needs before the next step.
NO_CHANGE, FILLING, NEW_CURVATURE = 0, 1, 2


class Newton(InnerSolver):
    """The solver for losses that are not quadratic."""

    reference: float  # The loss's reference curvature.
    is_bounded: bool  # Whether the loss's curvature is bounded, by `damping_curvature`.
    has_intercept: bool
    unit: float  # The unit of a violation: the problem's scale, or 1 for a classifier's margins.
    least_loss: float  # Below this, a loss is no guide to the size of its rounding.
    least_move: float  # A jump with under twice this violation is ignored.

    owner: int  # Whether the Hessian is INHERITED or OWN.
    needs: int
    damping: float  # Negative until a round's first step sets it.
    avoids_jumps: bool  # Once a model's jumps have failed, jumps wait for a stationary point.
    model_steps: Steps
    stepped: Vector  # Where one step would put the coefficients.
    old_coef: Vector
    old_intercept: Vector
    reduced: Vector  # The gradient, with the intercepts eliminated.
    scaled_intercept_gradient: Vector  # Solved against the root of the intercepts' Hessian.
    intercept_move: Vector
    move: Vector
    model_change: Vector  # The change in the gradient that the model predicts for `move`.

    def __init__(self, working_set: WorkingSet, datafit: Datafit) -> None:
        super().__init__(working_set, datafit)
        self.model_steps = Steps()
        self.minimiser.is_exact = False
        vectors = np.zeros((3, working_set.intercept.size))
        self.old_intercept, self.scaled_intercept_gradient, self.intercept_move = vectors

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        if capacity > self.stepped.size:
            vectors = np.empty((5, capacity))
            self.stepped, self.old_coef, self.reduced, self.move, self.model_change = vectors
            self.model_steps.terms = np.empty(capacity, TERM)

    @entry
    def begin_job(self, is_new_start: bool) -> None:
        if is_new_start:
            self.datafit.keep_curvature(INHERITED, RECIPE.inherited_damping)
        self.owner = INHERITED

    @inner
    def _violation(self, kind: int, out: Vector) -> float:
        """The violation of a step of this kind, including the intercepts'. `out` gets the step."""
        working_set = self.working_set
        gradient = working_set.intercept_gradient
        violation = working_set.steps.step_all(kind, working_set.coef, working_set.gradient, out)
        if self.has_intercept:
            square = dot(gradient, gradient, gradient.size)
            return max(violation, math.sqrt(square / self.reference))
        return violation

    @entry
    def _reduce(self) -> None:
        """Eliminate the intercepts from the gradient."""
        working_set = self.working_set
        hessian = self.datafit.hessian
        scaled = self.scaled_intercept_gradient
        copy(self.reduced, working_set.gradient, working_set.size)
        if not self.has_intercept:
            return
        for a in range(scaled.size):
            rest = working_set.intercept_gradient[a]
            for b in range(a):
                rest -= hessian.root[b, a] * scaled[b]
            scaled[a] = rest / hessian.root[a, a] if hessian.root[a, a] else 0.0
            add_scaled(self.reduced, -scaled[a], hessian.cross[a], working_set.size)

    @inner
    def _find_intercept_move(self) -> None:
        """Find the intercepts' best move in the model, given the coefficients' `move`."""
        if not self.has_intercept:
            return
        hessian = self.datafit.hessian
        scaled = self.scaled_intercept_gradient
        move = self.intercept_move
        for a in range(move.size - 1, -1, -1):
            rest = -scaled[a] - dot(hessian.cross[a], self.move, hessian.size)
            for b in range(a + 1, move.size):
                rest -= hessian.root[a, b] * move[b]
            move[a] = rest / hessian.root[a, a] if hessian.root[a, a] else 0.0

    @entry
    def _copy_steps(self) -> None:
        steps = self.working_set.steps
        copied = self.model_steps
        copied.kind = steps.kind
        copied.slope = steps.slope
        copied.sigma = steps.sigma
        copied.start = steps.start
        copied.lipschitz = steps.lipschitz
        copied.size = steps.size
        for j in range(steps.size):
            copied.terms[j] = steps.terms[j]

    @inner
    def _shorten_steps(self) -> None:
        """Shorten the steps where the model's curvature exceeds theirs, or they would diverge."""
        steps = self.model_steps
        diagonal = self.datafit.hessian.diagonal
        self._copy_steps()
        if self.avoids_jumps:
            steps.kind = TANGENT
            steps.start = ADAPTIVE
        trace = 0.0
        if steps.kind == GRADIENT and not self.is_bounded:
            for j in range(steps.size):
                trace += diagonal[j] + steps.terms[j]["ridge"]
        first = 0
        while first < steps.size:
            term = steps.terms[first]
            curvature = 0.0
            for j in range(first, first + term["size"]):
                single = diagonal[j] + steps.terms[j]["ridge"]
                # A block's trace bounds its curvature. A bounded loss needs only a guard for BFGS.
                curvature = max(curvature, single) if self.is_bounded else curvature + single
            # A trace is a loose bound. As the unit of the violation, it would make a large block
            # seem to have converged after one tiny step.
            if self.is_bounded or term["size"] == 1:
                term["lipschitz"] = max(term["lipschitz"], curvature)
            curvature = max(curvature, term["lipschitz"], steps.lipschitz, trace)
            if curvature * term["length"] > 1.0 + 1e-9 or self.avoids_jumps:
                steps.set_length(first, curvature)
            first += term["size"]

    @entry
    def _gains(self, old_loss: float) -> bool:
        """Evaluate the working set. Return whether it beats `old_coef`, whose loss is given."""
        working_set = self.working_set
        working_set.is_evaluated = False
        self.evaluate(False)
        change = working_set.loss - old_loss
        change += working_set.steps.merit_change(self.old_coef, working_set.coef)
        for j in range(working_set.size):
            old, new = self.old_coef[j], working_set.coef[j]
            change += 0.5 * working_set.steps.terms[j]["ridge"] * (new - old) * (new + old)
        return change <= 4e-15 * max(old_loss, self.least_loss)

    @entry
    def _remember(self) -> None:
        copy(self.old_coef, self.working_set.coef, self.working_set.size)
        copy(self.old_intercept, self.working_set.intercept, self.old_intercept.size)

    @entry
    def _go_back(self, old_loss: float) -> None:
        working_set = self.working_set
        copy(working_set.coef, self.old_coef, working_set.size)
        copy(working_set.intercept, self.old_intercept, self.old_intercept.size)
        working_set.loss = old_loss
        working_set.is_evaluated = False

    @entry
    def jump(self, first: int, is_trial: bool) -> bool:
        """Return whether the true objective accepts one block's step. Take it unless `is_trial`.

        A rejected step is tried again with doubled curvature, until it is too small to count.
        """
        working_set = self.working_set
        steps = self.model_steps
        old_loss = working_set.loss
        self._copy_steps()
        self._remember()
        term = steps.terms[first]
        while True:
            for j in range(first, first + term["size"]):
                self.move[j] = self.old_coef[j] - term["length"] * working_set.gradient[j]
            violation = steps.step_block(steps.kind, first, self.old_coef, self.move)
            if violation <= 2.0 * self.least_move:
                return False
            for j in range(first, first + term["size"]):
                working_set.coef[j] = self.move[j]
            gains = self._gains(old_loss)
            if is_trial or not gains:
                self._go_back(old_loss)
            if gains:
                return True
            steps.set_length(first, 2.0 / term["length"])

    @inner
    def _take_jump(self) -> bool:
        """From a stationary point, take the longest jump that the true objective accepts."""
        working_set = self.working_set
        terms = working_set.steps.terms
        moves = self.stepped
        add_scaled(moves, -1.0, working_set.coef, working_set.size)
        while True:
            first = 0
            longest = 10.0 * self.tol
            best = -1
            while first < working_set.size:
                term = terms[first]
                length = magnitude(moves, first, term["size"], term["charge"])
                if length * math.sqrt(term["lipschitz"]) > longest:
                    longest = length * math.sqrt(term["lipschitz"])
                    best = first
                first += term["size"]
            if best < 0:
                return False
            if self.jump(best, False):
                self.evaluate(True)
                return True
            for j in range(best, best + terms[best]["size"]):
                moves[j] = 0.0

    @inner
    def _drop_inactive(self) -> bool:
        """Drop the inactive blocks if they are most of a large set, as each costs a Hessian row.

        Return whether any were dropped.
        """
        working_set = self.working_set
        n_live = 0
        for j in range(working_set.size):
            n_live += working_set.coef[j] != 0.0 or self.stepped[j] != 0.0
        if not self.may_drop_inactive or working_set.size < max(RECIPE.wide_set, 2 * n_live):
            return False
        size = working_set.size
        working_set.drop_inactive(self.stepped)
        return working_set.size < size

    @inner
    def _update_hessian(self, change: Vector) -> None:
        """Update the Hessian by BFGS, so that it maps the last move to this change of gradient."""
        size = self.working_set.size
        modelled = dot(self.move, self.model_change, size)
        real = dot(self.move, change, size)
        if real > 0.2 * modelled > 0.0:
            gained = 1.0 / math.sqrt(real)
            lost = 1.0 / math.sqrt(modelled)
            for j in range(size):
                change[j] = gained * change[j]
                self.model_change[j] = lost * self.model_change[j]
            self.datafit.hessian.update(change, self.model_change)

    @entry
    def _learn(self) -> None:
        """After a full step, correct the Hessian, or discard it if it predicted badly."""
        working_set = self.working_set
        predicted = self.minimiser.gradient
        error = 0.0
        change = self.minimiser.new
        terms = working_set.steps.terms
        for j in range(working_set.size):
            ridge_change = terms[j]["ridge"] * self.move[j]
            self.model_change[j] = predicted[j] - self.reduced[j] - ridge_change
        self._reduce()
        for j in range(working_set.size):
            change[j] = self.model_change[j] + (self.reduced[j] - predicted[j])
            # The reduced gradient would hide an error that a new intercept could mend.
            surprise = working_set.gradient[j] - predicted[j]
            error = max(error, surprise * surprise / terms[j]["lipschitz"])
        if self.has_intercept:
            gradient = working_set.intercept_gradient
            error = max(error, dot(gradient, gradient, gradient.size) / self.reference)
        if math.sqrt(error) > RECIPE.stale_error * self.violation:
            self.needs = NEW_CURVATURE
        elif self.datafit.can_inherit and self.datafit.hessian.is_matrix:
            self._update_hessian(change)
        else:
            self.needs = NEW_CURVATURE

    @entry
    def _step(self, checks_jumps: bool) -> int:
        """Minimise the model, and move all or part of the way there if the objective gains."""
        working_set = self.working_set
        minimiser = self.minimiser
        size = working_set.size
        self._reduce()
        self._shorten_steps()
        copy(minimiser.coef, working_set.coef, size)
        copy(minimiser.gradient, self.reduced, size)
        tol = max(0.3 * self.tol, RECIPE.model_tol * self.violation)
        max_steps = min(self.max_steps, RECIPE.model_steps)
        hessian = self.datafit.hessian
        if not minimiser.minimise(hessian, self.model_steps, tol, max_steps):
            return PAUSED
        status = CHANGED if self.needs_matrix(tol) else FINISHED
        self._remember()
        for j in range(size):
            self.move[j] = minimiser.coef[j] - working_set.coef[j]
        self._find_intercept_move()
        old_loss = working_set.loss
        lies_above = self.is_bounded and self.damping == 1.0  # Such a model is sure to gain.
        for length in (1.0, 0.4, 0.1, 0.02):
            for j in range(size):
                partial = self.old_coef[j] + length * self.move[j]
                working_set.coef[j] = minimiser.coef[j] if length == 1.0 else partial
            for a in range(self.intercept_move.size):
                working_set.intercept[a] = self.old_intercept[a] + length * self.intercept_move[a]
            if self._gains(old_loss) or lies_above:
                self.evaluate(True)
                if length == 1.0:
                    self.damping *= 0.1 if lies_above else 0.3
                    self._learn()
                    if status == CHANGED:
                        self.needs = NEW_CURVATURE
                    return status
                self.damping = max(2.0 * self.damping, 1e-4)
                break
        else:
            self._go_back(old_loss)
            self.damping = max(8.0 * self.damping, 0.01)
        if self.is_bounded:
            self.damping = min(self.damping, 1.0)
        self.avoids_jumps |= checks_jumps
        self.needs = NEW_CURVATURE
        return status

    @entry
    def minimise(self) -> int:
        working_set = self.working_set
        datafit = self.datafit
        steps = working_set.steps
        checks_jumps = not self.is_bounded and steps.kind != TANGENT and steps.sigma < math.inf
        while True:
            self.violation = self._violation(steps.kind, self.stepped)
            if not self.n_steps:
                self.first_violation = self.violation
            is_spent = self.n_steps >= min(self.max_steps, RECIPE.newton_steps)
            if self.violation <= self.tol or is_spent:
                return FINISHED
            if checks_jumps:
                self.violation = self._violation(TANGENT, self.model_change)
            if self.violation <= self.tol:
                if not self._take_jump():
                    self.has_rejected_jump = True
                    if not self.n_steps:
                        self.first_violation = self.violation
                    return FINISHED
                self.needs = max(self.needs, FILLING)
            else:
                status = self._prepare_hessian()
                if status == FINISHED:
                    status = self._step(checks_jumps)
                if status != FINISHED:
                    return status
            self.n_steps += 1
            working_set.record(working_set.coef, working_set.gradient, self.violation)
            if datafit.tally.work > WORK_PER_CALL:
                return PAUSED

    @entry
    def begin_round(self) -> None:
        self.needs = FILLING
        self.damping = -1.0
        self.avoids_jumps = False

    @inner
    def _prepare_hessian(self) -> int:
        """Bring the Hessian up to date. Return FINISHED if a step can follow."""
        datafit = self.datafit
        if self.damping < 0.0:
            # Where the loss is flat, a little damping keeps the model from promising too much.
            self.damping = min(0.03 * self.violation / self.unit, 0.01)
            if not (datafit.can_inherit and datafit.hessian.is_matrix):
                self.needs = NEW_CURVATURE
        if self.needs == NEW_CURVATURE:
            if self.n_steps and self._drop_inactive():
                return CHANGED
            self.evaluate(False)
            datafit.keep_curvature(OWN, self.damping)
            self.owner = OWN
            self.needs = FILLING
        if self.needs == FILLING and not datafit.fill_hessian(self.working_set, self.owner):
            return PAUSED
        self.needs = NO_CHANGE
        return FINISHED
