"""Peak memory, and how time and memory grow with the data."""

from functools import partial
from typing import Any

import numpy as np
from harness.runs import Runner, peak_bytes, race
from harness.tables import publish
from problems.simulated import KINDS_WITH_OUTPUTS, draw, simulate, simulate_sparse
from problems.timed import family_grids, grid, largest_size, model_path, our_path, regression

from pie_sparse import PiELasso, pie_path

STORAGES = [
    ("1,000 x 20,000", "float64", "C"),
    ("1,000 x 20,000", "float32", "F"),
    ("100 x 5,000", "float64", "C"),
    ("sparse 20,000 x 200,000", "float64", "CSC"),
]


def memory(write: bool) -> None:
    """The peak, and in brackets the result, as shares of the bytes of X."""
    rows = []
    for name, dtype, order in STORAGES:
        X, y = regression(name)
        if order == "CSC":
            X_bytes = X.data.nbytes + X.indices.nbytes
        else:
            X = np.asarray(X, dtype, order=order)
            X_bytes = X.nbytes
        path = partial(pie_path, X, y, sigma=1.0)
        first_alphas = path(max_features=largest_size(X) // 5).alphas
        all_alphas, _ = family_grids(name)["sigma 1"]
        runs = {
            "one fit": partial(PiELasso(first_alphas[-1], 1.0).fit, X, y),
            "path to a fifth of the size": partial(path, alphas=first_alphas),
            "whole path": partial(path, alphas=all_alphas),
        }
        row = {"data": f"{name}, {dtype}, {order}"}
        for label, run in runs.items():
            peak, result = peak_bytes(run)
            row[label] = f"{peak / X_bytes:.2f} ({result / X_bytes:.2f})"
        rows.append(row)
    publish("memory", rows, write)


def _growth(small: Runner, large: Runner, repeats: int) -> dict[str, str]:
    """The large run's time and peak memory over the small run's."""
    times, _ = race({"small": small, "large": large}, repeats)
    return {
        "time": f"{times['large'] / times['small']:.1f}",
        "memory": f"{peak_bytes(large)[0] / peak_bytes(small)[0]:.1f}",
    }


def _path_to_50_features(X: Any, y: np.ndarray) -> Runner:
    alphas, _ = grid(X, y, 50)
    return partial(our_path, X, y, alphas=alphas, standardize=False)


def scaling(write: bool) -> None:
    """Least squares, with ten times the rows, columns or non-zeros."""
    pairs = {
        "rows, 1,000 to 10,000": [simulate(n, 5_000, 20)[:2] for n in (1_000, 10_000)],
        "columns, 5,000 to 50,000": [simulate(1_000, p, 20)[:2] for p in (5_000, 50_000)],
        "non-zeros, 1 to 10 million": [
            simulate_sparse(20_000, 50_000, density, 20) for density in (1e-3, 1e-2)
        ],
    }
    rows = []
    for grown, pair in pairs.items():
        small, large = (_path_to_50_features(X, y) for X, y in pair)
        rows.append({"ten times the": grown, **_growth(small, large, repeats=7)})
    publish("scaling", rows, write)


def model_scaling(write: bool) -> None:
    """The other models on 100 columns, with ten times the rows or outputs."""
    rows = []
    for kind in ("huber", "poisson", "gamma", "tweedie", "cox", *KINDS_WITH_OUTPUTS):
        if kind in KINDS_WITH_OUTPUTS:
            grown = "outputs"
            pair = [draw(kind, 2_000, 100, n_outputs=n_outputs) for n_outputs in (4, 40)]
        else:
            grown = "rows"
            pair = [draw(kind, n_rows, 100) for n_rows in (5_000, 50_000)]
        small, large = (model_path(data, n_columns=20, n_alphas=30) for data in pair)
        rows.append({"model": kind, "ten times the": grown, **_growth(small, large, repeats=3)})
    publish("model scaling", rows, write)
