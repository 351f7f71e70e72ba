"""The grids that pie_param_grid makes for scikit-learn's searches."""

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|standard deviations)")


def test_a_grid_search_in_a_pipeline_finds_the_true_features():
    X, y = regression(100, 40)
    pipeline = make_pipeline(StandardScaler(), ps.PiELasso())
    grid = ps.pie_param_grid(pipeline, X * 1e4, y * 1e-3, alphas=4, concavities=[1])
    search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2).fit(X * 1e4, y * 1e-3)
    assert search.best_estimator_[-1].get_support(indices=True).tolist() == [0, 3, 6]


def test_the_parameter_grid_follows_the_units_and_takes_a_prefix():
    X, y = regression()
    plain, scaled = (ps.pie_param_grid(ps.PiELasso(), X / k, y * k, prefix="m__") for k in (1, 10))
    assert len(plain) == 50
    for one, other in zip(plain, scaled, strict=True):
        assert_allclose(
            other["m__alpha"] + other["m__sigma"], np.r_[one["m__alpha"], one["m__sigma"]] * 100
        )


@pytest.mark.parametrize("alphas", [3, [0.3, 0.01]])
def test_a_grid_for_a_relative_estimator_is_relative(alphas):
    X, y = regression()
    for params in ps.pie_param_grid(
        ps.PiELasso(relative=True), X, 1e4 * y, alphas=alphas, concavities=[3]
    ):
        model = ps.PiELasso(*params["alpha"], *params["sigma"], relative=True).fit(X, y)
        assert model.alpha < 1
        assert model.alpha_ / model.sigma_**2 / X.var(axis=0).mean() == pytest.approx(3)
