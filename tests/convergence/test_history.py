import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_array_equal
from sklearn.base import clone, is_classifier

import pie_sparse as ps

MODELS = [
    *(
        kind(0.01, 0.1, solver=solver, init_strategy=start, init_value=0.1)
        for kind in (ps.PiELasso, ps.PiELogisticRegression)
        for solver in ("cd", "pg", "irl1")
        for start in ("adaptive", "fixed")
    ),
    ps.PiELasso(0.01, 0.05, local_search=True),
    ps.PiESVM(0.01, 0.1, loss="hinge"),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_history_changes_nothing_and_ends_at_the_fit(model):
    X, y = (classification if is_classifier(model) else regression)(60, 150, correlation=0.7)
    plain, kept = (clone(model).set_params(keep_history=keep).fit(X, y) for keep in (False, True))
    history = kept.history_
    assert not hasattr(plain, "history_")
    assert_array_equal(kept.coef_, plain.coef_)
    assert len(history["step"]) > 2
    assert history["objective"][-1] == pytest.approx(kept.objective_, rel=1e-12)
    assert history["n_features"][-1] == kept.get_support().sum()
    assert history["residual"][-1] <= kept.tol
    if model.init_strategy == "adaptive" and model.solver != "irl1":
        assert np.diff(history["objective"]).max() < 1e-12


def test_each_class_has_its_own_history_until_a_fit_without_one():
    X, y = classification(n_classes=3)
    model = ps.PiESVM(keep_history=True).fit(X, y)
    assert [table["objective"][-1] for table in model.history_] == pytest.approx(model.objective_)
    assert not hasattr(model.set_params(keep_history=False).fit(X, y), "history_")
