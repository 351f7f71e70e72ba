"""Survival, counts and robust regression, beside l1 peers that are tuned on the same folds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from glum import TweedieDistribution
from harness.command import main
from harness.runs import repeat
from harness.scores import squared_error, support_f1
from harness.tables import publish
from peers import paths
from peers.tuning import tune
from problems.preparation import survival_target
from problems.real import has_real_data, read_frame
from problems.simulated import (
    draw,
    simulate,
)
from scipy import special
from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers
from sklearn.metrics import mean_tweedie_deviance
from sklearn.model_selection import KFold, StratifiedKFold, StratifiedShuffleSplit
from sksurv.metrics import concordance_index_censored

from pie_sparse import PiECoxCV, PiELassoCV, PiERegressorCV

N_SPLITS = 20
POWERS = {"poisson": 1.0, "tweedie": 1.5, "gamma": 2.0}
GRID = {"alphas": 30}


def cox_loss(y: np.ndarray, z: np.ndarray) -> float:
    """Minus Breslow's log partial likelihood, for each row."""
    order = np.argsort(-y["time"], kind="stable")
    times, z = -y["time"][order], z[order]
    at_risk = np.logaddexp.accumulate(z)[times.searchsorted(times, "right") - 1]
    return float(np.mean(y["event"][order] * (at_risk - z)))


def concordance(y: np.ndarray, z: np.ndarray) -> float:
    return concordance_index_censored(y["event"], y["time"], z)[0]


def deviance(y: np.ndarray, z: np.ndarray, power: float) -> float:
    """A second column of `y` is the offset."""
    y, offset = (y, 0.0) if y.ndim == 1 else y.T
    return mean_tweedie_deviance(y, np.exp(z + offset), power=power)


def _scaled(X: np.ndarray, strata: np.ndarray, train: np.ndarray) -> tuple[np.ndarray, Any]:
    folds = StratifiedKFold(5, shuffle=True, random_state=0).split(train, strata[train])
    return (X - X[train].mean(axis=0)) / np.maximum(X[train].std(axis=0), 1e-12), list(folds)


def _wide_split(X: np.ndarray, y: np.ndarray, split: Any) -> dict[str, Any]:
    (train, test), (X, folds) = split, _scaled(X, y["event"], split[0])
    model = PiECoxCV(cv=folds, ridge="auto", guide="auto", **GRID).fit(X[train], y[train])
    return {"wide": (concordance(y[test], model.predict(X[test])), np.count_nonzero(model.coef_))}


def _real_split(X: np.ndarray, y: np.ndarray, strata: np.ndarray, split: Any) -> dict[str, Any]:
    (train, test), is_survival = split, y.dtype.names is not None
    X, folds = _scaled(X, strata, train)
    if is_survival:
        solver, loss, measure = paths.coxnet, cox_loss, concordance
    else:
        solver = partial(paths.by_glum, family="poisson")
        loss = measure = partial(deviance, power=1.0)
    tuned = tune(solver, loss, X[train], y[train], folds)
    if is_survival:
        model = PiECoxCV(cv=folds, **GRID).fit(X[train], y[train])
    else:
        model = PiERegressorCV(loss="poisson", cv=folds, **GRID)
        model.fit(X[train], y[train, 0], offset=y[train, 1])
    z = X[test] @ model.coef_ + model.intercept_
    return {
        "pie-sparse": (measure(y[test], z), np.count_nonzero(model.coef_)),
        "peer": tuned.outcome(X[test], y[test], measure),
    }


