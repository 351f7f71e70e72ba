"""Survival, counts and robust regression, beside l1 peers that are tuned on the same folds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from glum import TweedieDistribution
from harness.command import main
from harness.runs import repeat
from harness.scores import squared_error, support_f1
from harness.size import TUNER_GRID, shrunk
from harness.tables import publish
from peers import paths
from peers.skglm_solvers import l1_huber
from peers.tuning import tune
from problems.preparation import Split, stratified_folds
from problems.real import needs_real_data, read_frame, read_survival
from problems.simulated import draw, simulate
from scipy import special
from sklearn.metrics import mean_tweedie_deviance
from sklearn.model_selection import KFold, StratifiedShuffleSplit
from sksurv.metrics import concordance_index_censored

from pie_sparse import PiECoxCV, PiELassoCV, PiERegressorCV

N_REPEATS = 20
GRID = {"alphas": 30} | TUNER_GRID
POWERS = {"poisson": 1.0, "tweedie": 1.5, "gamma": 2.0}
PEERS = {"huber": "skglm", "poisson": "glum", "gamma": "glum", "tweedie": "glum", "cox": "Coxnet"}

# Each method's test score and number of features.
Outcomes = dict[str, tuple[float, int]]


def cox_loss(y: np.ndarray, z: np.ndarray) -> float:
    """Minus Breslow's log partial likelihood, divided by the number of rows."""
    latest_first = np.argsort(-y["time"], kind="stable")
    y, z = y[latest_first], z[latest_first]
    last_tied = np.searchsorted(-y["time"], -y["time"], "right") - 1
    log_risk = np.logaddexp.accumulate(z)[last_tied]
    return float(np.mean(y["event"] * (log_risk - z)))


def concordance(y: np.ndarray, z: np.ndarray) -> float:
    return concordance_index_censored(y["event"], y["time"], z)[0]


def deviance(y: np.ndarray, z: np.ndarray, power: float) -> float:
    """The mean Tweedie deviance. A second column of `y` is the offset."""
    y, offset = (y, 0.0) if y.ndim == 1 else y.T
    return mean_tweedie_deviance(y, np.exp(z + offset), power=power)


def huber_loss(y: np.ndarray, z: np.ndarray, delta: float) -> float:
    return special.huber(delta, y - z).mean()


def _scaled(X: np.ndarray, train: np.ndarray) -> np.ndarray:
    return (X - X[train].mean(axis=0)) / np.maximum(X[train].std(axis=0), 1e-12)


def _outcome(model: Any, X: np.ndarray, y: np.ndarray, measure: Any) -> tuple[float, int]:
    return measure(y, X @ model.coef_ + model.intercept_), np.count_nonzero(model.coef_)


def _survival_split(X: np.ndarray, y: np.ndarray, split: Split) -> Outcomes:
    train, test = split
    X = _scaled(X, train)
    folds = stratified_folds(y["event"][train])
    default = PiECoxCV(cv=folds, **GRID).fit(X[train], y[train])
    wide = PiECoxCV(cv=folds, ridge="auto", guide="auto", **GRID).fit(X[train], y[train])
    peer = tune(paths.coxnet, cox_loss, X[train], y[train], folds)
    return {
        "pie-sparse": _outcome(default, X[test], y[test], concordance),
        "wide": _outcome(wide, X[test], y[test], concordance),
        "peer": peer.outcome(X[test], y[test], concordance),
    }


def _claims_split(X: np.ndarray, y: np.ndarray, has_claim: np.ndarray, split: Split) -> Outcomes:
    """The columns of `y` are the counts and their offsets."""
    train, test = split
    X = _scaled(X, train)
    folds = stratified_folds(has_claim[train])
    loss = partial(deviance, power=1.0)
    model = PiERegressorCV(loss="poisson", cv=folds, **GRID)
    model.fit(X[train], y[train, 0], offset=y[train, 1])
    peer = tune(partial(paths.by_glum, family="poisson"), loss, X[train], y[train], folds)
    return {
        "pie-sparse": _outcome(model, X[test], y[test], loss),
        "peer": peer.outcome(X[test], y[test], loss),
    }


def _with_dummies(frame: pd.DataFrame) -> np.ndarray:
    return pd.get_dummies(frame, drop_first=True).to_numpy(float)


