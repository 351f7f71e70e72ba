"""Least squares on dense rows: the columns in recent use, with their Gram matrix."""

from typing import Any

import numpy as np

from .._checks import check_gram
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.dense import add_rows, fill_submatrix, find_slots
from .._kernels.hessian import Gram
from .design import Quadratic
from .products import times_transpose
from .rows import RowDesign, RowLeastSquares


class CachedLeastSquares(RowLeastSquares):
    def __init__(self, design: RowDesign, targets: slice) -> None:
        super().__init__(design, targets)
        self.release()

    def release(self) -> None:
        self.slot_of = np.full(self.design.columns.scales.size, -1, np.intp)
        self.size = self.clock = 0
        self.held, self.last_used = np.empty(0, np.intp), np.empty(0, np.intp)
        self.values, self.gram = np.empty((0, self.targets.shape[1])), np.empty((0, 0))
        self.linear = np.empty((0, len(self.targets)))

    def __getstate__(self) -> dict[str, Any]:
        return {
            "design": self.design,
            "targets": self.targets,
            "intercept": self.intercept,
            "at_zero": self.at_zero,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.release()

    def restrict(self, columns: Indices, ridge: float) -> Quadratic:
        """Its probe holds until the next call."""
        self.clock += 1
        slots = np.empty(columns.size, np.intp)
        if find_slots(self.slot_of, columns, self.last_used, self.clock, slots):
            missing = (slots < 0).nonzero()[0]
            slots[missing] = self._admit(columns[missing], columns.size)
        gram = np.empty((slots.size, slots.size))
        fill_submatrix(self.gram, slots, gram)
        values, targets, weights = self.values, self.targets, self.design.weights

        def probe(coef: Vector) -> Matrix:
            residuals = -targets
            add_rows(values, slots, coef, residuals)
            residuals *= weights
            return residuals

        return Quadratic(Gram(gram, ridge, len(targets)), self.linear.take(slots, 0).ravel(), probe)

    def _admit(self, columns: Indices, n_needed: int) -> Indices:
        if self.held.size < min(n_needed * 9 // 8 + 48, self.slot_of.size):
            self._grow(min(n_needed * 5 // 4 + 128, self.slot_of.size))
        n_fresh = min(columns.size, self.held.size - self.size)
        slots = np.arange(self.size, self.size + n_fresh)
        if n_fresh < columns.size:
            stale = self.last_used[: self.size].argsort()[: columns.size - n_fresh]
            self.slot_of[self.held[stale]] = -1
            slots = np.concatenate((stale, slots))
        self.size += n_fresh
        self.slot_of[columns], self.held[slots], self.last_used[slots] = slots, columns, self.clock
        values = self.values[slots] = self.design.block(columns).dense()
        values *= self.design.weights
        products = times_transpose(values, self.values[: self.size])
        self.gram[slots, : self.size] = products
        self.gram[: self.size, slots] = products.T
        self.linear[slots] = values @ self.targets.T
        return slots

    def _grow(self, capacity: int) -> None:
        check_gram(capacity)
        size = self.size
        for name in ("held", "last_used", "linear", "values"):
            old = getattr(self, name)
            new = np.empty((capacity, *old.shape[1:]), old.dtype)
            new[:size] = old[:size]
            setattr(self, name, new)
        old, self.gram = self.gram, np.empty((capacity, capacity))
        self.gram[:size, :size] = old[:size, :size]
