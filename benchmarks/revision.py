"""The working tree's times over those of a git revision: `python benchmarks/revision.py 81d4dad`.

Each version has a process of its own, with one thread, and they take turns. It only prints.
"""

import argparse
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from harness.tables import ROOT, seconds, show
from problems.preparation import standardised, survival_target
from problems.real import has_real_data, load, read_frame
from problems.simulated import (
    draw,
    simulate,
)
from problems.timed import (
    REGRESSIONS,
    largest_size,
    lasso_strengths,
    regression,
)
from threadpoolctl import threadpool_limits
from timing.startup import first_fit_seconds

import pie_sparse as ps

Fit = Callable[[], Any]


def _tuned(model: Any, name: str) -> Fit:
    if name == "nki70":
        frame = read_frame("nki70.csv.gz")
        y = survival_target(1.0 * frame.pop("target"), frame.pop("event"))
        return partial(model.fit, standardised(frame.select_dtypes("number").to_numpy(float)), y)
    X, y = load(name) if name.isalpha() else draw("poisson", 5_000, 300)[:2]
    return partial(model.fit, standardised(X), y)


def _lone(name: str, is_concave: bool) -> Fit:
    """As in `speed.one_fit`. The strength is rounded, so that both versions get the same one."""
    X, y = simulate(100, 20, 5)[:2] if name == "100 x 20" else regression(name)
    strength = float(f"{lasso_strengths(X, y, largest_size(X) // 5, 2)[-1]:.2g}")
    sigma = strength if is_concave else 1.0
    return partial(ps.PiELasso(strength * sigma, sigma).fit, X, y)


def fits() -> dict[str, Callable[[], Fit]]:
    """For each case, the function that prepares its fit."""
    tuners = [("Poisson CV", ps.PiERegressorCV(loss="poisson"), "5,000 x 300")]
    if has_real_data():
        tuners += [
            ("CV", ps.PiELassoCV(), "hitters"),
            ("CV", ps.PiELogisticRegressionCV(), "sonar"),
            ("CV", ps.PiECoxCV(), "nki70"),
            ("wide search", ps.PiELogisticRegressionCV(ridge="auto", guide="auto"), "colon"),
            ("logistic CV", ps.PiELogisticRegressionCV(), "basehock"),
            ("hinge CV", ps.PiESVMCV(loss="hinge"), "sonar"),
        ]
    cases = {f"{label}, {name}": partial(_tuned, model, name) for label, model, name in tuners}
    for name in ["100 x 20", *REGRESSIONS]:
        cases[f"one fit at sigma 1, {name}"] = partial(_lone, name, False)
        cases[f"one fit at concavity 1, {name}"] = partial(_lone, name, True)
    return dict(cases)


@cache
def _prepared(name: str) -> Fit:
    _prepared.cache_clear()  # Free the last case's data.
    warnings.simplefilter("ignore", UserWarning)
    threadpool_limits(1)
    fit = fits()[name]()
    fit()
    return fit


def _time(name: str) -> tuple[float, float]:
    """The least time of a few runs; and a tuner's held-out loss, or else the objective."""
    fit, times = _prepared(name), []
    while sum(times) < 0.1:
        start = time.perf_counter()
        model = fit()
        times.append(time.perf_counter() - start)
    return min(times), -model.best_score_ if hasattr(model, "best_score_") else model.objective_


def _count_passes(loss: str) -> tuple[int, float]:
    """How often a fit on Dask reads its chunk, and the objective."""
    X, y = draw(loss, 5_000, 100)[:2]
    reads: list[None] = []
    lazy = da.from_array(X, -1).map_blocks(lambda block: reads.append(None) or block, meta=X[:0])
    model = ps.PiELogisticRegression() if loss == "logistic" else ps.PiERegressor(loss=loss)
    model.set_params(alpha=0.05, sigma=0.3, relative=True).fit(lazy, da.from_array(y, -1))
    return len(reads), model.objective_


def _start_process(source: Path) -> ProcessPoolExecutor:
    """A process that imports the package from this folder. It inherits `sys.path` as it starts."""
    sys.path.insert(0, str(source))
    process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    process.submit(os.getpid).result()
    sys.path.pop(0)
    return process


def _row(case: str, ours: Any, theirs: Any, text: Callable[[Any], str]) -> dict[str, str]:
    return {
        "case": case,
        "now": text(ours[0]),
        "the revision": text(theirs[0]),
        "ratio": f"{ours[0] / theirs[0]:.2f}",
        "objective or held-out loss, over the revision's": f"{ours[1] / theirs[1]:.4f}",
    }


def compare(other: Path, pattern: str) -> None:
    rows = []
    with _start_process(ROOT) as ours, _start_process(other) as theirs:
        for name in filter(partial(re.search, pattern), fits()):
            turns: list[Any] = []
            while len(turns) < 7 and sum(max(turn)[0] for turn in turns) < 10.0:
                turns.append([process.submit(_time, name).result() for process in (ours, theirs)])
            rows.append(_row(name, *np.median(turns, axis=0), seconds))
        for loss in ("logistic", "poisson", "gamma", "huber"):
            if re.search(pattern, name := f"passes on Dask, {loss}"):
                counts = (each.submit(_count_passes, loss).result() for each in (ours, theirs))
                rows.append(_row(name, *counts, str))
    if re.search(pattern, name := "first fit ever"):
        times = ((first_fit_seconds(source), 1.0) for source in (ROOT, other))
        rows.append(_row(name, *times, seconds))
    show("beside the revision", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("pattern", nargs="?", default="", help="run only the cases that match")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "revision.zip")
        command = ["git", "archive", "-o", str(archive), arguments.revision, "pie_sparse"]
        subprocess.run(command, cwd=ROOT, check=True)
        zipfile.ZipFile(archive).extractall(folder)
        compare(Path(folder), arguments.pattern)
