"""The engine's interface to the loss on the data. The engine itself never reads a row."""

import math

from .._arrays import Indices, Vector
from .._compiler.structs import Struct, entry
from .._designs.screen import Screen
from .hessians import Hessian
from .jobs import Tally
from .working_set import WorkingSet

# Where a Hessian's curvature was taken: at the parent's point, or at one of the job's own.
INHERITED, OWN = 0, 1


class Datafit(Struct):
    """Computes the loss, its gradient and its Hessian on a working set, and screens the rest.

    The defaults here suit a datafit whose Hessian is a matrix, and whose `evaluate` also puts the
    whole gradient in the screen.
    """

    hessian: Hessian
    screen: Screen  # Holds the gradient, or bounds on it, at every place.
    tally: Tally
    damping_curvature: float  # The constant curvature that damping moves the Hessian towards.
    can_inherit: bool  # Whether a Hessian is costly enough to be worth reusing for many steps.

    def make_room(self, working_set: WorkingSet) -> None:
        """Allocate what `restrict` lacked."""
        if max(working_set.size, 1) > self.hessian.capacity:
            self.hessian.reserve(int(working_set.capacity))

    def whole_gradient(self) -> Vector:
        """The gradient at every place, at the point last evaluated."""
        self.list_suspects(math.inf)
        return self.screen.gradient

    @entry
    def restrict(self, working_set: WorkingSet) -> bool:
        """Prepare for this working set. Return False if Python must first make room."""
        self.hessian.size = working_set.size
        self.hessian.product_work = working_set.size * working_set.size / self.hessian.stride
        return max(working_set.size, 1) <= self.hessian.capacity

    @entry
    def evaluate(self, working_set: WorkingSet) -> None:
        """Set the working set's `loss`. The other methods refer to the point last evaluated."""

    @entry
    def differentiate(self, working_set: WorkingSet) -> None:
        """Set the working set's gradients, without the ridge."""
        n_columns = self.screen.gradient.size // working_set.intercept.size
        for j in range(working_set.size):
            place = working_set.outputs[j] * n_columns + working_set.columns[j]
            working_set.gradient[j] = self.screen.gradient[place]

    @entry
    def differentiate_inactive(self, working_set: WorkingSet) -> None:
        """Recompute the zeros' gradients, if the screen's last digits depend on its history."""

    @entry
    def keep_curvature(self, owner: int, damping: float) -> None:
        """Save the current curvature for `fill_hessian`, as INHERITED or OWN.

        It is moved the share `damping` of the way to `damping_curvature`. That share may exceed 1.
        """

    @entry
    def fill_hessian(self, working_set: WorkingSet, owner: int) -> bool:
        """Fill `hessian` from a saved curvature. Return False if it must be called again."""
        return True

    @entry
    def list_suspects(self, cutoff: float) -> int:
        """List in the screen each place whose gradient may exceed `cutoff`. Return their number."""
        return self.screen.list_above(self.screen.gradient, cutoff)

    @entry
    def refine(self, places: Indices, count: int) -> None:
        """Make the screen's gradient exact at these places."""
