"""Fits on a local Dask cluster, with rows that are generated chunk by chunk and never all held."""

import time
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from harness.command import main
from harness.runs import Runner
from harness.size import TUNER_GRID, shrunk, sized
from harness.tables import publish, seconds

from pie_sparse import PiELassoCV, PiELogisticRegression

N_CHUNKS = sized(160, quick=2)
CHUNK_ROWS = shrunk(50_000)
N_FEATURES = 100
TRUE_FEATURES = np.arange(0, N_FEATURES, 10)
CLUSTER = {
    "n_workers": sized(2, quick=1),
    "threads_per_worker": 1,
    "memory_limit": 800e6,
    "dashboard_address": None,
    "host": "127.0.0.1",
}


def chunk(block_id: Any) -> np.ndarray:
    """Uniform features, and the target in a last column."""
    block = np.random.default_rng(block_id[0]).random((CHUNK_ROWS, N_FEATURES + 1))
    block[:, -1] += block[:, TRUE_FEATURES].sum(axis=1) - 5.5
    return block


def _row(task: str, run: Runner) -> dict[str, Any]:
    start = time.perf_counter()
    result = run()
    row = {"task": task, "time": seconds(time.perf_counter() - start)}
    if hasattr(result, "coef_"):
        kept = result.get_support(indices=True)
        row["keeps just the true features"] = np.array_equal(kept, TRUE_FEATURES)
    return row


def out_of_core(write: bool) -> None:
    chunks = (CHUNK_ROWS,) * N_CHUNKS, (N_FEATURES + 1,)
    table = da.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0)))
    X, y = table[:, :-1], table[:, -1]
    classifier = PiELogisticRegression(0.003, standardize=True)
    tasks = {
        "generating the rows alone": X.sum().compute,
        "PiELassoCV": partial(PiELassoCV(rule="1se", **TUNER_GRID).fit, X, y),
        "PiELogisticRegression": partial(classifier.fit, X, y > 0),
    }
    with LocalCluster(**CLUSTER) as cluster, Client(cluster):
        # A fit on the first chunks lets the workers import the package before the clock starts.
        PiELassoCV(**TUNER_GRID).fit(X[: 4 * CHUNK_ROWS], y[: 4 * CHUNK_ROWS])
        rows = [_row(task, run) for task, run in tasks.items()]
    publish("out of core", rows, write)


if __name__ == "__main__":
    main(__doc__, [out_of_core])
