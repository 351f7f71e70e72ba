"""Survival curves, from the baseline hazard of a Cox model and each row's log relative risk."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Indices, Matrix, Vector
from .._checks import as_floats, check_memory


class _Hazard(NamedTuple):
    """One stratum's cumulative baseline hazard."""

    times: Vector  # Of its events, ascending.
    logs: Vector  # Its logarithm before the first of them, and then from each on.

    def log_at(self, times: NDArray[np.float64]) -> Any:
        return self.logs[self.times.searchsorted(times, "right")]


def _hazards(baseline: Matrix, strata: Indices) -> tuple[list[_Hazard], Indices]:
    """The hazards of the distinct strata among some rows, and each row's position among them."""
    distinct, positions = np.unique(strata, return_inverse=True)
    # This copy also keeps the curves from sharing memory with the model.
    numbers, times, logs = baseline[:, np.argsort(baseline[0], kind="stable")]
    times.flags.writeable = False  # All the curves of a stratum share them.
    starts = numbers.searchsorted(distinct, "left")
    ends = numbers.searchsorted(distinct, "right")
    hazards = [
        _Hazard(times[own], np.logaddexp.accumulate(np.append(-np.inf, logs[own])))
        for own in map(slice, starts, ends)
    ]
    return hazards, positions


def _survival(log_hazards: Any) -> Any:
    return np.exp(-np.exp(np.minimum(log_hazards, 700.0)))


def _check_times(times: ArrayLike) -> NDArray[np.float64]:
    values = as_floats("times", times)
    if values.ndim > 1 or np.isnan(values).any():
        raise ValueError(f"times must be a flat list of numbers, without NaN; got {times!r:.80}.")
    return values


@dataclass(frozen=True, eq=False, repr=False)
class StepFunction:
    """One row's survival curve. Call it with a time or a list of times.

    It is 1 before `x[0]`, and `y[i]` from `x[i]` on. It stays at `y[-1]` past the end of `domain`.
    """

    _hazard: _Hazard
    _risk: float

    @property
    def x(self) -> Vector:
        """The times of the training events in the row's stratum, or just 0 if it had none."""
        return self._hazard.times if self._hazard.times.size else np.zeros(1)

    @property
    def y(self) -> Vector:
        """The probability of no event up to and at each time in `x`."""
        return self(self.x)

    @property
    def domain(self) -> tuple[float, float]:
        """From 0 to the last step."""
        return 0.0, float(self.x[-1])

    def __call__(self, times: ArrayLike) -> Any:
        return _survival(self._risk + self._hazard.log_at(_check_times(times)))

    def __repr__(self) -> str:
        return f"StepFunction(x={self.x!r}, y={self.y!r})"


def step_functions(baseline: Matrix, risks: Vector, strata: Indices) -> NDArray[np.object_]:
    """A curve for each row. They share their strata's hazards, and so take little memory."""
    hazards, positions = _hazards(baseline, strata)
    rows = zip(positions.tolist(), risks.tolist(), strict=True)
    return np.array([StepFunction(hazards[position], risk) for position, risk in rows], object)


def survival_at(baseline: Matrix, risks: Vector, strata: Indices, times: ArrayLike) -> Matrix:
    """The curves' values, by row and time."""
    when = np.atleast_1d(_check_times(times))
    request = f"Survival curves at {when.size:,} times"
    check_memory(request, 4.0 * risks.size * when.size, "Ask for fewer.")
    hazards, positions = _hazards(baseline, strata)
    by_stratum = np.array([hazard.log_at(when) for hazard in hazards])
    return _survival(risks[:, None] + by_stratum[positions])
