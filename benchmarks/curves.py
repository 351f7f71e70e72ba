"""Short additive models of raw tables, beside the Lasso and two kinds of boosting."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness.command import main
from harness.runs import peak_bytes, race, repeat
from harness.scores import log_loss, squared_error
from harness.size import TUNER_GRID, shrunk
from harness.tables import publish, seconds
from peers import boosting, paths
from peers.tuning import tune
from problems.preparation import Split, one_hot
from problems.real import needs_real_data, read_survival, read_table
from problems.simulated import additive_table
from scipy.stats import gmean
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import KFold, ShuffleSplit
from sklearn.preprocessing import StandardScaler

from pie_sparse import ByVariable, PiECoxCV, PiELassoCV, PiELogisticRegressionCV, PiERegressorCV

N_REPEATS = 10
MOST_ROWS = 1000
FOLDS = KFold(5, shuffle=True, random_state=0)
TABLES = ("hitters", "concrete", "college", "abalone", "credit", "churn", "ionosphere", "ames")
OF_CLASSES = ("credit", "churn", "ionosphere")


def _splits(n_rows: int, most: int = MOST_ROWS) -> Any:
    """Three quarters of the rows train, up to a limit, and all the others test."""
    n_train = min(n_rows * 3 // 4, most)
    return ShuffleSplit(N_REPEATS, train_size=n_train, random_state=0).split(np.arange(n_rows))


def _ours(tuner: Any, smooth: bool = True, **options: Any) -> ByVariable:
    return ByVariable(tuner(cv=FOLDS, **TUNER_GRID, **options), smooth=smooth)


def _table_split(name: str, split: Split) -> dict[str, tuple[float, float]]:
    """Each method's test loss, and its number of variables."""
    train, test = split
    frame, y = read_table(name)
    seen, unseen = frame.iloc[train], frame.iloc[test]
    has_classes = name in OF_CLASSES
    family = "logistic" if has_classes else "squared_error"
    loss = log_loss if has_classes else squared_error

    X, variables = one_hot(frame, train)
    X = StandardScaler().fit(X[train]).transform(X)
    solver = partial(paths.by_adelie, loss=family, eps=0.001)
    lasso = tune(solver, loss, X[train], y[train], list(FOLDS.split(train)), variables)
    results = {"Lasso": lasso.outcome(X[test], y[test], loss)}
    for limit in (5, 10, None):
        model = _ours(PiELogisticRegressionCV if has_classes else PiELassoCV, max_features=limit)
        model.fit(seen, y[train])
        z = model.decision_function(unseen) if has_classes else model.predict(unseen)
        results[f"ours, {limit or 'all'}"] = loss(y[test], z), model.selected_features_.size

    whole = boosting.fit_ebm(seen, y[train], family)
    results["EBM, all"] = loss(y[test], boosting.linear(whole, unseen)), frame.shape[1]
    for limit in (5, 10):
        kept = boosting.most_important(whole, limit)
        short = whole if limit >= frame.shape[1] else boosting.fit_ebm(seen[kept], y[train], family)
        z = boosting.linear(short, unseen[short.feature_names_in_])
        results[f"EBM, {limit}"] = loss(y[test], z), len(kept)
    trees = boosting.fit_trees(seen, y[train], family)
    results["boosting"] = loss(y[test], boosting.linear(trees, unseen)), frame.shape[1]
    return results


@needs_real_data
def accuracy(write: bool) -> None:
    order = ["ours, 5", "EBM, 5", "ours, 10", "EBM, 10", "ours, all", "EBM, all", "boosting"]
    rows = []
    ratios = []
    for name in TABLES:
        runs = repeat(partial(_table_split, name), _splits(len(read_table(name)[1])))
        losses = {
            method: loss.mean() / runs["Lasso"][0].mean() for method, (loss, _) in runs.items()
        }
        ratios.append(losses)
        cells = {method: f"{losses[method]:.2f}" for method in order}
        cells["ours, all"] += f" ({runs['ours, all'][1].mean():.0f})"
        rows.append({"data": name, "Lasso": f"1 ({runs['Lasso'][1].mean():.0f})", **cells})
    means = {method: f"{gmean([each[method] for each in ratios]):.3f}" for method in order}
    publish(
        "curves on real data", [*rows, {"data": "geometric mean", "Lasso": "1", **means}], write
    )


def _straight_draw(skewed: bool, has_classes: bool, seed: int) -> dict[bool, tuple[float]]:
    """The test loss with and without curves, on the test rows inside the range of the fit."""
    n_train = shrunk(1000)
    frame, y = additive_table(11 * n_train, 20, seed, curved=False, skewed=skewed)
    y = 1.0 * (y > np.median(y)) if has_classes else y
    numbers = frame.select_dtypes("number")
    is_inside = (numbers >= numbers[:n_train].min()) & (numbers <= numbers[:n_train].max())
    test = n_train + np.flatnonzero(is_inside.all(axis=1)[n_train:])
    results = {}
    for smooth in (False, True):
        model = _ours(PiELogisticRegressionCV if has_classes else PiELassoCV, smooth)
        model.fit(frame[:n_train], y[:n_train])
        predict = model.decision_function if has_classes else model.predict
        loss = log_loss if has_classes else squared_error
        results[smooth] = (loss(y[test], predict(frame.iloc[test])),)
    return results


