"""Run independent tasks through joblib, with an optional progress bar."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import effective_n_jobs, parallel_config
from sklearn.utils.parallel import Parallel, delayed

Result = TypeVar("Result")


def parallel_map(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: str | None = None,
    n_done: int = 0,
) -> list[Result]:
    """`function(*task)` for each task, in order.

    `progress` labels a progress bar, which also counts `n_done` earlier tasks.
    """
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    results = (function(*task) for task in tasks)
    if len(tasks) > 1:
        # Kernels and BLAS release the GIL, and threads share X. A backend that the user has
        # chosen, such as Dask's, overrides this preference.
        with parallel_config(prefer="threads"):
            is_parallel = effective_n_jobs(n_jobs) > 1
        if is_parallel:
            results = _pool(n_jobs, bool(progress))(delayed(function)(*task) for task in tasks)
    if progress:
        from tqdm.auto import tqdm

        return list(tqdm(results, desc=progress, initial=n_done, total=n_done + len(tasks)))
    return list(results)


def _pool(n_jobs: int | None, one_by_one: bool) -> Parallel:
    try:
        return Parallel(n_jobs, prefer="threads", return_as="generator" if one_by_one else "list")
    except ValueError:  # This backend cannot hand results over one by one.
        return Parallel(n_jobs, prefer="threads")
