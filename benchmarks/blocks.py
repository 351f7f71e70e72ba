"""Groups, raw tables, shared supports and many classes, beside peers tuned on the same folds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness.command import main
from harness.runs import repeat
from harness.scores import log_loss, squared_error, support_f1
from harness.size import TUNER_GRID, shrunk
from harness.tables import publish
from peers import paths
from peers.skglm_solvers import group_lasso, multi_task_lasso
from peers.tuning import tune
from problems.preparation import Split, one_hot, stratified_folds
from problems.real import load, needs_real_data, read_frame
from problems.simulated import GROUP_SIZE, draw
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedShuffleSplit
from sklearn.preprocessing import StandardScaler

from pie_sparse import ByVariable, PiELassoCV, PiELogisticRegressionCV

N_REPEATS = 10
FOLDS = KFold(5, shuffle=True, random_state=0)
GRID = {"alphas": 30} | TUNER_GRID

# The test loss and the size, for each method and each suffix of the row's name in the table.
Outcomes = dict[tuple[str, str], tuple[float, int]]


def _table_split(name: str, table: pd.DataFrame, split: Split) -> Outcomes:
    """Select whole variables from a raw table."""
    train, test = split
    folds = list(FOLDS.split(train))
    frame = table.drop(columns="target")
    y = table["target"].to_numpy(float)
    if name == "ames":
        y = np.log(y)
        frame = frame.astype({"MS SubClass": str})
    X, groups = one_hot(frame, train)
    if name == "birthwt":  # Its columns are encoded already, and a file gives their groups.
        groups = pd.factorize(read_frame("birthwt_groups.csv")["group"])[0]
    has_classes = name == "splice"
    loss = log_loss if has_classes else squared_error
    tuner = partial(PiELogisticRegressionCV if has_classes else PiELassoCV, cv=folds, **GRID)

    def ours(**options: Any) -> tuple[float, int]:
        if name == "birthwt":
            model = tuner(feature_groups=groups, standardize=True, **options)
        else:
            model = ByVariable(tuner(**options))
        model.fit(frame.iloc[train], y[train])
        predict = model.decision_function if has_classes else model.predict
        kept = getattr(model, "selected_groups_", model.selected_features_)
        return loss(y[test], predict(frame.iloc[test])), kept.size

    family = "logistic" if has_classes else "squared_error"
    solver = partial(paths.by_adelie, loss=family, feature_groups=groups, eps=0.001)
    peer = tune(solver, loss, X[train], y[train], folds, groups)
    theirs = partial(peer.outcome, X[test], y[test], loss)
    results = {("pie-sparse", ""): ours(), ("peer", ""): theirs()}
    if name == "ames":
        results["pie-sparse", ", at most 10"] = ours(max_features=10)
        results["peer", ", at most 10"] = theirs(max_features=10)
    return results


def _targets_split(table: pd.DataFrame, split: Split) -> Outcomes:
    """Select features that several targets share, up to 0.7 of the number that the peer keeps."""
    train, test = split
    folds = list(FOLDS.split(train))
    is_target = table.columns.str.startswith("target")
    y = table.loc[:, is_target].to_numpy(float)
    X = table.loc[:, ~is_target].to_numpy(float)
    X = StandardScaler().fit(X[train]).transform(X)
    peer = tune(partial(paths.by_adelie, eps=0.05), squared_error, X[train], y[train], folds)
    theirs = partial(peer.outcome, X[test], y[test], squared_error)
    cap = int(0.7 * peer.sizes[peer.choose()])
    model = PiELassoCV(shared_support=True, cv=folds, max_features=cap, **GRID)
    error = squared_error(y[test], model.fit(X[train], y[train]).predict(X[test]))
    return {
        ("peer", ""): theirs(),
        ("peer", ", capped"): theirs(max_features=cap),
        ("pie-sparse", ", capped"): (error, model.selected_features_.size),
    }


@needs_real_data
def real(write: bool) -> None:
    rows: dict[str, dict[str, str]] = {}
    for name in ("ames", "birthwt", "splice", "yeast", "wheat"):
        table = read_frame(f"{name}.csv.gz")
        run = partial(_table_split, name) if "target" in table else _targets_split
        splits = ShuffleSplit(N_REPEATS, test_size=0.2, random_state=0).split(table)
        runs = repeat(partial(run, table), splits)
        peer_loss, _ = runs["peer", ""]
        for (method, suffix), (loss, size) in runs.items():
            label = name + suffix
            row = rows.setdefault(label, {"data": label, "pie-sparse": "", "peer": ""})
            row[method] = f"{loss.mean() / peer_loss.mean():.3f} ({size.mean():.1f})"
    publish("blocks on real data", list(rows.values()), write)


def _classes_split(
    X: np.ndarray, y: np.ndarray, cap: int | None, split: Split
) -> dict[str, tuple[float, float, int]]:
    """Each model's accuracy, log loss and size. A cap adds the capped peer and the wide search."""
    train, test = split
    X = StandardScaler().fit(X[train]).transform(X)
    folds = stratified_folds(y[train])
    peer = tune(paths.l1_multinomial, log_loss, X[train], y[train], folds)

    def measures(z: np.ndarray, size: int) -> tuple[float, float, int]:
        return np.mean(z.argmax(axis=1) == y[test]), log_loss(y[test], z), size

    def theirs(**choice: Any) -> tuple[float, float, int]:
        chosen = peer.choose(**choice)
        return measures(peer.path.predict(X[test])[chosen], peer.sizes[chosen])

    def ours(**search: Any) -> tuple[float, float, int]:
        options = {"multi_class": "multinomial", "shared_support": True, "max_features": cap}
        model = PiELogisticRegressionCV(cv=folds, **GRID, **options, **search)
        model.fit(X[train], y[train])
        return measures(model.decision_function(X[test]), model.selected_features_.size)

    if cap is None:
        return {"l1 multinomial": theirs(), "pie-sparse": ours()}
    return {
        "l1 multinomial": theirs(),
        "l1, capped": theirs(max_features=cap),
        "pie-sparse": ours(),
        "pie-sparse, wide": ours(ridge="auto", guide="auto"),
    }


