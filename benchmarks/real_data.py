"""The tuned estimators on real data, beside the Lasso, its relatives and abess."""

import time
from functools import partial
from typing import Any, NamedTuple

import abess
import numpy as np
from harness.command import main
from harness.runs import repeat
from harness.scores import Loss, clipped_log_loss, log_loss, squared_error
from harness.size import TUNER_GRID, sized
from harness.tables import publish
from peers import paths, relaxed
from peers.tuning import Tuned, tune
from problems.preparation import Split, by_rows
from problems.real import load, needs_real_data
from scipy import sparse
from scipy.stats import gmean
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedKFold, StratifiedShuffleSplit
from sklearn.preprocessing import StandardScaler

from pie_sparse import PiELassoCV, PiELogisticRegressionCV

# Problems made of two of srbct's four classes.
PAIRS = ["srbct 1 v 2", "srbct 2 v 3", "srbct 1 v 4", "srbct 3 v 4"]
# The wide search's candidates were chosen on the first half alone.
HALVES = {
    "first half": ["riboflavin", "gasoline", "prostate", "colon", "sonar", "basehock", *PAIRS[::2]],
    "second half": ["eyedata", "hitters", "mice", "ionosphere", "wpbc", *PAIRS[1::2]],
}
EVERY = [name for names in HALVES.values() for name in names]
# The pairs are one data set, and their losses are so near 0 that they would swamp a mean of ratios.
INSEPARABLE = [name for name in EVERY if name not in PAIRS]
N_SPLITS = 10
FEWER_SPLITS = {"basehock": 2, "mice": 3}  # Without a limit, these are slow.
COLUMNS = ["default", "wide", "wide, paired", "Lasso, paired", "elastic net"]
# Short models have at most this many features. Some limits are also reported for each data set.
LIMITS = sized([2, 3, 5, 10, 20], quick=[2, 5])
DETAILED_LIMITS = [limit for limit in LIMITS if limit >= 5]
SHORT_METHODS = ["wide", "default", "relaxed Lasso", "Lasso", "abess"]


class ScaledSplit(NamedTuple):
    """Training and test rows, both scaled by the training rows, and the inner folds."""

    X: Any
    y: np.ndarray
    X_test: Any
    y_test: np.ndarray
    folds: list[Split]


def problem(name: str) -> tuple[Any, np.ndarray, bool]:
    """X, y, and whether y has two classes, which are then 0 and 1."""
    source, *pair = name.replace(" v", "").split()
    X, y = load(source)
    if pair:
        rows = np.isin(y, np.array(pair, int))
        X, y = X[rows], y[rows]
    labels, codes = np.unique(y, return_inverse=True)
    has_classes = labels.size == 2
    return by_rows(X), codes if has_classes else y, has_classes


def splits(X: Any, y: np.ndarray, has_classes: bool, count: int) -> list[ScaledSplit]:
    outer = StratifiedShuffleSplit if has_classes else ShuffleSplit
    inner = StratifiedKFold if has_classes else KFold
    every = []
    for train, test in outer(count, test_size=0.2, random_state=0).split(X, y):
        scale = StandardScaler(with_mean=not sparse.issparse(X)).fit(X[train]).transform
        folds = list(inner(5, shuffle=True, random_state=0).split(train, y[train]))
        every.append(ScaledSplit(scale(X[train]), y[train], scale(X[test]), y[test], folds))
    return every


def _outcome(model: Any, X: Any, y: np.ndarray, loss: Loss) -> tuple[float, int]:
    return loss(y, X @ model.coef_.ravel() + model.intercept_), np.count_nonzero(model.coef_)


def lasso(X: Any, y: np.ndarray, folds: list[Split], has_classes: bool) -> Tuned:
    if has_classes:
        return tune(paths.l1_logistic, log_loss, X, y, folds)
    return tune(paths.elastic_net, squared_error, X, y, folds)


def _elastic_net(X: Any, y: np.ndarray, folds: list[Split], has_classes: bool) -> Tuned:
    if has_classes:
        return tune(partial(paths.by_adelie, loss="logistic", l1_ratio=0.5), log_loss, X, y, folds)
    return tune(partial(paths.elastic_net, l1_ratio=0.5), squared_error, X, y, folds)


def _seconds_to_fit(model: Any, X: Any, y: np.ndarray) -> float:
    start = time.process_time()
    model.fit(X, y)
    return time.process_time() - start


def _one_split(has_classes: bool, split: ScaledSplit) -> dict[str, tuple[float, float]]:
    """Each method's test loss and size, and the times of the wide and the default search."""
    X, y, X_test, y_test, folds = split
    test = X_test, y_test, log_loss if has_classes else squared_error
    kind = PiELogisticRegressionCV if has_classes else PiELassoCV
    default = kind(cv=folds, **TUNER_GRID)
    wide = kind(cv=folds, ridge="auto", guide="auto", **TUNER_GRID)
    default_time = _seconds_to_fit(default, X, y)
    wide_time = _seconds_to_fit(wide, X, y)
    l1 = lasso(X, y, folds, has_classes)
    return {
        "Lasso": l1.outcome(*test),
        "default": _outcome(default, *test),
        "wide": _outcome(wide, *test),
        "wide, paired": _outcome(wide.choose(rule="paired").fit(X, y), *test),
        "Lasso, paired": l1.outcome(*test, rule="paired"),
        "elastic net": _elastic_net(X, y, folds, has_classes).outcome(*test),
        "times": (wide_time, default_time),
    }


