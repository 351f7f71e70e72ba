"""Fits whose supports and objectives are pinned. Run this file to pin them anew."""

import itertools
import json
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse

import pie_sparse as ps

PINS = Path(__file__).with_name("pinned_models.json")
OPTIONS = {
    "cd": {},
    "pg": {"solver": "pg"},
    "irl1": {"solver": "irl1"},
    "cd from 0.1": {"init_strategy": "fixed", "init_value": 0.1},
    "irl1 from 0.1": {"solver": "irl1", "init_strategy": "fixed", "init_value": 0.1},
    "search": {"local_search": True},
    "positive ridge": {"positive": True, "ridge": 0.02, "standardize": True},
}
MODELS = {
    "mild": (ps.PiELasso, 0.02, 0.2),
    "concave": (ps.PiELasso, 0.01, 0.03),
    "saturated": (ps.PiELasso, 0.001, 0.02),
    "svm": (ps.PiESVM, 0.008, 0.05),
    "logistic": (ps.PiELogisticRegression, 0.004, 0.1),
}
GROUPS = {"feature_groups": "threes"}
BOUNDS = {"bounds": (-0.3, 0.4)}
# The other losses and structures: an estimator, its kind of target, and its options.
KINDS = {
    "poisson": (ps.PiERegressor, "counts", {"loss": "poisson"}),
    "gamma": (ps.PiERegressor, "amounts", {"loss": "gamma"}),
    "tweedie": (ps.PiERegressor, "counts", {"loss": "tweedie"}),
    "huber": (ps.PiERegressor, "outliers", {"loss": "huber"}),
    "cox": (ps.PiECox, "times", {}),
    "cox efron": (ps.PiECox, "times", {"ties": "efron"}),
    "multinomial": (ps.PiELogisticRegression, "classes", {"multi_class": "multinomial"}),
    "shared multinomial": (
        ps.PiELogisticRegression,
        "classes",
        {"multi_class": "multinomial", "shared_support": True},
    ),
    "shared targets": (ps.PiELasso, "targets", {"shared_support": True}),
    "groups": (ps.PiELasso, "numbers", GROUPS),
    "whitened groups": (ps.PiELasso, "numbers", GROUPS | {"standardize": True}),
    "grouped poisson": (ps.PiERegressor, "counts", GROUPS | {"loss": "poisson"}),
    "grouped logistic": (ps.PiELogisticRegression, "labels", GROUPS | {"standardize": True}),
    "bounded": (ps.PiELasso, "numbers", BOUNDS),
    "bounded poisson": (ps.PiERegressor, "counts", BOUNDS | {"loss": "poisson"}),
    "bounded logistic": (ps.PiELogisticRegression, "labels", BOUNDS),
}
# Relative penalties, whose steps are convex and are not.
PENALTIES = {"mild": (0.2, 2.0), "concave": (0.06, 0.1)}


def data(name):
    # RandomState's streams, unlike a Generator's, are the same in every NumPy.
    rng = np.random.RandomState(0)
    shape = (300, 40) if name == "tall" else (70, 300)
    X = rng.standard_normal(shape)
    X = X + 0.9 * np.roll(X, 1, axis=1) + 0.8 * np.roll(X, 2, axis=1)
    X = rng.poisson(0.15, shape) * 1.0 if name == "counts" else X / X.std(axis=0)
    y = X[:, :24:3] @ np.linspace(1.5, -1.0, 8) + rng.standard_normal(len(X))
    return sparse.csc_matrix(X) if name == "counts" else X, y


def target(kind, y):
    """A response of this kind that follows the numbers `y`."""
    rng, z = np.random.RandomState(1), (y - y.mean()) / y.std()
    times = np.round(rng.exponential(np.exp(-z)), 2)
    return {
        "numbers": y,
        "labels": y > np.median(y),
        "counts": rng.poisson(np.exp(0.7 * z)),
        "amounts": rng.gamma(4.0, np.exp(0.7 * z)),
        "outliers": y + 20.0 * (rng.random_sample(y.size) < 0.05),
        "times": np.rec.fromarrays([rng.random_sample(y.size) < 0.8, times], names="event,time"),
        "classes": np.digitize(z + 0.5 * rng.standard_normal(y.size), [-0.5, 0.5]),
        "targets": y[:, None] * [1.0, -0.5, 0.3] + rng.standard_normal((y.size, 3)),
    }[kind]


def cases():
    """Each case's name, and its estimator and kind of target."""
    for name in ("tall", "wide", "counts"):
        for (label, (kind, *penalty)), way in itertools.product(MODELS.items(), OPTIONS):
            response = "numbers" if kind is ps.PiELasso else "labels"
            yield f"{name}, {label}, {way}", (kind(*penalty, **OPTIONS[way]), response)
        yield f"{name}, hinge", (ps.PiESVM(0.01, 0.2, loss="hinge"), "labels")
        yield f"{name}, tuned", (ps.PiELassoCV(alphas=30), "numbers")
        for label, (kind, response, options) in KINDS.items():
            for strength, penalty in PENALTIES.items():
                model = kind(*penalty, relative=True, **options)
                yield f"{name}, {label}, {strength}", (model, response)


def describe(name, model, response):
    X, y = data(name.partition(",")[0])
    if model.feature_groups is not None:
        model.set_params(feature_groups=np.arange(X.shape[1]) // 3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model.fit(X, target(response, y))
    return {"objective": model.objective_, "support": model.get_support(indices=True).tolist()}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(describe(name, *case))}" for name, case in cases())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
