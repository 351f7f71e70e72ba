"""A warm start resumes where it can, and is cold where it cannot."""

import pytest
from helpers import generalised, regression, wine
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import pie_sparse as ps

each_classifier = pytest.mark.parametrize(
    "model", [ps.PiESVM(), ps.PiESVM(loss="hinge"), ps.PiELogisticRegression()], ids=repr
)
pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge|above the empty)")


@each_classifier
def test_a_warm_start_with_other_classes_is_cold(model):
    X, y = wine()
    warm = clone(model).set_params(warm_start=True).fit(X, y)
    assert_array_equal(warm.fit(X, y == 1).coef_, clone(model).fit(X, y == 1).coef_)
    objective = warm.objective_
    assert warm.fit(X, y == 1).objective_ <= objective + 1e-9


@pytest.mark.parametrize("options", [{}, {"solver": "irl1", "init_strategy": "fixed"}])
def test_a_warm_start_resumes_and_other_shapes_start_cold(options):
    X, y = regression(200, 600)
    model = ps.PiELasso(0.003, standardize=True, warm_start=True, **options).fit(X * 7, y)
    rounds = model.n_iter_
    coef = model.coef_
    assert model.fit(X * 7, y).n_iter_ < rounds
    assert_allclose(model.coef_, coef, atol=1e-4)
    cold = ps.PiELasso(0.003, standardize=True, **options).fit(X[:, :99], y)
    assert_array_equal(model.fit(X[:, :99], y).coef_, cold.coef_)


@pytest.mark.parametrize("loss", ["poisson", "gamma", "tweedie"])
@pytest.mark.parametrize("seed", range(4))
def test_a_warm_start_that_predicts_wildly_converges_in_a_few_rounds(loss, seed):
    X, y = generalised(loss, 80, 10, seed=seed)
    model = ps.PiERegressor(0.02, 1e6, loss=loss, warm_start=True, max_iter=20).fit(X, y)
    cold = clone(model).fit(10.0 * X, y)
    assert model.fit(10.0 * X, y).converged_
    assert model.objective_ == pytest.approx(cold.objective_, rel=1e-6)
