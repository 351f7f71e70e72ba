"""The table of jobs that Python plans and the engine runs, and the points that they reach."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Indices, Matrix, Vector, array_type, enlarged
from .._compiler.structs import Struct
from .._recipe import RECIPE
from .._scalar.roots import ADAPTIVE
from .steps import COORDINATE


class Point(NamedTuple):
    """A model as the solvers see it: some coordinates, and an intercept for each output.

    The `indices` are sorted and form whole blocks. All other coordinates are zero.
    """

    indices: Indices
    values: Vector
    intercept: Vector

    def where(self, kept: Any) -> "Point":
        return Point(self.indices[kept], self.values[kept], self.intercept)

    def extended(self, indices: Indices) -> "Point":
        """The same model, with explicit zeros at more coordinates."""
        if not indices.size:
            return self
        merged = np.concatenate((self.indices, indices))
        merged.sort()
        values = np.zeros(merged.size)
        values[merged.searchsorted(self.indices)] = self.values
        return Point(merged, values, self.intercept)


class Job(NamedTuple):
    """A descent from its parent's point. A field may be an array, to describe many jobs at once."""

    # The `Step` whose fixed point is sought.
    kind: Any = COORDINATE
    slope: Any = 0.0
    sigma: Any = math.inf
    start: Any = ADAPTIVE
    lipschitz: Any = 0.0

    parent: Any = 0
    # If positive, the start is rounded to multiples of the move with this violation.
    grain: Any = 0.0
    tol: Any = 0.0  # The violation at which the job ends.
    inner_tol: Any = 0.0  # The violation to which each round minimises.
    max_steps: Any = RECIPE.quadratic_steps  # The most steps in a round.
    max_rounds: Any = 1.0  # A float, because `max_iter` may overflow every integer type.
    max_effort: Any = math.inf  # The limit on its rounds times its active blocks.
    # A round admits up to `intake` blocks, and one more for each `growth` active ones. With no
    # intake the job keeps its parent's coordinates, and checks no others.
    intake: Any = 0
    growth: Any = 1
    # A Lasso uses the `lasso_factors`, and also admits blocks before its first round.
    is_lasso: Any = False
    # A parent's point also keeps zeros for the blocks that are about to enter.
    is_parent: Any = False
    is_reported: Any = False  # Whether Python gets control after each round.
    # Python also gets control if the job ends with more active blocks, or a lower loss, than these.
    max_blocks: Any = math.inf
    min_loss: Any = -math.inf


_RESULTS = {
    "is_done": False,
    "is_converged": False,
    "n_rounds": 0,
    "violation": 0.0,
    "loss": 0.0,
    "objective": 0.0,
    "n_blocks": 0,  # The active blocks.
    "n_columns": 0,  # The columns that any output uses.
    "n_features": 0,  # The same, but a group counts once.
    "n_penalised": 0,  # The active blocks that are penalised.
    "n_coefficients": 0.0,  # The sum of the active blocks' ranks.
    "first": 0,  # Where its point lies in the table's `indices` and `values`.
    "end": 0,
}
_DEFAULTS = Job()._asdict() | _RESULTS
JOB = np.dtype([(name, type(value)) for name, value in _DEFAULTS.items()], align=True)
_BLANK = np.array(tuple(_DEFAULTS.values()), JOB)
JobTable = Annotated[NDArray[np.void], array_type(JOB)]


class Jobs(Struct):
    """A table of jobs with their results. It holds no data, so it can pass between processes."""

    table: JobTable
    size: int
    intercepts: Matrix
    indices: Indices
    values: Vector
    n_values: int

    def __init__(self, width: int) -> None:
        self.table = np.empty(16, JOB)
        self.intercepts = np.empty((16, width))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # joblib hands large arrays to its processes read-only.
        super().__setstate__({name: np.array(value)[()] for name, value in state.items()})

    def clear(self) -> None:
        self.size = self.n_values = 0

    def reserve(self, n_values: int) -> None:
        """Make room for this many more values."""
        if self.n_values + n_values > self.values.size:
            capacity = 2 * (self.n_values + n_values) + 2048
            self.indices = enlarged(self.indices, capacity)
            self.values = enlarged(self.values, capacity)

    def _new_rows(self, count: int) -> int:
        first = int(self.size)
        self.size = first + count
        if first + count > self.table.size:
            self.table = enlarged(self.table, 2 * first + count)
            self.intercepts = enlarged(self.intercepts, self.table.size, self.intercepts.shape[1])
        return first

    def add(self, job: Job) -> int:
        """Append a job, and return its row."""
        row = self._new_rows(1)
        self.set(row, job)
        return row

    def set(self, row: int, job: Job) -> None:
        self.table[row] = (*job, *_RESULTS.values())

    def add_many(self, jobs: Job, count: int) -> Indices:
        """Append `count` jobs whose fields are scalars or arrays, and return their rows."""
        first = self._new_rows(count)
        added = self.table[first : first + count]
        added[:] = _BLANK
        for name, value in zip(jobs._fields, jobs, strict=True):
            if value is not _DEFAULTS[name]:
                added[name] = value
        return np.arange(first, first + count)

    def add_point(self, point: Point, loss: float = 0.0) -> int:
        """Append a finished job at this point, for others to start from. Return its row."""
        row = self.add(Job())
        self.reserve(point.indices.size)
        first = self.n_values
        job = self.table[row]
        end = self.n_values = first + point.indices.size
        self.indices[first:end], self.values[first:end], self.intercepts[row] = point
        job["first"], job["end"], job["loss"] = first, end, loss
        job["is_done"] = job["is_converged"] = True
        return row

    def outcome(self, row: int) -> tuple[Any, ...]:
        """A job's loss, objective, violation, number of rounds and whether it converged."""
        job = self.table[row]
        names = ("loss", "objective", "violation", "n_rounds", "is_converged")
        return tuple([job[name].item() for name in names])

    def point(self, row: int) -> Point:
        stored = slice(self.table["first"][row], self.table["end"][row])
        intercept = self.intercepts[row].copy()
        return Point(self.indices[stored].copy(), self.values[stored].copy(), intercept)

    def entries(self, rows: Indices) -> tuple[Indices, Indices, Vector]:
        """The non-zeros of these jobs' points, as positions in `rows`, coordinates and values."""
        firsts = self.table["first"][rows]
        lengths = self.table["end"][rows] - firsts
        owners = np.arange(rows.size).repeat(lengths)
        positions = np.arange(owners.size) + (firsts - (lengths.cumsum() - lengths))[owners]
        kept = self.values[positions].nonzero()[0]
        return owners[kept], self.indices[positions[kept]], self.values[positions[kept]]


# The engine returns after this many multiplications, so that Python sees Ctrl-C within a second.
WORK_PER_CALL = 1e9


class Tally(Struct):
    """Counts of the engine's work. The engine reads only `work`; the rest are for benchmarks."""

    work: float  # The multiplications since Python last had control.
    jobs: int
    rounds: int
    evaluations: int
    hessians: int  # Those begun afresh, at a new point.
    passes: int  # Passes over all of `X`.
    screens: int  # Checks of all the columns, with or without such a pass.
    sweeps: int
    factorisations: int
    products: int  # Hessian products in conjugate gradients.
