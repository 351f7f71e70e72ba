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


def data(name):
    # RandomState's streams, unlike a Generator's, are the same in every NumPy.
    rng = np.random.RandomState(0)
    shape = (300, 40) if name == "tall" else (70, 300)
    X = rng.standard_normal(shape)
    X = X + 0.9 * np.roll(X, 1, axis=1) + 0.8 * np.roll(X, 2, axis=1)
    X = rng.poisson(0.15, shape) * 1.0 if name == "counts" else X / X.std(axis=0)
    y = X[:, :24:3] @ np.linspace(1.5, -1.0, 8) + rng.standard_normal(len(X))
    return sparse.csc_matrix(X) if name == "counts" else X, y


def cases():
    for name in ("tall", "wide", "counts"):
        for (label, (kind, *penalty)), way in itertools.product(MODELS.items(), OPTIONS):
            yield f"{name}, {label}, {way}", kind(*penalty, **OPTIONS[way])
        yield f"{name}, hinge", ps.PiESVM(0.01, 0.2, loss="hinge")
        yield f"{name}, tuned", ps.PiELassoCV(alphas=30)


def describe(name, model):
    X, y = data(name.partition(",")[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        model.fit(X, y if "Lasso" in type(model).__name__ else y > np.median(y))
    return {"objective": model.objective_, "support": model.get_support(indices=True).tolist()}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(describe(name, model))}" for name, model in cases())
    PINS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
