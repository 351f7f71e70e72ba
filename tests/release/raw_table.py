"""A model by variable with factors, gaps and a spline, whose codings formats must migrate.

Run this file under a release to save it, with its predictions, in that format's folder.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes

import pie_sparse as ps

NUMBERS, Y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
ROWS = np.arange(len(Y))
X = pd.DataFrame(
    {
        "bmi": NUMBERS.bmi.where(ROWS % 9 > 0),
        "s5": NUMBERS.s5,
        "male": NUMBERS.sex > 1,
        "age": pd.cut(NUMBERS.age.where(ROWS % 11 > 0), [0, 40, 60, 100]),
        "pressure": (NUMBERS.bp // 4).map("band {:.0f}".format),  # Its rare levels make a pool.
        "dose": (NUMBERS.s4.clip(upper=8) // 2 / 10).astype("float32"),
    }
)
NEW = pd.concat([X[::20], X[:3].assign(pressure=["new", None, "band 22"], s5=[0.0, 9.0, np.nan])])

if __name__ == "__main__":
    tuned = ps.PiELogisticRegressionCV(alphas=[1e-5, 2e-5], concavities=[1], random_state=0)
    model = ps.ByVariable(tuned, categorical=["dose"], splines=["s5"]).fit(X, Y > 140)
    saved = (model, model.decision_function(NEW).tolist())
    folder = Path(__file__).with_name(f"format{model._format}")
    (folder / "raw_table.pkl").write_bytes(pickle.dumps(saved, protocol=4))
