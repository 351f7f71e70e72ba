"""What a release promises. Run this file to add fixtures for a new format, or new signatures."""

import inspect
import json
import pickle
from pathlib import Path

import pandas as pd
from sklearn.datasets import load_diabetes, load_wine

import pie_sparse as ps
from pie_sparse._models.formats import FORMAT

HERE = Path(__file__).parent


def data_for(name):
    load = load_wine if "SVM" in name or "Logistic" in name else load_diabetes
    X, y = load(return_X_y=True, as_frame=True)
    return X, pd.DataFrame({"event": y % 4 > 0, "time": y}) if "Cox" in name else y


def fitted_models():
    grid = {"alphas": 5, "eps": 0.05, "concavities": [1], "standardize": True}
    models = {
        "PiELasso": ps.PiELasso(30, 5, standardize=True),
        "PiESVM": ps.PiESVM(standardize=True),
        "PiESVM-hinge": ps.PiESVM(loss="hinge", standardize=True),
        "PiELogisticRegression": ps.PiELogisticRegression(standardize=True),
        "PiELassoCV": ps.PiELassoCV(**grid),
        "PiESVMCV": ps.PiESVMCV(**grid),
        "PiELogisticRegressionCV": ps.PiELogisticRegressionCV(**grid),
        "PiELassoIC": ps.PiELassoIC(**grid),
        "StabilitySelection": ps.StabilitySelection(
            ps.PiELasso(), n_pairs=3, expected_false=3, random_state=0
        ),
        "PiERegressor": ps.PiERegressor(loss="poisson", standardize=True),
        "PiERegressorCV": ps.PiERegressorCV(loss="huber", **grid),
        "PiECox": ps.PiECox(standardize=True),
        "PiECoxCV": ps.PiECoxCV(**grid),
        "PiELogisticRegression-multinomial": ps.PiELogisticRegression(
            multi_class="multinomial", shared_support=True, standardize=True
        ),
        "ByVariable": ps.ByVariable(ps.PiELassoCV(**grid), categorical=["sex"]),
        "ByVariable-smooth": ps.ByVariable(ps.PiELassoCV(**grid), smooth=True, categorical=["sex"]),
    }
    return {name: model.fit(*data_for(name)) for name, model in models.items()}


def outputs(name, model):
    rows = data_for(name)[0][::40]
    methods = ("predict", "decision_function", "predict_proba", "transform")
    return {
        m: pd.DataFrame(getattr(model, m)(rows)).to_numpy().tolist()
        for m in methods
        if hasattr(model, m)
    }


def signatures():
    """The parameters, as text, of each public function and class, and of our own methods."""
    found = {name: getattr(ps, name) for name in ps.__all__ if name != "plot"}
    found |= {f"plot.{name}": getattr(ps.plot, name) for name in ps.plot.__all__}
    for owner, kind in list(found.items()):
        for name, member in (
            inspect.getmembers(kind, inspect.isfunction) if inspect.isclass(kind) else ()
        ):
            if member.__module__.startswith("pie_sparse") and not name.startswith(("_", "set_")):
                found[f"{owner}.{name}"] = member
    del (
        found["PiEPath"],
        found["InitComparison"],
        found["Certificate"],
    )  # Only the package makes these.
    return {
        name: [
            f"{'*' * (p.kind == p.KEYWORD_ONLY)}{p.replace(annotation=p.empty)}"
            for p in inspect.signature(member).parameters.values()
        ]
        for name, member in found.items()
    }


def write_json(path, mapping):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    pinned = HERE / "signatures.json"
    write_json(pinned, signatures() | (json.loads(pinned.read_text()) if pinned.exists() else {}))
    folder = HERE / f"format{FORMAT}"
    if not folder.exists():
        folder.mkdir()
        expected = {}
        for name, model in fitted_models().items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
            attributes = [key for key in vars(model) if key.endswith("_")]
            expected[name] = {"attributes": attributes, "outputs": outputs(name, model)}
        write_json(folder / "expected.json", expected)