def _row(name: str, ratios: np.ndarray, time_ratio: float, lasso_size: str = "") -> dict[str, str]:
    """`ratios` has, for each of `COLUMNS`, the loss and the size over the Lasso's."""
    row = {"data": name, "Lasso's features": lasso_size}
    for column, (loss, size) in zip(COLUMNS, ratios, strict=True):
        row[column] = f"{loss:.2f} ({size:.2f})"
    return row | {"wide's time over default's": f"{time_ratio:.1f}"}


@needs_real_data
def real_data(write: bool) -> None:
    rows, ratios, time_ratios = [], {}, {}
    for name in EVERY:
        X, y, has_classes = problem(name)
        count = FEWER_SPLITS.get(name, N_SPLITS)
        runs = repeat(partial(_one_split, has_classes), splits(X, y, has_classes, count))
        means = {method: measures.mean(axis=1) for method, measures in runs.items()}
        ratios[name] = np.array([means[column] / means["Lasso"] for column in COLUMNS])
        time_ratios[name] = np.divide(*means["times"])
        rows.append(_row(name, ratios[name], time_ratios[name], f"{means['Lasso'][1]:.0f}"))
    for label, names in {**HALVES, "all but srbct": INSEPARABLE, "all": EVERY}.items():
        mean_ratios = gmean([ratios[name] for name in names])
        mean_time_ratio = gmean([time_ratios[name] for name in names])
        rows.append(_row(f"**{label}**", mean_ratios, mean_time_ratio))
    publish("real data", rows, write)


def _short_peers(has_classes: bool, split: ScaledSplit, loss: Loss) -> dict[str, Tuned]:
    l1 = partial(paths.fine_lasso, loss="logistic" if has_classes else "squared_error")
    refit = relaxed.logistic if has_classes else relaxed.least_squares
    kind = abess.LogisticRegression if has_classes else abess.LinearRegression
    solvers = {
        "relaxed Lasso": relaxed.relaxed(l1, refit, max(LIMITS)),
        "Lasso": l1,
        "abess": partial(paths.best_subsets, kind=kind),
    }
    return {name: tune(each, loss, split.X, split.y, split.folds) for name, each in solvers.items()}


def _short_split(has_classes: bool, split: ScaledSplit) -> dict[Any, tuple[float, int]]:
    """The test loss and size, by method and limit. Each method is tuned once for all the limits."""
    X, y, X_test, y_test, folds = split
    loss = clipped_log_loss if has_classes else squared_error
    test = X_test, y_test, loss
    kind = PiELogisticRegressionCV if has_classes else PiELassoCV
    options = {"cv": folds, "max_features": max(LIMITS), **TUNER_GRID}
    ours = {
        "wide": kind(ridge="auto", guide="auto", **options).fit(X, y),
        "default": kind(**options).fit(X, y),
    }
    peers = _short_peers(has_classes, split, loss)
    outcomes: dict[Any, tuple[float, int]] = {"no limit": peers["Lasso"].outcome(*test)}
    for limit in LIMITS:
        for name, search in ours.items():
            outcomes[name, limit] = _outcome(search.choose(max_features=limit).fit(X, y), *test)
        for name, peer in peers.items():
            outcomes[name, limit] = peer.outcome(*test, max_features=limit)
    return outcomes


def _by_limit(runs: list[dict[Any, np.ndarray]]) -> list[dict[str, str]]:
    """Over the data sets, each method's loss over the unlimited Lasso's, and its median size."""

    def cell(key: Any) -> str:
        loss = gmean([run[key][0].mean() / run["no limit"][0].mean() for run in runs])
        size = np.median([run[key][1].mean() for run in runs])
        return f"{loss:.3f} ({size:.1f})"

    rows = [
        {"limit": str(limit)} | {method: cell((method, limit)) for method in SHORT_METHODS}
        for limit in LIMITS
    ]
    return [*rows, {"limit": "none", "Lasso": cell("no limit")}]


def _against_relaxed(runs: dict[str, dict[Any, np.ndarray]]) -> list[dict[str, str]]:
    """On each data set, the wide search's loss over the relaxed Lasso's, and its standard error."""
    rows = [{"data": name} for name in runs]
    for limit in DETAILED_LIMITS:
        for row, run in zip(rows, runs.values(), strict=True):
            ours, theirs = run["wide", limit][0], run["relaxed Lasso", limit][0]
            ratio = ours.mean() / theirs.mean()
            error = np.std(ours - ratio * theirs) / np.sqrt(max(ours.size - 1, 1)) / theirs.mean()
            cell = f"{ratio:.2f}±{error:.2f}"
            if row["data"] in PAIRS:
                cell = f"{ours.mean():.2g}/{theirs.mean():.2g}"
            row[f"at most {limit}"] = cell
    return rows


@needs_real_data
def short_models(write: bool) -> None:
    runs = {}
    for name in EVERY:
        X, y, has_classes = problem(name)
        runs[name] = repeat(partial(_short_split, has_classes), splits(X, y, has_classes, N_SPLITS))
    publish("short models", _by_limit([runs[name] for name in INSEPARABLE]), write)
    publish("short models by data set", _against_relaxed(runs), write)


if __name__ == "__main__":
    main(__doc__, [short_models, real_data])
