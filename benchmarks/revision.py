"""The working tree's times over those of a git revision: `python benchmarks/revision.py 81d4dad`.

Each version has a process of its own, with one thread, and they take turns. It only prints.
"""

import multiprocessing
import os
import re
import shutil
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
from harness.command import make_parser
from harness.runs import Runner
from harness.size import TUNER_GRID, sized
from harness.tables import ROOT, seconds, show
from problems.preparation import standardised
from problems.real import has_real_data, load, read_survival
from problems.simulated import draw
from problems.timed import LONE_FITS, lone_fit
from threadpoolctl import threadpool_limits
from timing.startup import first_fit_seconds

import pie_sparse as ps

# What a fit cost, in seconds or passes, and the objective or held-out loss that it reached.
Measurement = tuple[float, float]

MAX_TURNS = sized(7, quick=1)
SECONDS_FOR_A_CASE = 10.0
SECONDS_FOR_A_TURN = sized(0.1, quick=1e-9)


def _tuner_fit(model: Any, name: str) -> Runner:
    if name == "nki70":
        frame, y = read_survival(name)
        X = frame.select_dtypes("number").to_numpy(float)
    elif name == "5,000 x 300":
        X, y, _, _ = draw("poisson", 5_000, 300)
    else:
        X, y = load(name)
    return partial(model.set_params(**TUNER_GRID).fit, standardised(X), y)


def _one_fit(name: str, is_concave: bool) -> Runner:
    X, y, strength = lone_fit(name)
    # Each version finds the strength for itself, so round it to give both the same.
    strength = float(f"{strength:.2g}")
    sigma = strength if is_concave else 1.0
    return partial(ps.PiELasso(strength * sigma, sigma).fit, X, y)


def fits() -> dict[str, Callable[[], Runner]]:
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
    cases = {f"{label}, {name}": partial(_tuner_fit, model, name) for label, model, name in tuners}
    for name in LONE_FITS:
        cases[f"one fit at sigma 1, {name}"] = partial(_one_fit, name, is_concave=False)
        cases[f"one fit at concavity 1, {name}"] = partial(_one_fit, name, is_concave=True)
    return cases


@cache
def _warmed_up(name: str) -> Runner:
    _warmed_up.cache_clear()  # Free the last case's data.
    warnings.simplefilter("ignore", UserWarning)
    threadpool_limits(1)
    fit = fits()[name]()
    fit()
    return fit


def _time(name: str) -> Measurement:
    """The least time of a few runs; and a tuner's held-out loss, or else the objective."""
    fit = _warmed_up(name)
    times: list[float] = []
    while sum(times) < SECONDS_FOR_A_TURN:
        start = time.perf_counter()
        model = fit()
        times.append(time.perf_counter() - start)
    return min(times), -model.best_score_ if hasattr(model, "best_score_") else model.objective_


def _count_passes(loss: str) -> Measurement:
    """How often a fit on Dask reads its one chunk, and the objective."""
    X, y, _, _ = draw(loss, 5_000, 100)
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


def _time_in_turns(name: str, processes: list[ProcessPoolExecutor]) -> np.ndarray:
    """Each process's median measurement."""
    turns = []
    spent = 0.0
    while len(turns) < MAX_TURNS and spent < SECONDS_FOR_A_CASE:
        turn = [process.submit(_time, name).result() for process in processes]
        turns.append(turn)
        spent += max(elapsed for elapsed, _ in turn)
    return np.median(turns, axis=0)


def _row(
    case: str, ours: Measurement, theirs: Measurement, format_cost: Callable[[Any], str]
) -> dict[str, str]:
    our_cost, our_loss = ours
    their_cost, their_loss = theirs
    return {
        "case": case,
        "now": format_cost(our_cost),
        "the revision": format_cost(their_cost),
        "ratio": f"{our_cost / their_cost:.2f}",
        "objective or held-out loss, over the revision's": f"{our_loss / their_loss:.4f}",
    }


def compare(other: Path, pattern: str) -> None:
    rows = []
    with _start_process(ROOT) as ours, _start_process(other) as theirs:
        for name in filter(partial(re.search, pattern), fits()):
            rows.append(_row(name, *_time_in_turns(name, [ours, theirs]), seconds))
        for loss in ("logistic", "poisson", "gamma", "huber"):
            if re.search(pattern, name := f"passes on Dask, {loss}"):
                counts = (each.submit(_count_passes, loss).result() for each in (ours, theirs))
                rows.append(_row(name, *counts, str))
    if re.search(pattern, name := "first fit ever"):
        times = ((first_fit_seconds(source), 1.0) for source in (ROOT, other))
        rows.append(_row(name, *times, seconds))
    show("beside the revision", rows)


def extract(revision: str, folder: Path) -> None:
    """Put the package, as it was at a revision, into the folder."""
    archive = folder / "revision.zip"
    command = ["git", "archive", "-o", str(archive), revision, "pie_sparse"]
    subprocess.run(command, cwd=ROOT, check=True)
    zipfile.ZipFile(archive).extractall(folder)


def share_cache(folder: Path) -> None:
    """Copy the checkout's compiled code beside the revision, to spare it compiling the same again.

    The cache's file names hold a digest of the sources, so a revision that differs ignores them.
    """
    for cached in ROOT.glob("pie_sparse/**/__pycache__/*.nb[ic]"):
        copy = folder / cached.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(cached, copy)


if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument("revision", nargs="?", default="HEAD", help="(default: HEAD)")
    parser.add_argument("pattern", nargs="?", default="", help="run only the cases that match")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        extract(arguments.revision, Path(folder))
        share_cache(Path(folder))
        compare(Path(folder), arguments.pattern)