def _splits(strata: np.ndarray, count: int) -> list[Split]:
    return list(StratifiedShuffleSplit(count, test_size=0.25, random_state=0).split(strata, strata))


def _cells(runs: dict[str, np.ndarray], peer: str, digits: int) -> dict[str, str]:
    cells = {
        method: f"{score.mean():.{digits}f} ({size.mean():.1f})"
        for method, (score, size) in runs.items()
    }
    return cells | {"peer": f"{peer}: {cells['peer']}"}


def _survival_row(name: str) -> dict[str, str]:
    frame, y = read_survival(name)
    runs = repeat(partial(_survival_split, _with_dummies(frame), y), _splits(y["event"], N_REPEATS))
    return {"data": name, "measure": "concordance", **_cells(runs, "Coxnet", digits=3)}


def _claims_row() -> dict[str, str]:
    frame = read_frame("car.csv.gz").astype({"veh_age": str, "agecat": str})
    y = np.c_[frame.pop("target"), np.log(frame.pop("exposure"))]
    has_claim = frame.pop("claim_amount").to_numpy() > 0
    # Five splits are enough, because each tests on 17,000 rows.
    runs = repeat(partial(_claims_split, _with_dummies(frame), y, has_claim), _splits(has_claim, 5))
    return {"data": "car", "measure": "deviance", **_cells(runs, "glum", digits=4)}


@needs_real_data
def real(write: bool) -> None:
    rows = [_survival_row(name) for name in ("nki70", "dlbcl", "veteran")]
    publish("losses on real data", [*rows, _claims_row()], write)


def _recover(kind: str, seed: int) -> dict[str, float]:
    """The F1 of our support and of the peer's."""
    X, y, is_true, _ = draw(kind, 300, 100, seed)
    folds = list(KFold(5).split(X))
    tuner = PiECoxCV if kind == "cox" else partial(PiERegressorCV, loss=kind)
    model = tuner(cv=folds, **GRID).fit(X, y)
    if kind == "cox":
        solver = paths.coxnet
        loss = cox_loss
    elif kind == "huber":
        solver = partial(paths.by_skglm, make=partial(l1_huber, model.delta_))
        loss = partial(huber_loss, delta=model.delta_)
    else:
        solver = partial(paths.by_glum, family=TweedieDistribution(POWERS[kind]))
        loss = partial(deviance, power=POWERS[kind])
    peer = tune(solver, loss, X, y, folds)
    return {
        "pie-sparse": support_f1(model.coef_ != 0, is_true),
        "l1 peer": support_f1(peer.path.coefs[peer.choose(), :, 0] != 0, is_true),
    }


def recovery(write: bool) -> None:
    rows = []
    for kind, peer in PEERS.items():
        runs = repeat(partial(_recover, kind), range(N_REPEATS))
        cells = {method: f"{f1.mean():.2f}" for method, f1 in runs.items()}
        rows.append({"loss": kind, **cells, "the peer": peer})
    publish("losses in simulation", rows, write)


def _with_outliers(seed: int) -> dict[str, float]:
    """The test errors, with and without outliers in every twentieth training target."""
    X, y, _ = simulate(5_200, 100, 10, seed=seed)
    X_train, X_test = np.split(X, [shrunk(200)])
    y_train, y_test = np.split(y, [shrunk(200)])
    spoilt = y_train.copy()
    rng = np.random.default_rng(seed)
    spoilt[::20] += rng.choice([-20.0, 20.0], spoilt[::20].size) * y.std()
    fits = {
        "least squares, clean": PiELassoCV(**GRID).fit(X_train, y_train),
        "least squares, outliers": PiELassoCV(**GRID).fit(X_train, spoilt),
        "Huber, outliers": PiERegressorCV(loss="huber", **GRID).fit(X_train, spoilt),
    }
    return {name: squared_error(y_test, fit.predict(X_test)) for name, fit in fits.items()}


def outliers(write: bool) -> None:
    errors = {name: own.mean() for name, own in repeat(_with_outliers, range(N_REPEATS)).items()}
    clean = errors.pop("least squares, clean")
    publish("outliers", [{name: f"{error / clean:.2f}" for name, error in errors.items()}], write)


if __name__ == "__main__":
    main(__doc__, [recovery, outliers, real])