def real(write: bool) -> None:
    rows = []
    for name in ("nki70", "dlbcl", "veteran", "car"):
        frame = read_frame(f"{name}.csv.gz")
        if name == "car":
            y = np.c_[frame.pop("target"), np.log(frame.pop("exposure"))]
            strata, about = frame.pop("claim_amount") > 0, ("deviance", "glum")
            frame = frame.astype({"veh_age": str, "agecat": str})
        else:
            y = survival_target(1.0 * frame.pop("target"), frame.pop("event"))
            strata, about = y["event"], ("concordance", "Coxnet")
        X = pd.get_dummies(frame, drop_first=True).to_numpy(float)
        count = 5 if name == "car" else N_SPLITS  # Each of car's tests on 17,000 rows.
        splits = [*StratifiedShuffleSplit(count, test_size=0.25, random_state=0).split(X, strata)]
        runs = repeat(partial(_real_split, X, y, np.asarray(strata)), splits)
        runs |= {} if name == "car" else repeat(partial(_wide_split, X, y), splits)
        cells = {
            method: f"{score.mean():.{4 if name == 'car' else 3}f} ({size.mean():.1f})"
            for method, (score, size) in runs.items()
        }
        cells["peer"] = f"{about[1]}: {cells.pop('peer')}"
        rows.append({"data": name, "measure": about[0], **cells})
    publish("losses on real data", rows, write)


def _l1_huber(delta: float) -> Any:
    solver = solvers.AndersonCD(warm_start=True)
    return GeneralizedLinearEstimator(datafits.Huber(delta), penalties.L1(1.0), solver)


def _recover(kind: str, seed: int) -> dict[str, float]:
    X, y, is_true, _ = draw(kind, 300, 100, seed)
    folds = list(KFold(5).split(X))
    make = PiECoxCV if kind == "cox" else partial(PiERegressorCV, loss=kind)
    model = make(cv=folds, **GRID).fit(X, y)
    if kind == "cox":
        solver, loss = paths.coxnet, cox_loss
    elif kind == "huber":
        solver = partial(paths.by_skglm, make=partial(_l1_huber, model.delta_))

        def loss(y: np.ndarray, z: np.ndarray) -> float:
            return special.huber(model.delta_, y - z).mean()
    else:
        solver = partial(paths.by_glum, family=TweedieDistribution(POWERS[kind]))
        loss = partial(deviance, power=POWERS[kind])
    tuned = tune(solver, loss, X, y, folds)
    return {
        "pie-sparse": support_f1(model.coef_ != 0, is_true),
        "l1 peer": support_f1(tuned.path.coefs[tuned.choose(), :, 0] != 0, is_true),
    }


def recovery(write: bool) -> None:
    peers = {
        "huber": "skglm",
        "poisson": "glum",
        "gamma": "glum",
        "tweedie": "glum",
        "cox": "Coxnet",
    }
    rows = []
    for kind, name in peers.items():
        runs = repeat(partial(_recover, kind), range(N_SPLITS))
        cells = {method: f"{f1.mean():.2f}" for method, f1 in runs.items()}
        rows.append({"loss": kind, **cells, "the peer": name})
    publish("losses in simulation", rows, write)


def _with_outliers(seed: int) -> dict[str, float]:
    X, y, _ = simulate(5_200, 100, 10, seed=seed)
    rng, spoilt = np.random.default_rng(seed), y[:200].copy()
    spoilt[::20] += rng.choice([-20.0, 20.0], 10) * y.std()
    fits = {
        "least squares, clean": PiELassoCV(**GRID).fit(X[:200], y[:200]),
        "least squares, outliers": PiELassoCV(**GRID).fit(X[:200], spoilt),
        "Huber, outliers": PiERegressorCV(loss="huber", **GRID).fit(X[:200], spoilt),
    }
    return {name: squared_error(y[200:], fit.predict(X[200:])) for name, fit in fits.items()}


def outliers(write: bool) -> None:
    errors = {name: own.mean() for name, own in repeat(_with_outliers, range(N_SPLITS)).items()}
    clean = errors.pop("least squares, clean")
    publish("outliers", [{name: f"{error / clean:.2f}" for name, error in errors.items()}], write)


PARTS = (recovery, outliers, *[real] * has_real_data())

if __name__ == "__main__":
    main(__doc__, PARTS)
