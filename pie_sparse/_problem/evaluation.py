"""A smooth loss around one point of a working set, on rows in memory."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._designs.block import NO_SHARES, Block, as_gram
from .._designs.rows import RowDesign
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Gram, Hessian
from .._losses.loss import Loss

# Up to this many coordinates, several outputs get a matrix. Beyond it, memory stays linear in them.
SMALL = 32
# Rows that do not separate get their exact Hessian if the block has at most so many values.
MOST_COUPLED = 2**24


class Curvature(NamedTuple):
    """With the intercepts eliminated: they move by `-means @ move - inverse @ slopes`."""

    hessian: Hessian
    means: Any
    inverse: Matrix


class Shape(NamedTuple):
    """What a working set's curvature depends on, but the point."""

    columns: Indices  # The distinct ones.
    sources: Any  # Each coordinate's place among them, and its output. None if there is one output.
    outputs: Any
    ridge: float
    centred: bool
    bound: float  # The curvature that full damping gives.

    def spread(self, coef: Vector, width: int) -> Matrix:
        if self.sources is None:
            return coef[None]
        matrix = np.zeros((width, self.columns.size))
        matrix[self.outputs, self.sources] = coef
        return matrix

    def gather(self, matrix: Matrix) -> Vector:
        return matrix[0] if self.sources is None else matrix[self.outputs, self.sources]


def inverse_root(totals: Matrix) -> Matrix:
    """Of the intercepts' Hessian. Their common shift can be idle."""
    values, vectors = np.linalg.eigh(totals)
    return (vectors * (values > 1e-13 * values[-1]) / np.sqrt(np.maximum(values, 1e-30))).T


class Evaluation(ABC):
    loss: float

    @abstractmethod
    def slopes(self) -> tuple[Vector, Vector]:
        """The derivatives by the coefficients and by the intercepts."""

    @abstractmethod
    def curvature(self, damping: float) -> Curvature:
        """The local curvature, moved by the share `damping` towards its bound, and past 1
        beyond."""

    @abstractmethod
    def probe(self) -> Matrix: ...

    @abstractmethod
    def moved(self, coef: Vector, intercept: Vector) -> "Evaluation":
        """The evaluation at another point of the same working set."""


class RowEvaluation(Evaluation):
    def __init__(
        self, loss: Loss, shape: Shape, block: Block, coef: Vector, intercept: Vector
    ) -> None:
        self._loss, self._shape, self._block = loss, shape, block
        self._z = block.predict(shape.spread(coef, intercept.size))
        self._z += intercept[:, None]
        self.loss = loss.value(self._z)

    @classmethod
    def of(
        cls, design: RowDesign, loss: Loss, shape: Shape, coef: Vector, intercept: Vector
    ) -> Evaluation:
        return cls(loss, shape, design.block(shape.columns), coef, intercept)

    def slopes(self) -> tuple[Vector, Vector]:
        self._pulls = self._loss.gradient(self._z)
        return self._shape.gather(self._block.correlate(self._pulls)), self._pulls.sum(axis=1)

    def curvature(self, damping: float) -> Curvature:
        loss, shape, block, kept = self._loss, self._shape, self._block, max(1.0 - damping, 0.0)
        bends = loss.curvature(self._z)
        if damping:
            bends = kept * bends + (damping * shape.bound) * loss.weights
        if shape.sources is not None:
            shares = loss.coupling(self._z, None)
            return self._of_outputs(bends, None if shares is None else shares * np.sqrt(kept))
        hessian, means = block.hessian(bends[0], shape.ridge, shape.centred)
        if (
            not loss.separates_rows
            and isinstance(hessian, Gram)
            and means.size * bends.size <= MOST_COUPLED
        ):
            roots = loss.coupling(self._z, np.subtract(block.dense().T, means, order="C"))
            assert roots is not None
            hessian.matrix[:] -= kept * (roots.T @ roots)
        return Curvature(
            hessian,
            means[None],
            1.0 / np.maximum(bends.sum(axis=1, keepdims=True), 1e-10 * shape.bound),
        )

    def _of_outputs(self, bends: Matrix, shares: Matrix | None) -> Curvature:
        shape, block, (width, _) = self._shape, self._block, bends.shape
        sources, outputs, places = shape.sources, shape.outputs, np.arange(shape.sources.size)
        rows = block.as_rows(
            sources, outputs, bends, NO_SHARES if shares is None else shares, shape.ridge
        )
        totals, own, offsets = (
            bends.sum(axis=1),
            shape.gather(block.correlate(bends)),
            block.offsets[sources],
        )
        if not shape.centred:
            means, inverse = sparse.csr_matrix((width, places.size)), np.zeros((width, width))
        elif shares is None:
            totals = np.maximum(totals, 1e-10 * shape.bound)
            means = sparse.csr_matrix(
                (own / totals[outputs], (outputs, places)), (width, places.size)
            )
            inverse, roots = np.diag(1.0 / totals), np.sqrt(totals[outputs])
            rows = rows._replace(centre=(own / roots + offsets * roots)[None])
        else:
            cross = -np.array([shape.gather(block.correlate(shares * each)) for each in shares])
            cross[outputs, places] += own
            root = inverse_root(totals := np.diag(totals) - shares @ shares.T)
            inverse = root.T @ root
            means = inverse @ cross
            rows = rows._replace(centre=root @ (cross + totals[:, outputs] * offsets))
        return Curvature(as_gram(rows) if places.size <= SMALL else rows, means, inverse)

    def probe(self) -> Matrix:
        return self._pulls

    def moved(self, coef: Vector, intercept: Vector) -> Evaluation:
        return RowEvaluation(self._loss, self._shape, self._block, coef, intercept)
