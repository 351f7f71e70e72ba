"""Groups, raw tables, shared supports and many classes, beside peers tuned on the same folds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import skglm
from harness.command import main
from harness.runs import repeat
from harness.scores import log_loss, squared_error, support_f1
from harness.tables import publish
from peers import paths
from peers.tuning import tune
from problems.real import has_real_data, load, read_frame
from problems.simulated import (
    GROUP_SIZE,
    draw,
)
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_digits
from sklearn.impute import SimpleImputer
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedKFold, StratifiedShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from pie_sparse import ByVariable, PiELassoCV, PiELogisticRegressionCV

N_SPLITS = 10
FOLDS = KFold(5, shuffle=True, random_state=0)
SPLITS = ShuffleSplit(N_SPLITS, test_size=0.2, random_state=0)
GRID = {"alphas": 30}


def _encoded(frame: pd.DataFrame, train: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the peer: the columns that `ByVariable` makes, standardised, and each one's variable."""
    number = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler())
    factor = OneHotEncoder(
        min_frequency=5, handle_unknown="infrequent_if_exist", sparse_output=False
    )
    steps = [
        (number if pd.api.types.is_numeric_dtype(frame[name]) else factor, [name]) for name in frame
    ]
    encoder = make_column_transformer(*steps).fit(frame.iloc[train])
    widths = [part.stop - part.start for part in encoder.output_indices_.values()]
    return encoder.transform(frame), np.arange(len(widths)).repeat(widths)


def _table_split(name: str, split: Any) -> dict[str, tuple[float, int]]:
    (train, test), frame = split, read_frame(f"{name}.csv.gz")
    y, folds = frame.pop("target").to_numpy(float), list(FOLDS.split(train))
    loss, family, kind = squared_error, "squared_error", PiELassoCV
    if name == "ames":
        y, frame = np.log(y), frame.astype({"MS SubClass": str})
    elif name == "splice":
        loss, family, kind = log_loss, "logistic", PiELogisticRegressionCV
    X, groups = _encoded(frame, train)
    if name == "birthwt":
        groups = pd.factorize(read_frame("birthwt_groups.csv")["group"])[0]

    def ours(**options: Any) -> tuple[float, int]:
        model = ByVariable(kind(cv=folds, **GRID, **options))
        if name == "birthwt":
            model = kind(cv=folds, feature_groups=groups, standardize=True, **GRID, **options)
        model.fit(frame.iloc[train], y[train])
        z = getattr(model, "decision_function", model.predict)(frame.iloc[test])
        return loss(y[test], z), getattr(model, "selected_groups_", model.selected_features_).size

    solver = partial(paths.by_adelie, loss=family, feature_groups=groups, eps=0.001)
    theirs = partial(
        tune(solver, loss, X[train], y[train], folds, groups).outcome, X[test], y[test], loss
    )
    results = {("", "pie-sparse"): ours(), ("", "peer"): theirs()}
    if name == "ames":
        results[", at most 10", "pie-sparse"] = ours(max_features=10)
        results[", at most 10", "peer"] = theirs(max_features=10)
    return results


def _targets_split(name: str, split: Any) -> dict[Any, tuple[float, int]]:
    (train, test), frame = split, read_frame(f"{name}.csv.gz")
    is_target, folds = frame.columns.str.startswith("target"), list(FOLDS.split(train))
    X, y = frame.loc[:, ~is_target].to_numpy(float), frame.loc[:, is_target].to_numpy(float)
    X = StandardScaler().fit(X[train]).transform(X)
    tuned = tune(partial(paths.by_adelie, eps=0.05), squared_error, X[train], y[train], folds)
    theirs = partial(tuned.outcome, X[test], y[test], squared_error)
    cap = int(0.7 * theirs()[1])
    results = {("", "peer"): theirs(), (", capped", "peer"): theirs(max_features=cap)}
    model = PiELassoCV(shared_support=True, cv=folds, max_features=cap, **GRID)
    error = squared_error(y[test], model.fit(X[train], y[train]).predict(X[test]))
    results[", capped", "pie-sparse"] = error, model.selected_features_.size
    return results


def real(write: bool) -> None:
    rows = []
    for name in ("ames", "birthwt", "splice", "yeast", "wheat"):
        run = _targets_split if name in ("yeast", "wheat") else _table_split
        runs = repeat(partial(run, name), SPLITS.split(read_frame(f"{name}.csv.gz")))
        by_case: dict[str, dict[str, str]] = {}
        for (case, method), (loss, size) in runs.items():
            ratio = loss.mean() / runs["", "peer"][0].mean()
            by_case.setdefault(case, {})[method] = f"{ratio:.3f} ({size.mean():.1f})"
        for case, cells in by_case.items():
            rows.append(
                {"data": name + case, **{k: cells.get(k, "") for k in ("pie-sparse", "peer")}}
            )
    publish("blocks on real data", rows, write)


