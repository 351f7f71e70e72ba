"""Counts of the engine's work, which no noisy machine blurs. It prints them within a minute."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from harness.command import main
from harness.tables import show
from problems.preparation import standardised
from problems.real import has_real_data, load
from problems.simulated import (
    draw,
)
from problems.timed import (
    MODEL_KINDS,
    MODEL_SHAPES,
    grid,
    largest_size,
    model_path,
    regression,
)

import pie_sparse as ps
from pie_sparse._engine.jobs import Tally

COUNTS = [name for name in Tally.fields if name != "work"]


def count_work(run: Callable[[], Any]) -> dict[str, int]:
    """The totals over all the problems that a run sets up."""
    tallies: list[Tally] = []
    with mock.patch.object(Tally, "__init__", lambda tally: tallies.append(tally)):
        run()
    return {name: sum(int(getattr(tally, name)) for tally in tallies) for name in COUNTS}


def cases() -> Iterator[tuple[str, Callable[[], Any]]]:
    for name in ["100 x 5,000", *(["riboflavin", "basehock"] if has_real_data() else [])]:
        X, y = regression(name)
        alphas = grid(X, y, largest_size(X))[0]
        yield f"path, {name}", partial(ps.pie_path, X, y, alphas=alphas, fit_intercept=False)
    for kind in MODEL_KINDS:
        for size in MODEL_SHAPES:
            yield "{} path, {:,} x {:,}".format(kind, *size), model_path(draw(kind, *size))
    X, y, _, options = draw("cox", 600, 1_500)
    for concavity in (0.1, 1.0):
        path = partial(ps.pie_path, X, y, concavity=concavity, **options)
        yield f"whole cox path at concavity {concavity:g}, 600 x 1,500", path
    if has_real_data():
        X, y = load("sonar")
        yield "CV, sonar", partial(ps.PiELogisticRegressionCV().fit, standardised(X), y)


def work(_: bool) -> None:
    rows = []
    for name, run in cases():
        rows.append({"case": name, **count_work(run)})
    totals = {name: np.sum([row[name] for row in rows]) for name in COUNTS}
    show("work", [*rows, {"case": "total", **totals}])


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* (separates the classes|ordered)")
    main(__doc__, [work])
