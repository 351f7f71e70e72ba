"""Time solvers side by side, measure their memory, and repeat experiments in parallel."""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from harness.size import sized

Runner = Callable[[], Any]

# The names of the runners that have run in a race, and so have nothing left to compile.
_COMPILED: set[str] = set()


def race(
    runners: Mapping[str, Runner], repeats: int = 7, budget: float = 2.0
) -> tuple[dict[str, float], dict[str, Any]]:
    """Median seconds and the result of each runner, warmed up and then run in turns.

    A runner is not repeated once its timed runs have taken `budget` seconds. A warm-up of over 5 s
    counts as a timed run, if a runner of that name was compiled in an earlier race. A quick run
    has one turn and no warm-up.
    """
    results: dict[str, Any] = {}
    times: dict[str, list[float]] = {name: [] for name in runners}
    for is_timed in sized([False] + [True] * repeats, quick=[True]):
        for name, run in runners.items():
            if sum(times[name]) < budget:
                start = time.perf_counter()
                results[name] = run()
                elapsed = time.perf_counter() - start
                if is_timed or (elapsed > 5.0 and name in _COMPILED):
                    times[name].append(elapsed)
    _COMPILED.update(runners)
    return {name: float(np.median(seconds)) for name, seconds in times.items()}, results


def peak_bytes(run: Runner) -> tuple[int, int]:
    """The most bytes that NumPy and Python held during a run, and the bytes of its coefficients."""
    run()
    tracemalloc.start()
    result = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, (result.coefs if hasattr(result, "coefs") else result.coef_).nbytes


def _quietly(run: Callable[[Any], Any], case: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return run(case)


def in_parallel(run: Callable[[Any], Any], cases: Iterable[Any]) -> list[Any]:
    """The result of each case, computed on two processes with warnings off.

    A quick run takes only the first two cases, and starts no processes.
    """
    cases = islice(cases, sized(None, quick=2))
    return Parallel(sized(2, quick=1))(delayed(_quietly)(run, case) for case in cases)


def repeat(run: Callable[[Any], Mapping[Any, Any]], cases: Iterable[Any]) -> dict[Any, np.ndarray]:
    """Run an experiment on each split or seed.

    `run` returns each method's measures. The result holds them for each method, in an array with a
    row for each measure and a column for each case. A quick run takes only the first case.
    """
    runs = in_parallel(run, islice(cases, sized(None, quick=1)))
    return {method: np.transpose([each[method] for each in runs]) for method in runs[0]}
