"""The time of a whole path, beside the peers' paths over the same range of model sizes."""

from functools import partial
from typing import Any

import numpy as np
from harness.runs import Runner, race
from harness.scores import objectives, pie
from harness.size import sized
from harness.tables import excess, publish, seconds
from peers import adelie_solvers, skglm_solvers
from peers.lassos import LASSOS, liblinear_path
from problems.preparation import by_columns, by_rows
from problems.real import available
from problems.simulated import Simulation, draw
from problems.timed import (
    FAMILIES,
    MODEL_KINDS,
    MODEL_SHAPES,
    REGRESSIONS,
    family_grids,
    grid,
    largest_size,
    lasso_strengths,
    model_path,
    our_path,
    regression,
    two_classes,
)
from scipy import sparse
from scipy.stats import gmean

# A classifier's path ends at this many features, or earlier where the classes separate.
CLASSIFIER_SIZES = {"colon": 12, "basehock": 100, "1,000 x 2,000": 100}


def _solves_the_lasso(X: Any, y: np.ndarray, strengths: np.ndarray, coefs: Any) -> bool:
    """Whether a peer's objectives are on average within 0.1% of the minima."""
    least = our_path(X, y, alphas=strengths * 1e12, sigma=1e12, tol=1e-9).objectives
    dense = coefs.toarray() if sparse.issparse(coefs) else coefs
    reached = objectives(X, y, dense, partial(np.multiply, strengths))
    return np.mean(reached / least) <= 1.001


def paths(write: bool) -> None:
    """Least squares, beside the fastest Lasso and beside skglm with the same penalty."""
    skglm_solvers.compile_for_sparse_data()
    rows, over_lasso, speed_ups = [], [], []
    for name in REGRESSIONS:
        X, y = regression(name)
        peers_X = by_columns(X)
        strengths = lasso_strengths(X, y, largest_size(X))
        runners = {peer: partial(solve, peers_X, y, strengths) for peer, solve in LASSOS.items()}
        by_skglm = partial(skglm_solvers.least_squares_pie, peers_X, y)
        for label, (alphas, sigmas) in family_grids(name).items():
            runners[label] = partial(our_path, X, y, alphas=alphas, **FAMILIES[label])
            runners[f"skglm, {label}"] = partial(by_skglm, alphas, sigmas)
        times, results = race(runners)
        fastest = min(LASSOS, key=times.get)
        if not _solves_the_lasso(X, y, strengths, results[fastest]):
            raise RuntimeError(f"{fastest} did not solve the Lasso on {name}.")
        for label, (alphas, sigmas) in family_grids(name).items():
            ours = objectives(X, y, results[label].coefs, pie(alphas, sigmas))
            theirs = objectives(X, y, results[f"skglm, {label}"], pie(alphas, sigmas))
            over_lasso.append(times[label] / times[fastest])
            speed_ups.append(times[f"skglm, {label}"] / times[label])
            rows.append(
                {
                    "data": name,
                    "path": label,
                    "time": seconds(times[label]),
                    "over the fastest Lasso's": f"{over_lasso[-1]:.2f} ({fastest})",
                    "times faster than skglm": f"{speed_ups[-1]:.1f}",
                    "mean objective over skglm's": excess(ours.mean(), theirs.mean()),
                }
            )
    means = {
        "data": "geometric mean",
        "over the fastest Lasso's": f"{gmean(over_lasso):.2f}",
        "times faster than skglm": f"{gmean(speed_ups):.1f}",
    }
    publish("paths", [*rows, means], write)


def _adelie_path(data: Simulation, n_columns: int) -> Runner:
    """The call that fits adelie's path from the empty model to one with about `n_columns`."""
    X, y, _, options = data
    run = partial(adelie_solvers.path, np.asfortranarray(X), y, **options)
    survey = run(eps=0.003 if X.shape[0] > X.shape[1] else 0.03)
    sizes = adelie_solvers.coefs_of(survey, X.shape[1]).any(axis=2).sum(axis=1)
    last = np.argmax(sizes >= min(n_columns, sizes.max()))
    return partial(run, np.geomspace(survey.lmdas[0], survey.lmdas[last], sized(100, quick=4)))