@needs_real_data
def classes(write: bool) -> None:
    rows = []
    for name, cap in (("srbct", 50), ("digits", None)):
        X, labels = load(name)
        _, y = np.unique(labels, return_inverse=True)
        splits = StratifiedShuffleSplit(N_REPEATS, test_size=0.2, random_state=0).split(X, y)
        for method, measures in repeat(partial(_classes_split, X, y, cap), splits).items():
            accuracy, loss, size = measures.mean(axis=1)
            cells = {"accuracy": f"{accuracy:.3f}", "log loss": f"{loss:.3f}"}
            rows.append({"data": name, "model": method, **cells, "features": f"{size:.1f}"})
    publish("many classes", rows, write)


def _recover(kind: str, seed: int) -> dict[str, tuple[float, float]]:
    """Each method's F1 and test error."""
    X, y, is_true, options = draw(kind, 2_200, 500, seed)
    X_train, X_test = np.split(X, [shrunk(200)])
    y_train, y_test = np.split(y, [shrunk(200)])
    folds = list(FOLDS.split(X_train))
    model = PiELassoCV(cv=folds, **GRID, **options).fit(X_train, y_train)
    error = squared_error(y_test, model.predict(X_test))
    results = {"pie-sparse": (support_f1(model.get_support(), is_true), error)}
    make = partial(group_lasso, GROUP_SIZE) if kind == "grouped" else multi_task_lasso
    solvers = {
        "adelie": partial(paths.by_adelie, **options),
        "skglm": partial(paths.by_skglm, make=make),
    }
    for name, solver in solvers.items():
        peer = tune(solver, squared_error, X_train, y_train, folds)
        kept = peer.path.coefs[peer.choose()].any(axis=1)
        error, _ = peer.outcome(X_test, y_test, squared_error)
        results[name] = support_f1(kept, is_true), error
    return results


def recovery(write: bool) -> None:
    rows = []
    for kind in ("grouped", "several targets"):
        runs = repeat(partial(_recover, kind), range(N_REPEATS))
        _, adelie_error = runs["adelie"]
        cells = {
            method: f"{f1.mean():.2f} ({error.mean() / adelie_error.mean():.2f})"
            for method, (f1, error) in runs.items()
        }
        rows.append({"model": kind, **cells})
    publish("blocks in simulation", rows, write)


if __name__ == "__main__":
    main(__doc__, [recovery, real, classes])
