"""Counts of the engine's work, which do not depend on the machine's load. It only prints them."""

import warnings
from collections.abc import Iterator
from functools import partial
from unittest import mock

from harness.command import main
from harness.runs import Runner
from harness.size import TUNER_GRID
from harness.tables import show
from problems.preparation import standardised
from problems.real import available, load
from problems.simulated import draw
from problems.timed import (
    MODEL_KINDS,
    MODEL_SHAPES,
    grid,
    largest_size,
    model_path,
    our_path,
    regression,
)

import pie_sparse as ps
from pie_sparse._engine.jobs import Tally

COUNTS = [name for name in Tally.fields if name != "work"]


def count_work(run: Runner) -> dict[str, int]:
    """The totals over all the problems that a run sets up."""
    tallies: list[Tally] = []
    with mock.patch.object(Tally, "__init__", lambda tally: tallies.append(tally)):
        run()
    return {name: sum(int(getattr(tally, name)) for tally in tallies) for name in COUNTS}


def cases() -> Iterator[tuple[str, Runner]]:
    for name in ["100 x 5,000", *available("riboflavin", "basehock")]:
        X, y = regression(name)
        alphas, _ = grid(X, y, largest_size(X))
        yield f"path, {name}", partial(our_path, X, y, alphas=alphas)
    for kind in MODEL_KINDS:
        for shape in MODEL_SHAPES:
            yield "{} path, {:,} x {:,}".format(kind, *shape), model_path(draw(kind, *shape))
    X, y, _, options = draw("cox", 600, 1_500)
    for concavity in (0.1, 1.0):
        path = partial(ps.pie_path, X, y, concavity=concavity, **options)
        yield f"whole cox path at concavity {concavity:g}, 600 x 1,500", path
    for name in available("sonar"):
        X, y = load(name)
        tuner = ps.PiELogisticRegressionCV(**TUNER_GRID)
        yield f"CV, {name}", partial(tuner.fit, standardised(X), y)


def work(write: bool) -> None:
    rows = [{"case": name, **count_work(run)} for name, run in cases()]
    totals = {name: sum(row[name] for row in rows) for name in COUNTS}
    show("work", [*rows, {"case": "total", **totals}])


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* (separates the classes|ordered)")
    main(__doc__, [work], only_prints=True)
