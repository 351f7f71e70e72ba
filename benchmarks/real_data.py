"""The tuned estimators on real data, beside the Lasso, the elastic net and abess."""

import time
from functools import partial
from typing import Any, NamedTuple

import abess
import numpy as np
from harness.command import main
from harness.runs import repeat
from harness.scores import Loss, log_loss, squared_error
from harness.size import TUNER_GRID
from harness.tables import publish
from peers import paths
from peers.tuning import Tuned, tune, tune_abess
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
CAP = 10
N_SPLITS = 10
FEWER_SPLITS = {"basehock": 2, "mice": 3}  # A split of these takes minutes.
# Each column of the table, and the Lasso that it is compared with.
COLUMNS = {
    "default": "Lasso",
    "wide": "Lasso",
    "wide, paired": "Lasso",
    "Lasso, paired": "Lasso",
    "elastic net": "Lasso",
    "abess": "Lasso",
    f"wide, both at most {CAP}": "capped Lasso",
}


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
    if source == "ionosphere":  # abess refuses its constant column.
        X = X[:, X.std(axis=0) > 0]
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


def _abess(X: Any, y: np.ndarray, folds: list[Split], has_classes: bool) -> Any:
    kind = abess.LogisticRegression if has_classes else abess.LinearRegression
    sizes = np.unique(np.geomspace(1, min(y.size // 3, X.shape[1], 100), 15).astype(int))
    return tune_abess(kind(cv=5, support_size=sizes), X, y, folds)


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
        "capped Lasso": l1.outcome(*test, max_features=CAP),
        "default": _outcome(default, *test),
        "wide": _outcome(wide, *test),
        "wide, paired": _outcome(wide.choose(rule="paired").fit(X, y), *test),
        f"wide, both at most {CAP}": _outcome(wide.choose(max_features=CAP).fit(X, y), *test),
        "Lasso, paired": l1.outcome(*test, rule="paired"),
        "elastic net": _elastic_net(X, y, folds, has_classes).outcome(*test),
        "abess": _outcome(_abess(X, y, folds, has_classes), *test),
        "times": (wide_time, default_time),
    }


def _row(name: str, ratios: np.ndarray, time_ratio: float, lasso_size: str = "") -> dict[str, str]:
    """`ratios` has, for each of `COLUMNS`, the loss and the size over its Lasso's."""
    row = {"data": name, "Lasso's features": lasso_size}
    for column, (loss, size) in zip(COLUMNS, ratios, strict=True):
        row[column] = f"{loss:.2f} ({size:.2f})"
    return row | {"wide's time over default's": f"{time_ratio:.1f}"}


@needs_real_data
def real_data(write: bool) -> None:
    every = [name for names in HALVES.values() for name in names]
    by_task: dict[str, list[str]] = {"regression": [], "two classes": []}
    rows, ratios, time_ratios = [], {}, {}
    for name in every:
        X, y, has_classes = problem(name)
        by_task["two classes" if has_classes else "regression"].append(name)
        count = FEWER_SPLITS.get(name, N_SPLITS)
        runs = repeat(partial(_one_split, has_classes), splits(X, y, has_classes, count))
        means = {method: measures.mean(axis=1) for method, measures in runs.items()}
        ratios[name] = np.array([means[column] / means[base] for column, base in COLUMNS.items()])
        time_ratios[name] = np.divide(*means["times"])
        rows.append(_row(name, ratios[name], time_ratios[name], f"{means['Lasso'][1]:.0f}"))
    inseparable = [name for name in every if name not in PAIRS]
    for label, names in {**HALVES, **by_task, "all but srbct": inseparable, "all": every}.items():
        mean_ratios = gmean([ratios[name] for name in names])
        mean_time_ratio = gmean([time_ratios[name] for name in names])
        rows.append(_row(f"**{label}**", mean_ratios, mean_time_ratio))
    publish("real data", rows, write)


if __name__ == "__main__":
    main(__doc__, [real_data])