def _training_loss(data: Simulation, z: np.ndarray) -> float:
    """adelie's loss at `z`, which has a column for each output, minus the saturated model's."""
    family = adelie_solvers.family(data.y, data.options.get("loss", "squared_error"))
    return family.loss(np.ascontiguousarray(z.squeeze())) - family.loss_full()


def model_paths(write: bool) -> None:
    """The other losses, groups and shared supports, beside adelie's Lasso."""
    rows, ratios = [], []
    for kind in MODEL_KINDS:
        for shape in MODEL_SHAPES:
            data = draw(kind, *shape)
            ours = model_path(data)
            last_coef = ours().coefs[..., -1].reshape(-1, data.X.shape[1])
            theirs = _adelie_path(data, n_columns=last_coef.any(axis=0).sum())
            times, results = race({"ours": ours, "adelie": theirs})
            our_z = data.X @ last_coef.T + results["ours"].intercepts[..., -1]
            their_z = adelie_solvers.predictions(results["adelie"], data.X)[-1]
            loss_ratio = _training_loss(data, our_z) / _training_loss(data, their_z)
            ratios.append(times["ours"] / times["adelie"])
            rows.append(
                {
                    "model": kind,
                    "data": "{:,} x {:,}".format(*shape),
                    "time over adelie's": f"{ratios[-1]:.2f}",
                    "last training loss over adelie's": f"{loss_ratio:.2f}",
                }
            )
    mean = {"model": "geometric mean", "time over adelie's": f"{gmean(ratios):.2f}"}
    publish("model paths", [*rows, mean], write)


def _classifier_cells(X: Any, y: np.ndarray, loss: str, size: int) -> dict[str, Any]:
    alphas, sigmas = grid(X, y, size, 50, loss=loss)
    ours = partial(our_path, X, y, loss=loss, alphas=alphas)
    largest = np.count_nonzero(ours().coefs, axis=0).max()
    strengths = lasso_strengths(X, y, largest, 50, loss=loss)
    runners = {"ours": ours, "liblinear": partial(liblinear_path, by_rows(X), y, loss, strengths)}
    if loss == "logistic":
        by_skglm = partial(skglm_solvers.logistic_pie, by_columns(X), y, alphas, sigmas)
        runners["AndersonCD"] = partial(by_skglm, newton=False)
        runners["ProxNewton"] = partial(by_skglm, newton=True)
    times, results = race(runners)
    cells = {
        "largest size": largest,
        "liblinear's": np.count_nonzero(results["liblinear"][:, -1]),
        "time": seconds(times["ours"]),
        "times faster than liblinear": f"{times['liblinear'] / times['ours']:.1f}",
    }
    if loss == "logistic":
        faster = min(("AndersonCD", "ProxNewton"), key=times.get)
        reached = partial(objectives, X, y, penalty=pie(alphas, sigmas), loss=loss)
        gap = excess(reached(results["ours"].coefs).mean(), reached(results[faster]).mean())
        cells["than skglm (mean objective)"] = f"{times[faster] / times['ours']:.1f} ({gap})"
    return cells


def classifier_paths(write: bool) -> None:
    """Two classes, beside liblinear's l1 fits and beside skglm with the same penalty."""
    skglm_solvers.compile_for_sparse_data()
    rows = []
    for name in (*available("colon", "basehock"), "1,000 x 2,000"):
        X, y = two_classes(name)
        for loss in ("squared_hinge", "logistic"):
            cells = _classifier_cells(X, y, loss, CLASSIFIER_SIZES[name])
            rows.append({"data": name, "loss": loss, **cells})
    publish("classifier speed", rows, write)
