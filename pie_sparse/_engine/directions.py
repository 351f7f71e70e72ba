"""Newton directions on the *free* coefficients: those of active blocks that are not at a bound."""

import math

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .._checks import check_gram
from .._compiler.functions import inner
from .._compiler.lanes import PADDING, aligned_zeros, padded
from .._compiler.structs import Struct, entry
from .._compiler.vectors import add_scaled, clear, copy, dot
from . import cholesky
from .hessians import Hessian
from .steps import Steps, magnitude

# Added to the diagonal, as a share of the Lipschitz constant. On dependent columns it turns the
# Newton direction into a null direction, which is followed until a coefficient reaches zero.
JITTER = 1e-12
# The most products in one run of conjugate gradients, if the support is too large to factorise.
MOST_PRODUCTS = 200
# The Cholesky factor's initial size. Each growth costs a return to Python.
FIRST_FACTOR = 32


class Directions(Struct):
    """Finds a Newton direction, by Cholesky or by conjugate gradients.

    Within a block, the penalty has the curvature `along` in the direction of the unit vector `ray`,
    which points at the block's coefficients, and the curvature `across` at right angles to it.
    """

    direction: Vector
    support: Indices  # The free coordinates.
    n_free: int
    met_low_curvature: bool  # Whether conjugate gradients stopped at low or negative curvature.
    descent: Vector  # Minus the objective's gradient.
    ray: Vector
    along: Vector
    across: Vector
    floors: Vector  # The jitter; zero for a coordinate that is not free.
    scratch: Matrix
    # These two share their memory, because each serves only one move.
    factor: Matrix
    residuals: Matrix  # The earlier residuals of conjugate gradients, to orthogonalise against.
    # The sizes that the next `reserve` must provide.
    needed_factor: int
    needed_residuals: int

    def reserve(self, capacity: int) -> None:
        if capacity > self.direction.size:
            self.direction, self.descent, self.floors = np.empty((3, capacity))
            self.ray, self.along, self.across = np.empty((3, capacity))
            self.scratch = np.empty((5, capacity))
            self.support = np.empty(capacity, np.intp)
        size = max(self.needed_factor, min(capacity, FIRST_FACTOR))
        n_rows, width = self.residuals.shape
        if size > len(self.factor) or self.needed_residuals > n_rows or capacity > width:
            is_enough = size <= len(self.factor)
            size = len(self.factor) if is_enough else padded(min(size * 5 // 4, capacity))
            n_rows = max(self.needed_residuals * 5 // 4, n_rows)
            check_gram(size)
            self.factor = self.residuals = np.empty((0, 0))  # Free the old ones first.
            memory = aligned_zeros((max(size * size, n_rows * capacity),))
            self.factor = memory[: size * size].reshape(size, size)
            self.residuals = memory[: n_rows * capacity].reshape(n_rows, capacity)

    @entry
    def expand(self, steps: Steps, coef: Vector, gradient: Vector) -> None:
        """Find the free coordinates, and the penalty's first two derivatives there."""
        first = count = 0
        while first < steps.size:
            term = steps.terms[first]
            size = term["size"]
            now = magnitude(coef, first, size, term["charge"])
            is_free = now > 0.0 and term["lower"] < coef[first] < term["upper"]
            slope = term["slope"] * math.exp(-now / steps.sigma) if is_free else 0.0
            for j in range(first, first + size):
                self.descent[j] = -gradient[j] - slope * (coef[j] / now) if is_free else 0.0
                self.ray[j] = coef[j] / now / math.sqrt(term["charge"]) if is_free else 0.0
                self.along[j] = -slope / steps.sigma
                self.across[j] = slope / now if is_free and size > 1 else 0.0
                self.floors[j] = JITTER * term["lipschitz"] * is_free
                self.support[count] = j
                count += is_free
            first += size
        self.n_free = count

    @entry
    def factorise(self, hessian: Hessian, steps: Steps, is_convex: bool) -> bool:
        """Factorise the objective's Hessian on the free coordinates. Return whether that worked.

        If `is_convex`, the penalty's negative curvature is left out, and it always works.
        """
        support = self.support
        factor = self.factor
        pivots = self.scratch[0]
        hessian.fill_upper(support, self.n_free, factor)
        end = 0
        for a in range(self.n_free):
            j = support[a]
            end = end if a < end else a + steps.terms[j]["size"]
            radial = ((0.0 if is_convex else self.along[j]) - self.across[j]) * self.ray[j]
            for b in range(a, end):
                factor[a, b] += radial * self.ray[support[b]]
            factor[a, a] += steps.terms[j]["ridge"] + self.across[j] + self.floors[j]
            pivots[a] = 0.5 * self.floors[j]
            # Stale values could become denormal, and slow.
            for b in range(a // PADDING * PADDING, a):
                factor[a, b] = 0.0
            for b in range(self.n_free, padded(self.n_free)):
                factor[a, b] = 0.0
        return cholesky.factorise(factor, self.n_free, pivots, is_convex)

    @inner
    def _share_before_zero(self, steps: Steps, coef: Vector, move: Vector) -> float:
        """The share of a further move that takes no penalised block of size > 1 past zero.

        Along a null direction the move is huge, and backtracking would never find that point.
        """
        share = 1.0
        first = 0
        while first < self.n_free:
            term = steps.terms[self.support[first]]
            room = approach = 0.0
            if term["size"] > 1 and term["slope"] > 0.0:
                for a in range(first, first + term["size"]):
                    j = self.support[a]
                    room += coef[j] * (coef[j] + self.direction[j])
                    approach -= coef[j] * move[a]
                if 0.0 < room < share * approach:
                    share = (1.0 + 1e-9) * room / approach
            first += term["size"]
        return share

    @entry
    def solve_directly(self, steps: Steps, coef: Vector) -> None:
        """Set `direction` to the factorised model's minimum, by an active-set method.

        A single coefficient that reaches zero or a bound is held there. The move ends where a
        larger block would pass through zero.
        """
        support = self.support
        size = self.n_free
        direction = self.direction
        descent, move = self.scratch[0], self.scratch[1]
        clear(direction, steps.size)
        for a in range(size):
            descent[a] = self.descent[support[a]]
        for _ in range(min(size, 100)):
            copy(move, descent, size)
            cholesky.solve(self.factor, size, move)
            share = self._share_before_zero(steps, coef, move)
            blocker = -1
            stop = 0.0
            for a in range(size):
                j = support[a]
                term = steps.terms[j]
                limit = term["upper"] if move[a] > 0.0 else term["lower"]
                if move[a] * coef[j] < 0.0 and term["slope"] > 0.0 and term["size"] == 1:
                    limit = 0.0
                room = abs(limit - (coef[j] + direction[j]))
                if room < share * abs(move[a]):
                    share = room / abs(move[a])
                    blocker = a
                    stop = limit
            for a in range(size):
                direction[support[a]] += share * move[a]
                descent[a] *= 1.0 - share
            if blocker < 0:
                break
            direction[support[blocker]] = stop - coef[support[blocker]]
            descent[blocker] = 0.0
            cholesky.remove(self.factor, size, int(blocker))

    @inner
    def _add_rays(self, steps: Steps, vector: Vector, out: Vector) -> float:
        """Add to `out` the blocks' rank-one penalty curvature times `vector`.

        Return the quadratic form of that term in `vector`, leaving out the negative curvature
        `along`.
        """
        first = 0
        convex = 0.0
        while first < steps.size:
            end = first + steps.terms[first]["size"]
            overlap = 0.0
            if end > first + 1:
                for j in range(first, end):
                    overlap += self.ray[j] * vector[j]
                for j in range(first, end):
                    out[j] += (self.along[first] - self.across[first]) * overlap * self.ray[j]
                convex -= self.across[first] * overlap * overlap
            first = end
        return convex

    @entry
    def solve_iteratively(
        self, hessian: Hessian, steps: Steps, reduction: float, max_products: int
    ) -> int:
        """Set `direction` by preconditioned conjugate gradients. Return the number of products.

        They stop once the residual has shrunk by `reduction`, or at low or negative curvature.
        """
        size = steps.size
        scratch = self.scratch
        has_blocks = False
        preconditioner = scratch[0]
        residual = scratch[1]
        search = scratch[2]
        product = scratch[3]
        penalty_diagonal = scratch[4]
        for j in range(size):
            term = steps.terms[j]
            convex = term["ridge"] + self.across[j] + self.floors[j]
            diagonal = max(hessian.diagonal[j], 0.0) + convex
            preconditioner[j] = 1.0 / diagonal if self.floors[j] else 0.0
            penalty_diagonal[j] = convex + (self.along[j] if term["size"] == 1 else 0.0)
            residual[j] = self.descent[j]
            search[j] = preconditioner[j] * residual[j]
            self.direction[j] = 0.0
            has_blocks |= term["size"] > 1
        energy = dot(residual, search, size)
        goal = reduction * reduction * energy
        for count in range(max_products):
            hessian.multiply(search, preconditioner, product)
            scale = 1.0 / math.sqrt(energy)
            convex_part = 0.0
            for j in range(size):
                self.residuals[count, j] = residual[j] * scale
                convex_part += search[j] * (product[j] + max(penalty_diagonal[j], 0.0) * search[j])
                product[j] += penalty_diagonal[j] * search[j]
            if has_blocks:
                convex_part += self._add_rays(steps, search, product)
            curvature = dot(search, product, size)
            self.met_low_curvature = not curvature > 0.05 * convex_part
            length = energy / (0.25 * convex_part if self.met_low_curvature else curvature)
            if not length < math.inf:
                return count + 1
            add_scaled(self.direction, length, search, size)
            for j in range(size):
                residual[j] -= length * product[j]
                product[j] = preconditioner[j] * residual[j]
            # Orthogonalise the residual. Otherwise rounding grows a hundred-million-fold in one
            # run, and can lead a lone fit and a path to different minima.
            for row in range(count + 1):
                earlier = self.residuals[row]
                add_scaled(residual, -dot(earlier, product, size), earlier, size)
            previous, energy = energy, 0.0
            for j in range(size):
                energy += preconditioner[j] * residual[j] * residual[j]
            if self.met_low_curvature or energy <= goal:
                return count + 1
            for j in range(size):
                search[j] = preconditioner[j] * residual[j] + energy / previous * search[j]
        return max_products
