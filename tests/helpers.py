"""Small problems and independent oracles. Nothing here imports the package."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

ROOT = Path(__file__).parents[1]
# A ConvergenceWarning is a UserWarning too, so ignoring those alone would hide it.
only_convergence_warnings = pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::sklearn.exceptions.ConvergenceWarning"
)
routes_to_nested_scores = pytest.mark.skipif(
    tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 8),
    reason="Earlier searches route nothing to a meta-estimator's score.",
)
LOSSES = {
    "squared_error": lambda y, z: 0.5 * (y - z) ** 2,
    "squared_hinge": lambda y, z: np.maximum(1 - y * z, 0) ** 2,
    "hinge": lambda y, z: np.maximum(1 - y * z, 0),
    "logistic": lambda y, z: np.logaddexp(0, -y * z),
}


def regression(n=80, p=12, seed=0, correlation=0.3, noise=0.5):
    """AR(1) columns, of which 0, 3 and 6 matter."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X, X[:, [0, 3, 6]] @ [2.0, -1.5, 1.0] + 1.0 + noise * rng.standard_normal(n)


def named_regression():
    """As `regression`, in a frame with the columns "a" to "l"."""
    X, y = regression()
    return pd.DataFrame(X, columns=list("abcdefghijkl")), y


def classification(n=80, p=12, seed=0, correlation=0.3, n_classes=2):
    X, y = regression(n, p, seed, correlation, noise=1.5)
    return X, np.digitize(y, np.quantile(y, np.linspace(0, 1, n_classes + 1)[1:-1]))


def signed(n=60, p=40, seed=0):
    """As `classification`, with the labels -1 and 1."""
    X, y = classification(n, p, seed)
    return X, 2.0 * y - 1.0


def orthonormal(tau, seed=0):
    """Centred X with X'X / n = I, and y with X'y / n = tau."""
    n = len(tau) + 5
    raw = np.random.default_rng(seed).standard_normal((n, len(tau)))
    X = np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(n)
    return X, X @ tau + 3.0


def objective(X, y, coef, intercept, alpha, sigma, loss="squared_error", ridge=0.0):
    coef = np.ravel(coef)
    penalty = -alpha * np.expm1(-np.abs(coef) / sigma).sum() + 0.5 * ridge * coef @ coef
    return LOSSES[loss](y, X @ coef + intercept).mean() + penalty


def shared_file(*parts):
    """A file in or beside the folder that PIE_SPARSE_DATA names."""
    if "PIE_SPARSE_DATA" not in os.environ:
        pytest.skip("PIE_SPARSE_DATA is not set")
    return Path(os.environ["PIE_SPARSE_DATA"], *parts)


def real_data(name):
    frame = pd.read_csv(shared_file(f"{name}.csv.gz"))
    return frame.drop(columns="target"), frame["target"]


def wine():
    X, y = load_wine(return_X_y=True)
    return scale(X), y


def l1_logistic(**options):
    """scikit-learn's l1 logistic regression, which 1.8 asks for by another parameter."""
    is_new = LogisticRegression().l1_ratio is not None
    penalty = {"l1_ratio": 1} if is_new else {"penalty": "l1"}
    return LogisticRegression(solver="liblinear", **penalty, **options)


def reference(name):
    return json.loads(shared_file("..", "reference", f"{name}.json").read_text())


def encoded(frame, columns):
    """The columns that a reference fit names, where "a=b" is an indicator."""
    parts = (name.partition("=") for name in columns)
    return (
        np.column_stack([frame[a].astype(str) == b if b else frame[a] for a, _, b in parts]) * 1.0
    )


def survival_target(event, time):
    return np.rec.fromarrays([np.asarray(event, bool), np.asarray(time, float)], names="event,time")


def generalised(loss, n=80, p=12, seed=0, correlation=0.3):
    """As `regression`, with a response that suits the loss."""
    X, z = regression(n, p, seed, correlation, noise=0.0)
    rng = np.random.default_rng(seed + 1)
    mean = np.exp(0.4 * z)
    if loss == "cox":
        times = np.round(rng.exponential(1 / mean**2), 1)
        ends = rng.exponential(3, n).round(1)
        return X, survival_target(times <= ends, np.minimum(times, ends))
    return X, {
        "squared_error": z + rng.standard_normal(n),
        "huber": z + rng.standard_t(1.5, n),
        "poisson": rng.poisson(mean) * 1.0,
        "gamma": rng.gamma(4, mean / 4),
        "tweedie": rng.gamma(2 * rng.poisson(mean), 0.5),
    }[loss]


def line(ax, label):
    """The one line of a plot that has this label."""
    (found,) = (each for each in ax.lines if each.get_label() == label)
    return found


def curved_table(n=400, seed=0):
    """A raw table, and a signal in its first four variables."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "wave": rng.uniform(-2, 2, n),
            "income": np.where(rng.random(n) < 0.1, np.nan, rng.lognormal(size=n)),
            "city": rng.choice(["Oslo", "Lima", "Pune", None], n, p=[0.3, 0.4, 0.2, 0.1]),
            "dose": rng.integers(3, size=n),
            "drift": rng.standard_normal(n),
            "shop": rng.integers(12, size=n).astype(str).astype(object) + "th/street/number",
        }
    )
    signal = np.sin(2 * X.wave) + 0.6 * np.log(X.income).fillna(1) + (X.city == "Oslo") + X.dose / 2
    return X, (signal - signal.mean()).to_numpy()


def response(loss, z, seed=1):
    """A target for this loss, given the linear predictor."""
    rng = np.random.default_rng(seed)
    mean = np.exp(0.6 * z)
    if loss == "cox":
        return survival_target(rng.random(z.size) < 0.8, rng.exponential(np.exp(-z)))
    noisy = 2.0 * z + rng.logistic(size=z.size)
    return {
        "squared_error": z + 0.5 * rng.standard_normal(z.size),
        "targets": np.outer(z, [1, -1]) + 0.5 * rng.standard_normal((z.size, 2)),
        "huber": z + 0.5 * rng.standard_t(2, z.size),
        "poisson": 1.0 * rng.poisson(2 * mean),
        "gamma": rng.gamma(4, mean / 4),
        "tweedie": rng.gamma(2 * rng.poisson(2 * mean), 0.5),
        "logistic": noisy > 0,
        "squared_hinge": noisy > 0,
        "multinomial": np.array(["low", "mid", "top"])[np.digitize(noisy, [-1, 1])],
    }[loss]
