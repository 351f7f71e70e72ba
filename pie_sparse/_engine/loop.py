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
from .jobs import WORK_PER_CALL, Jobs
from .solver import CHANGED, FINISHED, PAUSED, Solver
from .working_set import WorkingSet

# Below this share of the problem's scale, a violation that has stopped falling is rounding.
ROUNDING = 1e-10
# Why the engine returns, if it has neither finished nor paused.
ROUND_REPORTED, JOB_PASSED_LIMIT, FIT_PASSED_LIMIT = 3, 4, 5
# Where the current job stands.
LOADING, RESTRICTING, MINIMISING = 0, 1, 2
NO_LIMITS = math.inf, math.inf, -math.inf


@inner
def _rounded(value: float, grain: float, curvature: float) -> float:
    """To a multiple of the move whose violation is `grain`."""
    if not (grain and curvature):
        return value
    move = grain / math.sqrt(curvature)
    return np.rint(value / move) * move


class Engine(Struct):
    """All its state is in its fields, so it can return to Python and go on where it was."""

    jobs: Jobs
    working_set: WorkingSet
    datafit: Datafit
    solver: Solver
    admission: Admission
    scale: float
    largest_block: int

    position: int  # In the list of wanted jobs.
    row: int  # Of the current job.
    stage: int
    n_rounds: int  # A Lasso begins with a round 0, which only admits blocks.
    is_begun: bool
    previous_violation: float
    extra_intake: int
    needed: int  # The size that the working set can reach in this round.

    # Where the last job began: twice its parent's row, plus 1 if it rounded that point; or -1.
    start: int

    def __init__(self, solver: Solver, n_columns: int) -> None:
        self.solver, self.working_set, self.datafit = solver, solver.working_set, solver.datafit
        admission = Admission()
        admission.is_compiled = self.is_compiled = self.datafit.is_compiled
        admission.working_set, admission.datafit = self.working_set, self.datafit
        admission.n_columns = n_columns
        self.admission = admission

    def adopt(self, coordinates: Coordinates) -> None:
        """Take this numbering of the coordinates."""
        self.working_set.coordinates, self.largest_block = coordinates, coordinates.largest_block
        self.admission.adopt(coordinates, self.datafit.screen.gradient.size)
        self.admission.least_factor = self._least(coordinates.factors)

    def set_lasso_factors(self, factors: Vector) -> None:
        if self.working_set.lasso_factors is not factors:
            self.working_set.lasso_factors = factors
            self.admission.least_lasso_factor = self._least(factors)

    def _least(self, factors: Vector) -> float:
        coordinates = self.working_set.coordinates
        if coordinates.largest_block > 1:
            factors = factors * np.sqrt(coordinates.ranks / coordinates.sizes)
        return float(factors.min(where=coordinates.factors > 0.0, initial=np.finfo(float).max))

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
        """Do the wanted jobs in turn, each after its ancestors, until one passes a limit.

        `limits` are a wanted job's most features, most columns and least loss.
        `report` gets the row of a job that `is_reported`, after each of its rounds.
        """
        self.jobs, self.position, self.stage, self.start = jobs, 0, LOADING, -1
        self.needed = 0
        while (status := self._run(wanted, *limits)) in (PAUSED, ROUND_REPORTED):
            if status == PAUSED:
                self._make_room()
            else:
                report(jobs.table[self.row])
        return status

    @entry
    def _run(self, wanted: Indices, features: float, columns: float, loss: float) -> int:
        table, tally = self.jobs.table, self.datafit.tally
        tally.work = 0.0
        while self.position < wanted.size:
            fit = table[wanted[self.position]]
            if fit["is_done"]:
                self.position += 1
                if fit["n_features"] > features or fit["n_columns"] > columns or fit["loss"] < loss:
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
            if job["is_done"] and (
                job["n_blocks"] > job["max_blocks"] or job["loss"] < job["min_loss"]
            ):
                return JOB_PASSED_LIMIT
        return FINISHED

    @inner
    def _do_round(self, job: Any) -> bool:
        """Return False if it paused."""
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
        """Put the working set at the parent's point."""
        jobs, working_set, steps = self.jobs, self.working_set, self.working_set.steps
        parent, coordinates = jobs.table[job["parent"]], working_set.coordinates
        self.needed = parent["end"] - parent["first"]
        if self.needed > working_set.capacity or not working_set.capacity:
            return False
        steps.kind, steps.slope, steps.sigma = job["kind"], job["slope"], job["sigma"]
        steps.start, steps.lipschitz = job["start"], job["lipschitz"]
        working_set.size, working_set.is_lasso = self.needed, job["is_lasso"]
        working_set.is_evaluated = working_set.wants_matrix = False
        for j in range(working_set.size):
            index, value = jobs.indices[parent["first"] + j], jobs.values[parent["first"] + j]
            if job["grain"]:
                value = _rounded(value, job["grain"], coordinates.lipschitz[index])
                value = min(max(value, coordinates.lower[index]), coordinates.upper[index])
            working_set.indices[j], working_set.coef[j] = index, value
        for output in range(working_set.intercept.size):
            value = jobs.intercepts[job["parent"], output]
            working_set.intercept[output] = _rounded(value, job["grain"], self.datafit.bound)
        self.n_rounds = -1 if job["is_lasso"] and job["intake"] else 0
        self.stage, self.is_begun = RESTRICTING, False
        self.previous_violation, self.extra_intake = math.inf, 0
        self._begin_round(job)
        return True

    @inner
    def _begin_round(self, job: Any) -> None:
        solver = self.solver
        self.n_rounds += 1
        self.working_set.wants_matrix &= self.working_set.size <= RECIPE.large_support
        solver.tol = job["inner_tol"]
        solver.max_steps = job["max_steps"]
        solver.may_narrow = job["intake"] > 0
        solver.n_steps, solver.has_dismissed = 0, False
        solver.first_violation = solver.violation = 0.0
        solver.begin_round()

    @inner
    def _intake(self, job: Any, n_blocks: int) -> int:
        return job["intake"] + n_blocks // job["growth"] + self.extra_intake if job["intake"] else 0

    @inner
    def _restrict(self, job: Any) -> bool:
        working_set, jobs = self.working_set, self.jobs
        needed = working_set.size + self._intake(job, working_set.size) * self.largest_block
        self.needed = min(needed, working_set.coordinates.columns.size)
        working_set.prepare()
        has_room = self.needed <= min(working_set.capacity, jobs.values.size - jobs.n_values)
        if not (has_room and self.datafit.restrict(working_set)):
            return False
        if not self.is_begun:
            self._begin_job(job)
        elif working_set.is_evaluated:
            self.datafit.differentiate_idle(working_set)
        self.stage = MINIMISING
        return True

    @inner
    def _begin_job(self, job: Any) -> None:
        working_set, start = self.working_set, 2 * job["parent"] + (job["grain"] > 0.0)
        self.solver.evaluate(True)
        self.solver.begin_job(start != self.start)
        self.start, self.is_begun = start, True
        # To switch tracing off, mark the trace as full.
        working_set.n_traced = 0 if job["is_reported"] else len(working_set.trace)
        if job["is_reported"]:
            steps, scratch = working_set.steps, self.solver.minimiser.new
            violation = steps.step_all(steps.kind, working_set.coef, working_set.gradient, scratch)
            working_set.record(working_set.coef, working_set.gradient, violation)

    @inner
    def _check(self, job: Any) -> bool:
        """Check all the coordinates, and admit the worst. Return whether the job is over."""
        working_set, solver, admission = self.working_set, self.solver, self.admission
        self.datafit.tally.rounds += 1
        solver.evaluate(False)
        working_set.measure(working_set.coef)
        job["n_rounds"], job["loss"] = self.n_rounds, working_set.loss
        cost = working_set.penalty + working_set.ridge_cost(working_set.coef)
        job["objective"] = working_set.loss + cost
        job["n_coefficients"] = working_set.n_coefficients
        job["n_blocks"], job["n_penalised"] = working_set.n_blocks, working_set.n_penalised
        job["n_columns"], job["n_features"] = working_set.n_columns, working_set.n_features
        violation = solver.violation
        if job["intake"]:
            limit = self._intake(job, working_set.n_blocks)
            # Most final fits end here, and then need not know which blocks come close.
            reach = RECIPE.reach if job["is_parent"] or violation > job["tol"] else 1.0
            count = admission.find(reach, limit)
            if reach == 1.0 and admission.violation > job["tol"]:
                count = admission.find(RECIPE.reach, limit)
            admission.admit(count)
            is_idle = self.n_rounds > 1 and solver.first_violation <= job["tol"]
            if is_idle and solver.has_dismissed:
                # Jumps that the objective rejects come back each round, and crowd out others.
                self.extra_intake = 3 * self.extra_intake + 30
            violation = max(violation, admission.violation)
        previous, self.previous_violation = self.previous_violation, violation
        job["violation"], job["is_converged"] = violation, violation <= job["tol"]
        if not self.n_rounds:
            self.previous_violation = math.inf
            return False
        has_stalled = 0.5 * previous < violation < ROUNDING * self.scale
        is_spent = self.n_rounds * working_set.n_blocks > job["max_effort"]
        return (
            violation <= job["tol"] or has_stalled or is_spent or self.n_rounds >= job["max_rounds"]
        )

    @inner
    def _store(self, job: Any) -> None:
        jobs, working_set = self.jobs, self.working_set
        job["first"], job["end"] = jobs.n_values, jobs.n_values + working_set.size
        for j in range(working_set.size):
            jobs.indices[jobs.n_values + j] = working_set.indices[j]
            jobs.values[jobs.n_values + j] = working_set.coef[j]
        copy(jobs.intercepts[self.row], working_set.intercept, working_set.intercept.size)
        jobs.n_values, job["is_done"], self.stage = job["end"], True, LOADING
        self.datafit.tally.jobs += 1
