"""Fits on a local Dask cluster, with rows that are generated chunk by chunk and never all held."""

import time
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from harness.command import main
from harness.tables import publish, seconds

from pie_sparse import PiELassoCV, PiELogisticRegression

N_ROWS, N_FEATURES, CHUNK, N_WORKERS, LIMIT = 8_000_000, 100, 50_000, 2, 800e6
TRUE = np.arange(0, N_FEATURES, 10)


def rows(block_id: Any) -> np.ndarray:
    """Uniform features, and the target in a last column."""
    block = np.random.default_rng(block_id[0]).random((CHUNK, N_FEATURES + 1))
    block[:, -1] += block[:, TRUE].sum(axis=1) - 5.5
    return block


def out_of_core(write: bool) -> None:
    table = da.map_blocks(
        rows, chunks=((CHUNK,) * (N_ROWS // CHUNK), (N_FEATURES + 1,)), meta=np.empty((0, 0))
    )
    X, y, results = table[:, :-1], table[:, -1], []
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with (
        LocalCluster(n_workers=N_WORKERS, memory_limit=LIMIT, **options) as cluster,
        Client(cluster),
    ):
        PiELassoCV().fit(X[: 4 * CHUNK], y[: 4 * CHUNK])
        for name, run in {
            "generating the rows alone": X.sum().compute,
            "PiELassoCV": partial(PiELassoCV(rule="1se").fit, X, y),
            "PiELogisticRegression": partial(
                PiELogisticRegression(0.003, standardize=True).fit, X, y > 0
            ),
        }.items():
            start = time.perf_counter()
            model = run()
            results.append({"task": name, "time": seconds(time.perf_counter() - start)})
            if hasattr(model, "coef_"):
                results[-1]["keeps just the true features"] = np.array_equal(
                    model.get_support(indices=True), TRUE
                )
    publish("out of core", results, write)


if __name__ == "__main__":
    main(__doc__, [out_of_core])
