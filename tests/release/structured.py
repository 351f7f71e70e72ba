"""Models with groups, strata and unpenalised features, whose private state formats must migrate.

Run this file under a release to save them, with what they answer, in that format's folder.
"""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes

import pie_sparse as ps

X, Y = load_diabetes(return_X_y=True, as_frame=True)
STRATA = np.where(X.sex > 0, "a", "b")
OPTIONS = {
    "feature_groups": {"serum": ["s1", "s2", "s3"]},
    "penalty_factor": {"age": 0},
    "standardize": True,
}
GRID = {"alphas": 6, "eps": 0.02, "concavities": [0.1, 1], "random_state": 0}


def fitted_models():
    survival = pd.DataFrame({"event": Y % 4 > 0, "time": Y})
    halves = {"n_pairs": 3, "expected_false": 6, "random_state": 0}
    return {
        "cox": ps.PiECoxCV(max_features=4, **GRID, **OPTIONS).fit(X, survival, strata=STRATA),
        "classes": ps.PiELogisticRegressionCV(class_weight="balanced", **GRID, **OPTIONS).fit(
            X, pd.qcut(Y, 3, labels=["low", "mid", "high"]).astype(str).to_numpy(object)
        ),
        "targets": ps.PiELassoCV(**GRID, **OPTIONS).fit(X, pd.DataFrame({"y": Y, "root": Y**0.5})),
        "votes": ps.StabilitySelection(ps.PiELasso(10, 10, **OPTIONS), **halves).fit(X, Y),
    }


def answers(name, model):
    """What the model says through each part of its private state, as lists of numbers and text."""
    summary = model.summary()
    found = {column: list(summary[column]) for column in ("feature", "group") if column in summary}
    if name == "votes":
        return found | {"cut-off": list(ps.plot.plot_stability(model).lines[0].get_xdata())}
    found["unpenalised"] = list(summary["unpenalised"])
    found["changes"] = summary.more["sizes"]["change"]
    found["predictions"] = np.ravel(model.predict(X[::40])).tolist()
    found["chosen alpha"] = [model.choose(rule="paired", max_features=3).alpha]
    ax = ps.plot.plot_path(model, per_sd=True, target=None if name == "cox" else 1)
    found["path"] = np.concatenate([line.get_ydata() for line in ax.lines]).tolist()
    plt.close("all")
    if name == "cox":
        curves = model.predict_survival_function(X[::40], [100, 200], strata=STRATA[::40])
        found["curves"] = curves.ravel().tolist()
    return found


if __name__ == "__main__":
    saved = {name: (model, answers(name, model)) for name, model in fitted_models().items()}
    folder = Path(__file__).with_name(f"format{saved['votes'][0]._format}")
    (folder / "structured.pkl").write_bytes(pickle.dumps(saved, protocol=4))
