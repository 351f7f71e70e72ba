"""Guides, which take signs and weights from each column's own fit."""

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso
from sklearn.model_selection import cross_val_score

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|kept no features|seem to be ordered)"
)


@pytest.mark.parametrize("guide", ["signs", "marginal"])
def test_a_guide_at_a_huge_sigma_is_the_lasso_on_signed_and_weighted_columns(guide):
    X, y = regression(60, 40, correlation=0.8)
    X = X * np.linspace(0.5, 2, 40)
    correlations = np.corrcoef(X.T, y)[-1, :-1]
    scales = (
        correlations / abs(correlations).max() if guide == "marginal" else np.sign(correlations)
    )
    expected = (
        Lasso(0.02, positive=True, tol=1e-12, max_iter=10**6).fit(X * scales, y).coef_ * scales
    )
    assert_allclose(
        ps.PiELasso(0.02e12, 1e12, guide=guide, tol=1e-10).fit(X, y).coef_, expected, atol=1e-6
    )


def test_a_guide_leaves_free_columns_alone_meets_bounds_and_only_weighs_a_group():
    X, y = regression(200, correlation=0.9)
    assert np.corrcoef(X[:, 3], y)[0, 1] > 0 == ps.PiELasso(guide="signs").fit(X, y).coef_[3]
    assert ps.PiELasso(guide="marginal", penalty_factor={"x3": 0}).fit(X, y).coef_[3] < -1
    assert ps.PiELasso(0.01, guide="signs", bounds=(None, {"x0": 0})).fit(X, y).coef_[0] == 0
    assert ps.PiELasso(0.01, guide="marginal", feature_groups={"g": [0, 3]}).fit(X, y).coef_[3] < -1


def test_each_fold_takes_its_guide_from_its_own_rows():
    X, y = regression(60, 100)
    tuned = ps.PiELassoCV(alphas=[0.02], sigmas=[0.5], guide=["marginal"]).fit(X, y)
    expected = cross_val_score(tuned.best_estimator_, X, y, scoring="neg_mean_squared_error").mean()
    assert (tuned.guide_, tuned.best_score_) == ("marginal", pytest.approx(expected, 1e-4))
