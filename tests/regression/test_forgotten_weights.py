"""A score that is asked for without the weights of the fit."""

import dask.array as da
import numpy as np
import pytest
import sklearn
from helpers import classification, generalised
from sklearn.metrics import make_scorer, r2_score

import pie_sparse as ps

WEIGHTS = 1 + np.arange(80) % 3
pytestmark = pytest.mark.filterwarnings("error:.*was fitted with", "ignore:.*grid's edge")


@pytest.mark.parametrize(
    ("model", "loss"),
    [
        (ps.PiELasso(), "squared_error"),
        (ps.PiELassoCV(alphas=5, cv=2), "squared_error"),
        (ps.PiERegressor(loss="poisson"), "poisson"),
        (ps.PiELogisticRegression(), "logistic"),
        (ps.PiECox(), "cox"),
        (ps.ByVariable(ps.PiELasso()), "squared_error"),
    ],
    ids=str,
)
def test_a_score_names_forgotten_weights_unless_told_that_rows_count_alike(model, loss):
    X, y = classification(80) if loss == "logistic" else generalised(loss)
    model.fit(X, y, WEIGHTS).score(X, y, WEIGHTS)
    takes_dask = not isinstance(model, ps.PiECox | ps.ByVariable)
    for rows in (X, da.from_array(X, (40, -1))) if takes_dask else (X,):
        with pytest.warns(UserWarning, match="fitted with sample_weight") as caught:
            unweighted = model.score(rows, y)
        assert len(caught) == 1
        assert model.score(rows, y, sample_weight=1) == unweighted
    model.fit(X, y, np.full(80, 2)).score(X, y)


def test_class_weights_are_not_asked_for():
    X, y = classification(80)
    ps.PiELogisticRegression(class_weight={0: 3}).fit(X, y).score(X, y)


def test_a_tuner_s_scorer_may_decline_the_weights():
    X, y = generalised("squared_error")
    tuned = ps.PiELassoCV(alphas=3, cv=2, scoring=lambda model, X, y, **_: model.score(X, y))
    tuned.fit(X, y, WEIGHTS)
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_scorer(r2_score).set_score_request(sample_weight=False)
        tuned.set_params(scoring=scorer).fit(X, y, WEIGHTS)
