"""The dense columns in recent use, with their Gram matrix, grown as columns arrive."""

from typing import Any

import numpy as np

from .._checks import check_gram
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.dense import add_rows, fill_submatrix, find_slots
from .dense import DenseDesign


class GramCache:
    def __init__(self, design: DenseDesign, target: Vector) -> None:
        self.design, self.target = design, target
        self.slot_of = np.full(design.X.shape[1], -1, np.intp)
        self.size = self.clock = 0
        self.held, self.last_used = np.empty(0, np.intp), np.empty(0, np.intp)
        self.values, self.gram = np.empty((0, target.size)), np.empty((0, 0))
        self.linear = np.empty(0)
        self._last: tuple[Any, Any] = (None, None)

    def fetch(self, columns: Indices) -> tuple[Indices, Matrix, Vector]:
        """The columns' slots, Gram matrix and products with the target.

        The slots hold until the next fetch.
        """
        if (key := columns.tobytes()) == self._last[0]:
            # Neighbouring alphas start from the same point.
            return self._last[1]
        self._last = (None, None)
        self.clock += 1
        slots = np.empty(columns.size, np.intp)
        if find_slots(self.slot_of, columns, self.last_used, self.clock, slots):
            missing = (slots < 0).nonzero()[0]
            slots[missing] = self._admit(columns[missing], columns.size)
        gram = np.empty((slots.size, slots.size))
        fill_submatrix(self.gram, slots, gram)
        self._last = key, (slots, gram, self.linear[slots])
        return self._last[1]

    def residuals(self, slots: Indices, coef: Vector) -> Vector:
        """The prediction minus the target."""
        residuals = -self.target
        add_rows(self.values, slots, coef, residuals)
        return residuals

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
        values = self.values[slots] = self.design.block(columns).values
        values *= self.design.weights
        products = values @ self.values[: self.size].T
        self.gram[slots, : self.size] = products
        self.gram[: self.size, slots] = products.T
        self.linear[slots] = values @ self.target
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
