"""Minimise the objective on the working set. A quadratic loss needs no Newton steps."""

from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._compiler.vectors import copy
from .._recipe import RECIPE
from .datafit import INHERITED, Datafit
from .minimiser import Minimiser
from .working_set import WorkingSet

# How a call of `minimise` can end. After the last two, it is called again.
FINISHED = 0
PAUSED = 1  # Python must take over, to allocate memory or to see Ctrl-C.
CHANGED = 2  # The working set or the form of its Hessian changed, so restrict the datafit again.


class InnerSolver(Struct):
    """The solver for a quadratic loss, and the base of `Newton`, which solves the others."""

    working_set: WorkingSet
    datafit: Datafit
    minimiser: Minimiser

    tol: float
    max_steps: int
    may_drop_inactive: bool  # True if a later check can readmit the blocks that are dropped.
    n_steps: int  # The steps so far in this round.
    first_violation: float
    violation: float
    # Whether the round ended at a point where the true objective rejects a step's jump.
    has_rejected_jump: bool

    def __init__(self, working_set: WorkingSet, datafit: Datafit) -> None:
        self.is_compiled = datafit.is_compiled
        self.working_set, self.datafit = working_set, datafit
        self.minimiser = Minimiser(working_set, datafit.tally)

    def reserve(self, capacity: int) -> None:
        self.minimiser.reserve(capacity)

    @entry
    def evaluate(self, with_gradient: bool) -> None:
        """Bring the working set's loss, and its gradients if asked, up to date."""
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
        """Start a job, at a point that has been evaluated.

        `is_new_start` is False if the previous job began at the same point.
        """

    @entry
    def begin_round(self) -> None:
        """Reset any state that lasts for one round."""

    @inner
    def needs_matrix(self, tol: float) -> bool:
        """Whether the minimiser failed for lack of an affordable matrix. If so, request one."""
        is_unfinished = self.minimiser.violation > tol and self.max_steps > 1
        is_small = self.working_set.size <= RECIPE.large_support
        if is_unfinished and is_small and not self.datafit.hessian.is_matrix:
            self.working_set.wants_matrix = True
            return True
        return False

    @entry
    def minimise(self) -> int:
        """Minimise on the working set. Return FINISHED, PAUSED or CHANGED."""
        working_set = self.working_set
        minimiser = self.minimiser
        size = working_set.size
        if not self.datafit.fill_hessian(working_set, INHERITED):
            return PAUSED
        copy(minimiser.coef, working_set.coef, size)
        copy(minimiser.gradient, working_set.gradient, size)
        hessian = self.datafit.hessian
        n_traced = working_set.n_traced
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
