"""The tuned estimators on real data, beside the Lasso, the elastic net and abess."""

import time
from functools import partial
from typing import Any

import abess
import numpy as np
from harness.command import main
from harness.runs import repeat
from harness.scores import Loss, log_loss, squared_error
from harness.tables import publish
from peers import paths
from peers.tuning import Tuned, tune
from problems.real import load, needs_real_data
from scipy import sparse
from scipy.stats import gmean
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedKFold, StratifiedShuffleSplit
from sklearn.preprocessing import StandardScaler

from pie_sparse import PiELassoCV, PiELogisticRegressionCV

PAIRS = ["srbct 1 v 2", "srbct 2 v 3", "srbct 1 v 4", "srbct 3 v 4"]
# The wide search's candidates were chosen on the first half alone.
HALVES = {
    "first half": [
        "riboflavin",
        "gasoline",
        "prostate",
        "colon",
        "sonar",
        "basehock",
        *PAIRS[::2],
    ],
    "second half": ["eyedata", "hitters", "mice", "ionosphere", "wpbc", *PAIRS[1::2]],
}
CAP = 10
N_SPLITS = {"basehock": 2, "mice": 3}  # Each takes minutes.
# Each column, and the Lasso that it is compared with.
COLUMNS = {
    "default": "Lasso",
    "wide": "Lasso",
    "wide, paired": "Lasso",
    "Lasso, paired": "Lasso",
    "elastic net": "Lasso",
    "abess": "Lasso",
    f"wide, both at most {CAP}": "capped Lasso",
}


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
    return (
        X.tocsr() if sparse.issparse(X) else X,
        codes if labels.size == 2 else y,
        labels.size == 2,
    )


def splits(name: str) -> list[tuple[Any, ...]]:
    """Training rows, their targets, test rows, their targets, and the inner folds."""
    X, y, has_classes = problem(name)
    outer, inner = (
        (StratifiedShuffleSplit, StratifiedKFold) if has_classes else (ShuffleSplit, KFold)
    )
    every = []
    for train, test in outer(N_SPLITS.get(name, 10), test_size=0.2, random_state=0).split(X, y):
        scaler = StandardScaler(with_mean=not sparse.issparse(X)).fit(X[train])
        folds = list(inner(5, shuffle=True, random_state=0).split(train, y[train]))
        every.append(
            (scaler.transform(X[train]), y[train], scaler.transform(X[test]), y[test], folds)
        )
    return every


def _outcome(model: Any, X: Any, y: np.ndarray, loss: Loss) -> tuple[float, int]:
    return loss(y, X @ model.coef_.ravel() + model.intercept_), np.count_nonzero(model.coef_)


def _abess(X: Any, y: np.ndarray, folds: Any, has_classes: bool) -> Any:
    numbers = np.empty(y.size, int)
    for number, (_, test) in enumerate(folds):
        numbers[test] = number
    kind = abess.LogisticRegression if has_classes else abess.LinearRegression
    sizes = np.unique(np.geomspace(1, min(y.size // 3, X.shape[1], 100), 15).astype(int))
    return kind(cv=5, support_size=sizes).fit(X, y, cv_fold_id=numbers)


def lasso(X: Any, y: np.ndarray, folds: Any, has_classes: bool) -> Tuned:
    if has_classes:
        return tune(paths.l1_logistic, log_loss, X, y, folds)
    return tune(paths.elastic_net, squared_error, X, y, folds)


def _one_split(has_classes: bool, split: tuple[Any, ...]) -> dict[str, tuple[float, float]]:
    X, y, X_test, y_test, folds = split
    loss = log_loss if has_classes else squared_error
    kind, test = PiELogisticRegressionCV if has_classes else PiELassoCV, (X_test, y_test, loss)
    start = time.process_time()
    default = kind(cv=folds).fit(X, y)
    middle = time.process_time()
    wide = kind(cv=folds, ridge="auto", guide="auto").fit(X, y)
    times = time.process_time() - middle, middle - start
    net = partial(paths.by_adelie, loss="logistic") if has_classes else paths.elastic_net
    l1 = lasso(X, y, folds, has_classes)
    return {
        "Lasso": l1.outcome(*test),
        "capped Lasso": l1.outcome(*test, max_features=CAP),
        "default": _outcome(default, *test),
        "wide": _outcome(wide, *test),
        "wide, paired": _outcome(wide.choose(rule="paired").fit(X, y), *test),
        f"wide, both at most {CAP}": _outcome(wide.choose(max_features=CAP).fit(X, y), *test),
        "Lasso, paired": l1.outcome(*test, rule="paired"),
        "elastic net": tune(partial(net, l1_ratio=0.5), loss, X, y, folds).outcome(*test),
        "abess": _outcome(_abess(X, y, folds, has_classes), *test),
        "times": times,
    }


def _row(name: str, ratios: np.ndarray, size: str = "") -> dict[str, str]:
    cells = [f"{loss:.2f} ({features:.2f})" for loss, features in ratios[:-1]]
    row = {"data": name, "Lasso's features": size, **dict(zip(COLUMNS, cells, strict=True))}
    return row | {"wide's time over default's": f"{ratios[-1, 0]:.1f}"}


def real_data(write: bool) -> None:
    rows, ratios = [], {}
    for name in (name for names in HALVES.values() for name in names):
        runs = repeat(partial(_one_split, problem(name)[2]), splits(name))
        means = {method: measures.mean(axis=1) for method, measures in runs.items()}
        own = [means[column] / means[base] for column, base in COLUMNS.items()]
        ratios[name] = np.array([*own, means["times"] / means["times"][1]])
        rows.append(_row(name, ratios[name], f"{means['Lasso'][1]:.0f}"))
    kinds = {
        "regression": [name for name in ratios if not problem(name)[2]],
        "two classes": [name for name in ratios if problem(name)[2]],
        "all but srbct": [name for name in ratios if name not in PAIRS],
        "all": list(ratios),
    }
    for label, names in (HALVES | kinds).items():
        rows.append(_row(f"**{label}**", gmean([ratios[name] for name in names])))
    publish("real data", rows, write)


if __name__ == "__main__":
    main(__doc__, [needs_real_data(real_data)])
