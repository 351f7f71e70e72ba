"""Least squares on a Gram matrix, which needs no rows."""

import numpy as np

from .._arrays import Indices, Matrix
from .._compiler.structs import entry
from .._compiler.vectors import add_scaled
from .._designs.gram import GramDesign
from .._designs.screen import Screen
from .._engine.datafit import Datafit
from .._engine.hessians import matrix_hessian
from .._engine.jobs import Tally
from .._engine.working_set import WorkingSet


class GramDatafit(Datafit):
    """Each target's loss is a constant, minus `linear @ coef`, plus `coef @ gram @ coef / 2`."""

    gram: Matrix
    linear: Matrix
    null_loss: float
    slots: Indices
    gradient: Matrix  # A view of the screen's gradient, with a row for each target.

    def __init__(self, design: GramDesign, targets: slice) -> None:
        self.gram = design.gram
        self.linear = design.linear[targets]
        self.null_loss = 0.5 * design.squares[targets].sum()
        self.tally = Tally()
        self.screen = Screen(self.linear.size)
        self.gradient = self.screen.gradient.reshape(self.linear.shape)
        self.hessian = matrix_hessian(len(self.linear), is_quadratic=True)
        self.slots = np.empty(len(self.gram), np.intp)

    @entry
    def evaluate(self, working_set: WorkingSet) -> None:
        gradient = self.gradient
        twice_change = 0.0
        for output in range(len(gradient)):
            for column in range(len(self.gram)):
                gradient[output, column] = -self.linear[output, column]
        for j in range(working_set.size):
            if working_set.coef[j] != 0.0:
                row = self.gram[working_set.columns[j]]
                add_scaled(gradient[working_set.outputs[j]], working_set.coef[j], row, row.size)
        for j in range(working_set.size):
            place = working_set.outputs[j], working_set.columns[j]
            twice_change += (gradient[place] - self.linear[place]) * working_set.coef[j]
        working_set.loss = max(self.null_loss + 0.5 * twice_change, 0.0)
        self.tally.work += working_set.size * len(self.gram)

    @entry
    def fill_hessian(self, working_set: WorkingSet, owner: int) -> bool:
        for a in range(working_set.size // len(self.linear)):
            self.slots[a] = working_set.columns[a * len(self.linear)]
        self.hessian.copy_from(self.gram, self.slots, False)
        return True
