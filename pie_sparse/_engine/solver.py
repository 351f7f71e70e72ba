"""Minimise the objective on the working set. A quadratic loss is its own model."""

from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._compiler.vectors import copy
from .._recipe import RECIPE
from .datafit import INHERITED, Datafit
from .minimiser import Minimiser
from .working_set import WorkingSet

# How a call of `minimise` ends: for good, for Python to take over, or with other members or
# another form of Hessian to be set up. In the last two cases it is called again.
FINISHED, PAUSED, CHANGED = 0, 1, 2


class Solver(Struct):
    working_set: WorkingSet
    datafit: Datafit
    minimiser: Minimiser

    tol: float
    max_steps: int
    may_narrow: bool  # Whether idle blocks may be dropped, as a check would bring them back.
    n_steps: int  # Of this round.
    first_violation: float
    violation: float
    # Whether it ended where the true objective rejects a step's jump.
    has_dismissed: bool

    def __init__(self, working_set: WorkingSet, datafit: Datafit) -> None:
        self.is_compiled = datafit.is_compiled
        self.working_set, self.datafit = working_set, datafit
        self.minimiser = Minimiser(working_set, datafit.tally)

    def reserve(self, capacity: int) -> None:
        self.minimiser.reserve(capacity)

    @entry
    def evaluate(self, with_gradient: bool) -> None:
        """Bring the working set's loss, and perhaps its gradients, up to date."""
        working_set = self.working_set
        if not working_set.is_evaluated:
            self.datafit.tally.evaluations += 1
            self.datafit.evaluate(working_set)
            working_set.is_evaluated = True
        if with_gradient:
            self.datafit.differentiate(working_set)
            for j in range(working_set.size):
                working_set.gradient[j] += working_set.steps.terms[j]["ridge"] * working_set.coef[j]

    @entry
    def begin_job(self, is_new_start: bool) -> None:
        """The working set is evaluated. Unless it `is_new_start`, the last job began there too."""

    @entry
    def begin_round(self) -> None:
        return

    @inner
    def needs_matrix(self, tol: float) -> bool:
        """Whether the minimiser has failed for want of a matrix that it could have."""
        is_unfinished = self.minimiser.violation > tol and self.max_steps > 1
        is_small = self.working_set.size <= RECIPE.large_support
        if is_unfinished and is_small and not self.datafit.hessian.is_matrix:
            self.working_set.wants_matrix = True
            return True
        return False

    @entry
    def minimise(self) -> int:
        working_set, minimiser, size = self.working_set, self.minimiser, self.working_set.size
        if not self.datafit.fill_hessian(working_set, INHERITED):
            return PAUSED
        copy(minimiser.coef, working_set.coef, size)
        copy(minimiser.gradient, working_set.gradient, size)
        hessian, n_traced = self.datafit.hessian, working_set.n_traced
        if not minimiser.minimise(hessian, working_set.steps, self.tol, self.max_steps):
            working_set.n_traced = n_traced
            return PAUSED
        if not self.n_steps:
            self.first_violation = minimiser.first_violation
        self.violation = minimiser.violation
        self.n_steps += 1
        copy(working_set.coef, minimiser.coef, size)
        copy(working_set.gradient, minimiser.gradient, size)
        working_set.is_evaluated = False
        self.evaluate(False)
        return CHANGED if self.needs_matrix(self.tol) else FINISHED
