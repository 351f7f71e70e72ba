"""The search over automatic ridges and guides."""

import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, regression
from numpy.testing import assert_allclose
from sklearn.base import clone

import pie_sparse as ps

WIDE = {"ridge": "auto", "guide": "auto", "alphas": 12, "random_state": 0, "cv": 3}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|kept no features|seem to be ordered)"
)


@pytest.mark.parametrize(
    ("tuned", "data"),
    [
        (ps.PiELassoCV(**WIDE), regression(60, 40)),
        (ps.PiELogisticRegressionCV(**WIDE), classification()),
        (ps.PiESVMCV(**WIDE | {"alphas": 4, "concavities": [1]}, loss="hinge"), classification()),
        (ps.PiERegressorCV(**WIDE, loss="poisson"), generalised("poisson")),
        (ps.PiECoxCV(**WIDE), generalised("cox")),
    ],
    ids=["lasso", "logistic", "hinge", "poisson", "cox"],
)
def test_the_wide_search_has_the_lasso_and_ends_on_a_plain_model(tuned, data):
    results = pd.DataFrame(tuned.fit(*data).cv_results_)
    assert results.concavity.min() == 1e-4
    assert (results.param_ridge.nunique() > 1) == (getattr(tuned, "loss", "") != "hinge")
    assert results.fdr[results.param_guide.notna()].isna().all()
    assert_allclose(clone(tuned.best_estimator_).fit(*data).coef_, tuned.coef_, atol=1e-3)
    assert "The Lasso's best score is" in str(tuned.summary())


def test_the_wide_search_goes_on_where_many_small_effects_need_large_models():
    rng = np.random.default_rng(0)
    factor = rng.standard_normal(24)
    X = rng.standard_normal((24, 200)) + factor[:, None]
    options = {"alphas": 30, "concavities": [0.1], "cv": 3}
    plain, wide = (
        ps.PiELassoCV(ridge=ridge, **options).fit(X, factor) for ridge in ([0, 0.6], "auto")
    )
    assert plain.cv_results_["n_features"].max() < 24 < wide.cv_results_["n_features"].max()
    assert wide.best_score_ > plain.best_score_
    assert_allclose(clone(wide.best_estimator_).fit(X, factor).coef_, wide.coef_, atol=1e-4)