def straight(write: bool) -> None:
    rows = []
    for name, has_classes in (("least squares", False), ("logistic", True)):
        row = {"loss": name}
        for shape, skewed in (("normal columns", False), ("log-normal columns", True)):
            runs = repeat(partial(_straight_draw, skewed, has_classes), range(N_REPEATS))
            row[shape] = f"{runs[True].mean() / runs[False].mean():.3f}"
        rows.append(row)
    publish("curves on a straight truth", rows, write)


def _car() -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    frame, y = read_table("car")
    return frame.drop(columns=["exposure", "claim_amount"]), y, np.log(frame["exposure"].to_numpy())


def _car_split(split: Split) -> dict[str, tuple[float, float]]:
    train, test = split
    frame, y, offset = _car()
    seen, unseen = frame.iloc[train], frame.iloc[test]
    results = {}
    for name, smooth in (("straight", False), ("smooth", True)):
        model = _ours(PiERegressorCV, smooth, loss="poisson").fit(
            seen, y[train], offset=offset[train]
        )
        means = model.predict(unseen, offset=offset[test])
        results[name] = mean_poisson_deviance(y[test], means), model.selected_features_.size
    ebm = boosting.fit_ebm(seen, y[train], "poisson", offset[train])
    means = ebm.predict(unseen, init_score=offset[test])
    return results | {"EBM": (mean_poisson_deviance(y[test], means), frame.shape[1])}


def _veteran_split(split: Split) -> dict[str, tuple[float, float]]:
    train, test = split
    frame, y = read_survival("veteran")
    results = {}
    for name, smooth in (("straight", False), ("smooth", True)):
        model = _ours(PiECoxCV, smooth).fit(frame.iloc[train], y[train])
        results[name] = model.score(frame.iloc[test], y[test]), model.selected_features_.size
    return results


@needs_real_data
def other_losses(write: bool) -> None:
    rows = []
    for name, measure, run, n_rows in (
        ("car", "Poisson deviance", _car_split, len(_car()[1])),
        ("veteran", "Harrell's C", _veteran_split, len(read_survival("veteran")[1])),
    ):
        runs = repeat(run, _splits(n_rows, most=n_rows))
        cells = {
            key: f"{value.mean():.4f} ({size.mean():.1f})" for key, (value, size) in runs.items()
        }
        rows.append({"data": name, "measure": measure, **cells})
    publish("curves under other losses", rows, write)


@needs_real_data
def speed(write: bool) -> None:
    houses, price = read_table("ames")
    cars, claims, offset = _car()
    cases = {
        "ames": {
            "ours": partial(_ours(PiELassoCV, max_features=10).fit, houses, price),
            "EBM": partial(boosting.fit_ebm, houses, price, "squared_error"),
        },
        "car": {
            "ours": partial(
                _ours(PiERegressorCV, loss="poisson", max_features=10).fit,
                cars,
                claims,
                offset=offset,
            ),
            "EBM": partial(boosting.fit_ebm, cars, claims, "poisson", offset),
        },
    }
    rows = []
    for name, runners in cases.items():
        times, _ = race(runners, repeats=3, budget=20.0)
        ratio = f"{times['ours'] / times['EBM']:.2f}"
        rows.append({"data": name, **{key: seconds(times[key]) for key in runners}, "ratio": ratio})
    publish("the time of curves", rows, write)


def growth(write: bool) -> None:
    """Ten times the rows or the variables, for a tuned fit with at most 10 variables."""
    steps = [((n_rows, 20), (10 * n_rows, 20)) for n_rows in (1000, 10_000)]
    steps += [((n_rows, 20), (n_rows, 200)) for n_rows in (1000, 10_000)]
    rows = []
    for name, tuner in (("least squares", PiELassoCV), ("logistic", PiELogisticRegressionCV)):
        runners = {}
        for n_rows, n_variables in dict.fromkeys(shape for step in steps for shape in step):
            frame, y = additive_table(shrunk(n_rows), shrunk(n_variables), seed=0)
            y = y > np.median(y) if name == "logistic" else y
            model = _ours(tuner, max_features=10)
            runners[n_rows, n_variables] = partial(_fitted_inner, model, frame, y)
        times, _ = race(runners, repeats=3, budget=10.0)
        peaks = {shape: peak_bytes(run)[0] for shape, run in runners.items()}
        for small, large in steps:
            rows.append(
                {
                    "loss": name,
                    "from": f"{small[0]:,} x {small[1]}, {seconds(times[small])}",
                    "to": f"{large[0]:,} x {large[1]}",
                    "time": f"{times[large] / times[small]:.1f}",
                    "memory": f"{peaks[large] / peaks[small]:.1f}",
                }
            )
    publish("the growth of curves", rows, write)


def _fitted_inner(model: ByVariable, frame: pd.DataFrame, y: np.ndarray) -> Any:
    return model.fit(frame, y).estimator_


if __name__ == "__main__":
    main(__doc__, [accuracy, straight, other_losses, speed, growth])
