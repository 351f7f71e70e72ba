"""The one loop that fits every model: restrict to a working set, minimise, check, admit."""

import math
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._compiler.functions import inner
from .._compiler.structs import Struct, entry
from .._compiler.vectors import copy
from .._recipe import RECIPE
from .admission import Admission
from .coordinates import Coordinates
from .datafit import Datafit
from .inner_solver import CHANGED, FINISHED, PAUSED, InnerSolver
from .jobs import WORK_PER_CALL, Jobs
from .working_set import WorkingSet

# Below this share of the problem's scale, a violation that has stopped falling is rounding.
ROUNDING = 1e-10
# The reasons for the engine to return, besides FINISHED and PAUSED.
ROUND_REPORTED, JOB_PASSED_LIMIT, FIT_PASSED_LIMIT = 3, 4, 5
# The stages of a job.
LOADING, RESTRICTING, MINIMISING = 0, 1, 2
NO_LIMITS = math.inf, math.inf, -math.inf


@inner
def _rounded(value: float, grain: float, curvature: float) -> float:
    """Round a value to a multiple of the move whose violation is `grain`."""
    if not (grain and curvature):
        return value
    move = grain / math.sqrt(curvature)
    return np.rint(value / move) * move


class Engine(Struct):
    """Runs jobs. All its state is in its fields, so it can return to Python and then resume."""

    jobs: Jobs
    working_set: WorkingSet
    datafit: Datafit
    solver: InnerSolver
    admission: Admission
    scale: float
    largest_block: int

    position: int  # The current position in the list of wanted jobs.
    row: int  # The current job, which is that wanted job or one of its ancestors.
    stage: int
    n_rounds: int  # A Lasso begins with a round 0, which only admits blocks.
    is_begun: bool
    previous_violation: float
    extra_intake: int
    needed: int  # The size that the working set can reach in this round.

    # Where the last job began: twice its parent's row, plus 1 if it rounded that point; or -1.
    last_start: int

    def __init__(self, solver: InnerSolver, n_columns: int) -> None:
        self.is_compiled = solver.is_compiled
        self.solver = solver
        self.working_set = solver.working_set
        self.datafit = solver.datafit
        self.admission = Admission(solver.working_set, solver.datafit, n_columns)
        self._adopted: Coordinates | None = None

    def adopt(self, coordinates: Coordinates) -> None:
        """Switch to this numbering of the coordinates, unless it is already in use."""
        if coordinates is not self._adopted:
            self._adopted = self.working_set.coordinates = coordinates
            self.largest_block = coordinates.largest_block
            self.admission.adopt(coordinates)

    def set_lasso_factors(self, factors: Vector) -> None:
        if self.working_set.lasso_factors is not factors:
            self.working_set.lasso_factors = factors
            self.admission.adopt_lasso_factors(factors)

    def _make_room(self) -> None:
        working_set = self.working_set
        if self.needed > working_set.capacity or not working_set.capacity:
            capacity = min(self.needed * 5 // 4 + 96, len(working_set.coordinates))
            working_set.reserve(max(capacity, 1))
        self.solver.reserve(working_set.capacity)
        self.jobs.reserve(self.needed)
        if self.stage == RESTRICTING:
            working_set.prepare()
            self.datafit.make_room(working_set)

    def run(
        self,
        jobs: Jobs,
        wanted: Indices,
        limits: tuple[float, float, float] = NO_LIMITS,
        report: Any = None,
    ) -> int:
        """Run the wanted jobs in turn, each after its ancestors, until one passes a limit.

        `limits` are the most features, the most columns and the least loss for a wanted job. After
        each round of a job that `is_reported`, `report` is called with its row. Return why it
        stopped.
        """
        self.jobs = jobs
        self.position = 0
        self.stage = LOADING
        self.last_start = -1
        self.needed = 0
        while (status := self._run(wanted, *limits)) in (PAUSED, ROUND_REPORTED):
            if status == PAUSED:
                self._make_room()
            else:
                report(jobs.table[self.row])
        return status

    @entry
    def _run(
        self, wanted: Indices, max_features: float, max_columns: float, min_loss: float
    ) -> int:
        table = self.jobs.table
        tally = self.datafit.tally
        tally.work = 0.0
        while self.position < wanted.size:
            fit = table[wanted[self.position]]
            if fit["is_done"]:
                self.position += 1
                is_large = fit["n_features"] > max_features or fit["n_columns"] > max_columns
                if is_large or fit["loss"] < min_loss:
                    return FIT_PASSED_LIMIT
                continue
            if self.stage == LOADING:
                self.row = wanted[self.position]
                while not table[table[self.row]["parent"]]["is_done"]:
                    self.row = table[self.row]["parent"]
            job = table[self.row]
            if tally.work > WORK_PER_CALL or not self._do_round(job):
                return PAUSED
            if job["is_reported"]:
                return ROUND_REPORTED
            has_passed_limit = job["n_blocks"] > job["max_blocks"] or job["loss"] < job["min_loss"]
            if job["is_done"] and has_passed_limit:
                return JOB_PASSED_LIMIT
        return FINISHED

    @inner
    def _do_round(self, job: Any) -> bool:
        """Start or resume one round of the job. Return False if it paused for Python."""
        if self.stage == LOADING and not self._load(job):
            return False
        status = CHANGED
        while status == CHANGED:
            if self.stage == RESTRICTING and not self._restrict(job):
                return False
            status = self.solver.minimise() if self.n_rounds and job["max_steps"] else FINISHED
            self.stage = MINIMISING if status == PAUSED else RESTRICTING
        if status == PAUSED:
            return False
        if self._check(job):
            self._store(job)
        else:
            self._begin_round(job)
        return True

    @inner
    def _load(self, job: Any) -> bool:
        """Put the working set at the parent's point. Return False if there is no room."""
        jobs = self.jobs
        working_set = self.working_set
        steps = working_set.steps
        parent = jobs.table[job["parent"]]
        coordinates = working_set.coordinates
        self.needed = parent["end"] - parent["first"]
        if self.needed > working_set.capacity or not working_set.capacity:
            return False
        steps.kind = job["kind"]
        steps.slope = job["slope"]
        steps.sigma = job["sigma"]
        steps.start, steps.lipschitz = job["start"], job["lipschitz"]
        working_set.size = self.needed
        working_set.is_lasso = job["is_lasso"]
        working_set.is_evaluated = working_set.wants_matrix = False
        for j in range(working_set.size):
            index = jobs.indices[parent["first"] + j]
            value = jobs.values[parent["first"] + j]
            if job["grain"]:
                value = _rounded(value, job["grain"], coordinates.lipschitz[index])
                value = min(max(value, coordinates.lower[index]), coordinates.upper[index])
            working_set.indices[j] = index
            working_set.coef[j] = value
        for output in range(working_set.intercept.size):
            value = jobs.intercepts[job["parent"], output]
            curvature = self.datafit.damping_curvature
            working_set.intercept[output] = _rounded(value, job["grain"], curvature)
        self.n_rounds = -1 if job["is_lasso"] and job["intake"] else 0
        self.stage = RESTRICTING
        self.is_begun = False
        self.previous_violation = math.inf
        self.extra_intake = 0
        self._begin_round(job)
        return True

    @inner
    def _begin_round(self, job: Any) -> None:
        solver = self.solver
        self.n_rounds += 1
        self.working_set.wants_matrix &= self.working_set.size <= RECIPE.large_support
        solver.tol = job["inner_tol"]
        solver.max_steps = job["max_steps"]
        solver.may_drop_inactive = job["intake"] > 0
        solver.n_steps = 0
        solver.has_rejected_jump = False
        solver.first_violation = solver.violation = 0.0
        solver.begin_round()

    @inner
    def _intake(self, job: Any, n_blocks: int) -> int:
        """The most blocks that a round may admit."""
        return job["intake"] + n_blocks // job["growth"] + self.extra_intake if job["intake"] else 0

    @inner
    def _restrict(self, job: Any) -> bool:
        """Prepare the working set and the datafit. Return False if Python must first make room."""
        working_set = self.working_set
        jobs = self.jobs
        needed = working_set.size + self._intake(job, working_set.size) * self.largest_block
        self.needed = min(needed, working_set.coordinates.columns.size)
        working_set.prepare()
        has_room = self.needed <= min(working_set.capacity, jobs.values.size - jobs.n_values)
        if not (has_room and self.datafit.restrict(working_set)):
            return False
        if not self.is_begun:
            self._begin_job(job)
        elif working_set.is_evaluated:
            self.datafit.differentiate_inactive(working_set)
        self.stage = MINIMISING
        return True

    @inner
    def _begin_job(self, job: Any) -> None:
        working_set = self.working_set
        start = 2 * job["parent"] + (job["grain"] > 0.0)
        self.solver.evaluate(True)
        self.solver.begin_job(start != self.last_start)
        self.last_start = start
        self.is_begun = True
        # To switch tracing off, mark the trace as full.
        working_set.n_traced = 0 if job["is_reported"] else len(working_set.trace)
        if job["is_reported"]:
            steps = working_set.steps
            scratch = self.solver.minimiser.new
            violation = steps.step_all(steps.kind, working_set.coef, working_set.gradient, scratch)
            working_set.record(working_set.coef, working_set.gradient, violation)

    @inner
    def _check(self, job: Any) -> bool:
        """Check all the coordinates, and admit the worst. Return whether the job is over."""
        working_set = self.working_set
        solver = self.solver
        admission = self.admission
        self.datafit.tally.rounds += 1
        solver.evaluate(False)
        working_set.measure(working_set.coef)
        job["n_rounds"] = self.n_rounds
        job["loss"] = working_set.loss
        cost = working_set.penalty + working_set.ridge_cost(working_set.coef)
        job["objective"] = working_set.loss + cost
        job["n_coefficients"] = working_set.n_coefficients
        job["n_blocks"] = working_set.n_blocks
        job["n_penalised"] = working_set.n_penalised
        job["n_columns"] = working_set.n_columns
        job["n_features"] = working_set.n_features
        violation = solver.violation
        if job["intake"]:
            limit = self._intake(job, working_set.n_blocks)
            # Most final fits end here, and then need not know which blocks come close.
            reach = RECIPE.reach if job["is_parent"] or violation > job["tol"] else 1.0
            count = admission.find(reach, limit)
            if reach == 1.0 and admission.violation > job["tol"]:
                count = admission.find(RECIPE.reach, limit)
            admission.admit(count)
            made_no_move = self.n_rounds > 1 and solver.first_violation <= job["tol"]
            if made_no_move and solver.has_rejected_jump:
                # Jumps that the objective rejects come back each round, and crowd out others.
                self.extra_intake = 3 * self.extra_intake + 30
            violation = max(violation, admission.violation)
        previous, self.previous_violation = self.previous_violation, violation
        job["violation"] = violation
        job["is_converged"] = violation <= job["tol"]
        if not self.n_rounds:
            self.previous_violation = math.inf
            return False
        has_stalled = 0.5 * previous < violation < ROUNDING * self.scale
        is_too_costly = self.n_rounds * working_set.n_blocks > job["max_effort"]
        is_last_round = self.n_rounds >= job["max_rounds"]
        return violation <= job["tol"] or has_stalled or is_too_costly or is_last_round

    @inner
    def _store(self, job: Any) -> None:
        jobs = self.jobs
        working_set = self.working_set
        job["first"] = jobs.n_values
        job["end"] = jobs.n_values + working_set.size
        for j in range(working_set.size):
            jobs.indices[jobs.n_values + j] = working_set.indices[j]
            jobs.values[jobs.n_values + j] = working_set.coef[j]
        copy(jobs.intercepts[self.row], working_set.intercept, working_set.intercept.size)
        jobs.n_values = job["end"]
        job["is_done"] = True
        self.stage = LOADING
        self.datafit.tally.jobs += 1
