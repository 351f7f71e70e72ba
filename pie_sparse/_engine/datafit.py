"""What the engine asks of the loss on the data. The engine itself never touches a row."""

import math

from .._arrays import Indices, Vector
from .._compiler.structs import Struct, entry
from .._designs.screen import Screen
from .hessians import Hessian
from .jobs import Tally
from .working_set import WorkingSet

# Whose curvature a Hessian has: that of the job's parent, or of a point of the job's own.
INHERITED, OWN = 0, 1


class Datafit(Struct):
    """A *place* is one column for one output: `output * n_columns + column`.

    The methods here suit a datafit whose Hessian is a matrix, and whose `evaluate` also puts the
    whole gradient in the screen.
    """

    hessian: Hessian
    screen: Screen  # Its gradient, or bounds on it, at every place.
    tally: Tally
    bound: float  # The curvature that full damping gives.
    can_inherit: bool  # Whether a Hessian is costly enough for one to serve many steps.

    def make_room(self, working_set: WorkingSet) -> None:
        """Do what `restrict` could not."""
        if max(working_set.size, 1) > self.hessian.capacity:
            self.hessian.reserve(int(working_set.capacity))

    def whole_gradient(self) -> Vector:
        """At every place, at the latest point."""
        self.list_suspects(math.inf)
        return self.screen.gradient

    @entry
    def restrict(self, working_set: WorkingSet) -> bool:
        """Get ready for the working set's members. Return False if Python must first make room."""
        self.hessian.size = working_set.size
        self.hessian.product_work = working_set.size * working_set.size / self.hessian.stride
        return max(working_set.size, 1) <= self.hessian.capacity

    @entry
    def evaluate(self, working_set: WorkingSet) -> None:
        """Set the working set's `loss`. The other methods speak of this latest point."""

    @entry
    def differentiate(self, working_set: WorkingSet) -> None:
        """Set the working set's gradients, without the ridge."""
        n_columns = self.screen.gradient.size // working_set.intercept.size
        for j in range(working_set.size):
            place = working_set.outputs[j] * n_columns + working_set.columns[j]
            working_set.gradient[j] = self.screen.gradient[place]

    @entry
    def differentiate_idle(self, working_set: WorkingSet) -> None:
        """Set the gradients of the zeros again, if a screen's last digits depend on its history."""

    @entry
    def keep_curvature(self, whose: int, damping: float) -> None:
        """Keep the curvature, moved by the share `damping` towards its bound, and past 1 beyond."""

    @entry
    def fill_hessian(self, working_set: WorkingSet, whose: int) -> bool:
        """Fill `hessian` from a kept curvature. Return False if it must be called again."""
        return True

    @entry
    def list_suspects(self, bar: float) -> int:
        """Fill the screen with every place whose gradient may pass `bar`. Return their number."""
        return self.screen.list_above(self.screen.gradient, bar)

    @entry
    def refine(self, places: Indices, count: int) -> None:
        """Make the screen's gradient exact at these places."""
