"""Timing, the shared check of solutions, and the tables in the manual."""

import argparse
import re
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

DOCS = Path(__file__).parents[1] / "docs"
Table = Sequence[Mapping[str, Any]]

_COMPILED: set[str] = set()

LOSSES = {
    "squared_error": lambda y, z: 0.5 * (y - z) ** 2,
    "squared_hinge": lambda y, z: np.maximum(1.0 - y * z, 0.0) ** 2,
    "hinge": lambda y, z: np.maximum(1.0 - y * z, 0.0),
    "logistic": lambda y, z: np.logaddexp(0.0, -y * z),
}


def race(
    runners: Mapping[str, Callable[[], Any]], repeats: int = 7, budget: float = 2.0
) -> tuple[dict[str, float], dict[str, Any]]:
    """Median seconds and the result of each runner, warmed up and then run in turns.

    A runner is not repeated once its timed runs have taken `budget` seconds. One whose warm-up
    takes over 5 s is timed by that run, if it has run in an earlier race and so is compiled.
    """
    results: dict[str, Any] = {}
    times: dict[str, list[float]] = {name: [] for name in runners}
    for turn in range(repeats + 1):
        for name, run in runners.items():
            if sum(times[name]) < budget:
                start = time.perf_counter()
                results[name] = run()
                elapsed = time.perf_counter() - start
                if turn or (elapsed > 5.0 and name in _COMPILED):
                    times[name].append(elapsed)
    _COMPILED.update(runners)
    return {name: float(np.median(seconds)) for name, seconds in times.items()}, results


def _quietly(run: Callable[[Any], Any], case: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return run(case)


def repeat(run: Callable[[Any], Mapping[str, Any]], cases: Iterable[Any]) -> dict[str, np.ndarray]:
    """Run each split or seed, on two processes. Each method gets a row for each of its measures."""
    runs = Parallel(2)(delayed(_quietly)(run, case) for case in cases)
    return {method: np.transpose([each[method] for each in runs]) for method in runs[0]}


def peak_bytes(run: Callable[[], Any]) -> tuple[int, int]:
    """The most memory that NumPy and Python held during a run, and the result's coefficients."""
    run()
    tracemalloc.start()
    result = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, (result.coefs if hasattr(result, "coefs") else result.coef_).nbytes


def objectives(
    X: Any,
    y: np.ndarray,
    coefs: np.ndarray,
    penalty: Callable[[np.ndarray], np.ndarray],
    loss: str = "squared_error",
    intercepts: Any = 0.0,
) -> np.ndarray:
    """The objective of each column of `coefs`, whichever solver computed it."""
    used = np.flatnonzero(coefs.any(axis=1))
    z = X[:, used] @ coefs[used] + intercepts
    return LOSSES[loss](y[:, None], z).mean(axis=0) + penalty(np.abs(coefs[used])).sum(axis=0)


def pie(alphas: Any, sigmas: Any) -> Callable[[np.ndarray], np.ndarray]:
    return lambda sizes: -alphas * np.expm1(-sizes / sigmas)


def excess(values: np.ndarray, reference: np.ndarray) -> str:
    """The mean share by which objectives exceed the reference's."""
    return f"{np.mean(values / reference - 1.0):+.2%}"


def seconds(value: float) -> str:
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def mean_and_error(values: Any, digits: int = 3) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def show(name: str, rows: Table) -> str:
    header = list(dict.fromkeys(key for row in rows for key in row))
    lines = [
        header,
        ["---"] * len(header),
        *([str(row.get(k, "")) for k in header] for row in rows),
    ]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    print(f"\n{name}\n{table}", flush=True)
    return table


def _place(name: str) -> tuple[Path, re.Match[str]]:
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        pattern = rf"(?s)<!-- table: {name} -->\n(.*?)<!-- end -->"
        if found := re.search(pattern, page.read_text("utf-8")):
            return page, found
    raise LookupError(f"The manual has no place for the table {name!r}.")


def publish(name: str, rows: Table, write: bool) -> None:
    """Print a table. With `write`, also put it between its markers in the manual."""
    table = show(name, rows)
    if write:
        page, found = _place(name)
        text = found.string
        page.write_text(f"{text[: found.start(1)]}\n{table}\n{text[found.end(1) :]}", "utf-8")


def published(name: str) -> list[dict[str, str]]:
    """A table as the manual has it."""
    lines = _place(name)[1][1].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def main(description: str | None, parts: Mapping[str, Callable[[bool], None]]) -> None:
    """Run the parts named on the command line, or all, on one thread."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument("--write", action="store_true", help="update the manual")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    with threadpool_limits(1):
        for name in arguments.parts or parts:
            parts[name](arguments.write)
