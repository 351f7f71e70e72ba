"""Paths of the other losses and of blocks beside adelie's Lasso, and how they scale."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from harness.command import main
from harness.runs import peak_bytes, race
from harness.tables import publish, seconds
from peers import adelie_solvers
from problems.simulated import (
    Simulation,
    draw,
)
from problems.timed import (
    MODEL_KINDS,
    MODEL_SHAPES,
    model_path,
)
from scipy.stats import gmean


def _peer(data: Simulation, size: int) -> Any:
    X, y, _, options = data
    run = partial(adelie_solvers.path, np.asfortranarray(X), y, **options)
    survey = run(eps=0.003 if X.shape[0] > X.shape[1] else 0.03)
    sizes = adelie_solvers.coefs_of(survey, X.shape[1]).any(axis=2).sum(axis=1)
    last = np.argmax(sizes >= min(size, sizes.max()))
    return partial(run, np.geomspace(survey.lmdas[0], survey.lmdas[last], 100))


def _loss(data: Simulation, z: np.ndarray) -> float:
    """By adelie's formula, less the saturated model's. `z` is by row and output."""
    family = adelie_solvers.family(data.y, data.options.get("loss", "squared_error"))
    return family.loss(np.ascontiguousarray(z.squeeze())) - family.loss_full()


def paths(write: bool) -> None:
    rows, ratios = [], []
    for kind in MODEL_KINDS:
        for shape in MODEL_SHAPES:
            data = draw(kind, *shape)
            ours = model_path(data)
            last = ours().coefs[..., -1].reshape(-1, shape[1])
            times, results = race({"ours": ours, "adelie": _peer(data, last.any(axis=0).sum())})
            own = _loss(data, data.X @ last.T + results["ours"].intercepts[..., -1])
            theirs = _loss(data, adelie_solvers.predictions(results["adelie"], data.X)[-1])
            ratios.append(times["ours"] / times["adelie"])
            rows.append(
                {
                    "model": kind,
                    "data": "{:,} x {:,}".format(*shape),
                    "time": seconds(times["ours"]),
                    "over adelie's": f"{ratios[-1]:.2f}",
                    "last training loss over adelie's": f"{own / theirs:.2f}",
                }
            )
    mean = f"{gmean(ratios):.2f}"
    publish("model paths", [*rows, {"model": "geometric mean", "over adelie's": mean}], write)


def scaling(write: bool) -> None:
    rows = []
    for kind in ("huber", "poisson", "gamma", "tweedie", "cox", "multinomial", "several targets"):
        has_outputs = kind in MODEL_KINDS[4:]
        sizes = [(2_000, 4), (2_000, 40)] if has_outputs else [(5_000, 1), (50_000, 1)]
        runs = {k: model_path(draw(kind, n, 100, 0, m), 20, 30) for k, (n, m) in enumerate(sizes)}
        times = race(runs, repeats=3)[0]
        rows.append(
            {
                "model": kind,
                "ten times the": "outputs" if has_outputs else "rows",
                "time": f"{times[1] / times[0]:.1f}",
                "memory": f"{peak_bytes(runs[1])[0] / peak_bytes(runs[0])[0]:.1f}",
            }
        )
    publish("model scaling", rows, write)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* separates the classes")
    main(__doc__, (paths, scaling))