def _scaled(X: np.ndarray, y: np.ndarray, train: np.ndarray) -> tuple[np.ndarray, Any]:
    folds = StratifiedKFold(5, shuffle=True, random_state=0).split(train, y[train])
    return StandardScaler().fit(X[train]).transform(X), list(folds)


def _measures(y: np.ndarray, z: np.ndarray, size: int) -> tuple[float, float, int]:
    return np.mean(z.argmax(axis=1) == y), log_loss(y, z), size


def _multinomial(X: np.ndarray, y: np.ndarray, split: Any, **options: Any) -> Any:
    (train, test), (X, folds) = split, _scaled(X, y, split[0])
    model = PiELogisticRegressionCV(
        multi_class="multinomial", shared_support=True, cv=folds, **GRID, **options
    ).fit(X[train], y[train])
    return _measures(y[test], model.decision_function(X[test]), model.selected_features_.size)


def _classes_split(X: np.ndarray, y: np.ndarray, cap: int | None, split: Any) -> dict[str, Any]:
    (train, test), (scaled, folds) = split, _scaled(X, y, split[0])
    tuned = tune(paths.l1_multinomial, log_loss, scaled[train], y[train], folds)
    rows = {"l1 multinomial": tuned.choose()} | ({"l1, capped": tuned.choose(cap)} if cap else {})
    scores = tuned.path.predict(scaled[test])
    results = {name: _measures(y[test], scores[k], tuned.sizes[k]) for name, k in rows.items()}
    return results | {"pie-sparse": _multinomial(X, y, split, max_features=cap)}


def _wide_split(X: np.ndarray, y: np.ndarray, cap: int, split: Any) -> dict[str, Any]:
    wide = {"ridge": "auto", "guide": "auto"}
    return {"pie-sparse, wide": _multinomial(X, y, split, max_features=cap, **wide)}


def classes(write: bool) -> None:
    rows = []
    for name, cap in (("srbct", 50), ("digits", None)):
        X, labels = load(name) if cap else load_digits(return_X_y=True)
        y = np.unique(labels, return_inverse=True)[1]
        splits = list(StratifiedShuffleSplit(N_SPLITS, test_size=0.2, random_state=0).split(X, y))
        runs = repeat(partial(_classes_split, X, y, cap), splits)
        runs |= repeat(partial(_wide_split, X, y, cap), splits) if cap else {}
        for method, measures in runs.items():
            accuracy, loss, size = measures.mean(axis=1)
            cells = {"accuracy": f"{accuracy:.3f}", "log loss": f"{loss:.3f}"}
            rows.append({"data": name, "model": method, **cells, "features": f"{size:.1f}"})
    publish("many classes", rows, write)


def _recover(kind: str, seed: int) -> dict[str, tuple[float, float]]:
    X, y, is_true, options = draw(kind, 2_200, 500, seed)
    known, unseen, folds = (X[:200], y[:200]), (X[200:], y[200:]), list(FOLDS.split(X[:200]))
    model = PiELassoCV(cv=folds, **GRID, **options).fit(*known)
    results = {
        "pie-sparse": (
            support_f1(model.get_support(), is_true),
            squared_error(unseen[1], model.predict(unseen[0])),
        )
    }
    make = partial(skglm.GroupLasso, GROUP_SIZE) if kind == "grouped" else skglm.MultiTaskLasso
    for name, solver in {
        "adelie": partial(paths.by_adelie, **options),
        "skglm": partial(paths.by_skglm, make=partial(make, warm_start=True)),
    }.items():
        tuned = tune(solver, squared_error, *known, folds)
        kept = tuned.path.coefs[tuned.choose()].any(axis=1)
        results[name] = support_f1(kept, is_true), tuned.outcome(*unseen, squared_error)[0]
    return results


def recovery(write: bool) -> None:
    rows = []
    for kind in ("grouped", "several targets"):
        runs = repeat(partial(_recover, kind), range(N_SPLITS))
        cells = {
            method: f"{f1.mean():.2f} ({loss.mean() / runs['adelie'][1].mean():.2f})"
            for method, (f1, loss) in runs.items()
        }
        rows.append({"model": kind, **cells})
    publish("blocks in simulation", rows, write)


PARTS = (recovery, *[real, classes] * has_real_data())

if __name__ == "__main__":
    main(__doc__, PARTS)
