"""Least squares, whose working set is exactly a quadratic: from rows, or from their moments."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from .._kernels.compile import Matrix, Vector
from .._kernels.dense import add_rows, fill_submatrix
from .._kernels.descent import fill_model_gradient
from .._kernels.hessian import Hessian
from .._kernels.steps import Step
from .._recipe import RECIPE
from .columns import EPS, describe_columns, true_variances
from .dense import DenseDesign
from .design import Design
from .gram_cache import GramCache
from .moments import Moments
from .problem import Problem
from .quadratic import descend_model
from .settings import Point, Settings
from .working_set import WorkingSet


class QuadraticWorkingSet(WorkingSet):
    """The loss is `at_zero - linear @ coef + coef @ gram @ coef / 2`."""

    def __init__(
        self,
        problem: "LeastSquares",
        point: Point,
        hessian: Hessian,
        linear: Vector,
        make_probe: Callable[[Vector], Any],
    ) -> None:
        self.columns, self.ridge = point.columns, hessian.ridge
        self.factors = problem.factors[point.columns]
        self.lipschitz = problem.lipschitz[point.columns]
        self.intercept, self._at_zero = problem.target_shift, problem.loss_at_zero
        self._hessian, self._linear, self._make_probe = hessian, linear, make_probe
        self.move_to(point.values, self.intercept)

    def move_to(self, coef: Vector, intercept: float) -> None:
        # On centred columns the best intercept is the same at every point.
        self.coef, self.gradient = coef.copy(), np.empty(coef.size)
        fill_model_gradient(self._hessian, self._linear, self.coef, self.gradient)

    def _descend(self, step: Step, factors: Vector, tol: float, steps: int) -> tuple[float, float]:
        arguments = (
            self._hessian,
            step,
            factors,
            self.lipschitz,
            self.coef,
            self.gradient,
            tol,
            steps,
        )
        if self.observer is None or step.sigma == np.inf:
            return descend_model(*arguments)
        trace, there = np.full((8 * steps, self.coef.size + 1), -1.0), copy(self)
        residuals = descend_model(*arguments, trace)
        for row in trace[trace[:, 0] >= 0.0]:
            there.move_to(row[1:], self.intercept)
            self.observer(there, row[0])
        return residuals

    def minimise(
        self, step: Step, tol: float, factors: Vector | None = None
    ) -> tuple[float, float]:
        if not self.coef.size:
            return 0.0, 0.0
        return self._descend(
            step, self.factors if factors is None else factors, tol, RECIPE.quadratic_steps
        )

    def sweep(self, step: Step) -> float:
        return self._descend(step, self.factors, 0.0, 1)[0]

    def loss(self) -> float:
        slope = self.gradient - self._linear
        if self.ridge:
            slope -= self.ridge * self.coef
        return max(self._at_zero + 0.5 * float(slope @ self.coef), 0.0)

    def hessian(self) -> Hessian:
        return self._hessian

    def probe(self) -> Any:
        return self._make_probe(self.coef)


class LeastSquares(Problem):
    target_shift: float
    loss_at_zero: float
    n_rows: int  # The distinct ones.

    def saturation(self, size: int, loss: float) -> float:
        # A small loss may only mean little noise.
        is_wide = self.factors.size >= self.n_rows
        return max(size, 1) / (RECIPE.saturated_size * self.n_rows) if is_wide else 0.0


class RowLeastSquares(LeastSquares):
    """A probe is the weighted residuals."""

    def __init__(self, design: Design, target: Vector, n_rows: int, settings: Settings) -> None:
        self.n_rows = n_rows
        self.design, self.batch_size, weights = design, design.batch_size, design.weights
        self.target, self.target_shift = target, 0.0
        if settings.fit_intercept:
            origin = target[weights.argmax()]
            self.target = target - origin
            offset = weights @ self.target
            self.target -= offset
            self.target_shift = float(origin + offset)
            if not true_variances(origin, weights @ self.target**2, 4.0 * EPS):
                self.target[:] = 0.0
        self.loss_at_zero = 0.5 * float(weights @ self.target**2)
        self._cache = GramCache(design, self.target) if isinstance(design, DenseDesign) else None
        super().__init__(design.columns, design.fingerprints, self.target_shift, settings)

    def release(self) -> None:
        if isinstance(self.design, DenseDesign):
            self._cache = GramCache(self.design, self.target)

    def restrict(self, point: Point) -> WorkingSet:
        weights, ridge, cache = self.design.weights, self.settings.ridge, self._cache
        if cache is not None:
            slots, gram, linear = cache.fetch(self.order[point.columns])
            hessian = Hessian(gram, ridge)
            return QuadraticWorkingSet(
                self, point, hessian, linear, lambda coef: cache.residuals(slots, coef)
            )
        block = self.design.block(self.order[point.columns])
        hessian, _ = block.hessian(weights, ridge, self.settings.fit_intercept)
        linear = block.correlate(weights * self.target)
        return QuadraticWorkingSet(
            self, point, hessian, linear, lambda coef: block.predict(coef, 0.0) - self.target
        )

    def _gradients(self, probes: list[Vector]) -> Matrix:
        return self.design.correlate(np.array(probes) * self.design.weights)

    def covariance_product(self, vector: Vector) -> Vector:
        return self.design.covariance_product(vector)


class GramLeastSquares(LeastSquares):
    """Needs no rows. A probe is the gradient itself."""

    def __init__(
        self, moments: Moments, shape: tuple[int, int], target: int, eps: float, settings: Settings
    ) -> None:
        self.n_rows, p = shape
        position = p + target
        means, variances = moments.means, moments.scatter.diagonal() / moments.weight
        columns = describe_columns(means[:p], variances[:p], eps, settings)
        mean = float(means[position])
        variance = float(true_variances(means[position], variances[position], 4.0 * EPS))
        self.gram = moments.scatter[:p, :p] / moments.weight
        self.linear = moments.scatter[position, :p] * (bool(variance) / moments.weight)
        self.target_shift, self.loss_at_zero = mean, 0.5 * variance
        if not settings.fit_intercept:
            self.gram += means[:p, None] * means[:p]
            self.linear += means[:p] * mean
            self.target_shift, self.loss_at_zero = 0.0, 0.5 * (variance + mean * mean)
        if settings.standardize:
            self.gram /= columns.scales
            self.gram /= columns.scales[:, None]
            self.linear /= columns.scales
        prints = moments.fingerprints(settings.fit_intercept)[:p] / columns.scales
        super().__init__(columns, prints, self.target_shift, settings)

    def restrict(self, point: Point) -> WorkingSet:
        columns = self.order[point.columns]
        gram = np.empty((columns.size, columns.size))
        fill_submatrix(self.gram, columns, gram)

        def gradient(coef: Vector) -> Vector:
            total = -self.linear
            add_rows(self.gram, columns, coef, total)
            return total

        hessian = Hessian(gram, self.settings.ridge)
        return QuadraticWorkingSet(self, point, hessian, self.linear[columns], gradient)

    def _gradients(self, probes: list[Vector]) -> Matrix:
        return np.array(probes)

    def covariance_product(self, vector: Vector) -> Vector:
        return self.gram @ vector
