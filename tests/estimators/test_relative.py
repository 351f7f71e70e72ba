import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel

import pie_sparse as ps

KINDS = [ps.PiELasso, ps.PiESVM, ps.PiELogisticRegression]
pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|standard deviations)")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sigma", [0.003, 0.3, 30])
def test_one_is_the_least_relative_alpha_with_an_empty_model(kind, sigma):
    X, y = regression(50, 80) if kind is ps.PiELasso else classification(50, 80, n_classes=3)
    assert kind(0.99, sigma, relative=True).fit(X, y).coef_.any()
    assert not kind(1.0, sigma, relative=True).fit(X, y).coef_.any()


@pytest.mark.parametrize(
    "options", [{}, {"solver": "pg"}, {"init_strategy": "fixed", "init_value": 0.05}]
)
def test_it_is_the_absolute_fit_at_the_documented_penalty_in_any_units(options):
    X, y = regression(50, 80)
    model = ps.PiELasso(0.01, 0.05, relative=True, **options).fit(X, y)
    top = np.abs((X - X.mean(axis=0)).T @ y / 50 / X.var(axis=0)).max()
    assert model.sigma_ == pytest.approx(0.05 * top)
    absolute = ps.PiELasso(model.alpha_, model.sigma_, **options | {"init_value": 0.05 * top})
    assert_allclose(absolute.fit(X, y).coef_, model.coef_, atol=1e-5)
    assert_allclose(clone(model).fit(1e3 * X, 1e-5 * y).coef_ * 1e8, model.coef_, atol=1e-5)


@pytest.mark.parametrize("alphas", [3, [0.3, 0.01]])
def test_a_grid_for_a_relative_estimator_is_relative(alphas):
    X, y = regression()
    for params in ps.pie_param_grid(
        ps.PiELasso(relative=True), X, 1e4 * y, alphas=alphas, concavities=[3]
    ):
        model = ps.PiELasso(*params["alpha"], *params["sigma"], relative=True).fit(X, y)
        assert model.alpha < 1
        assert model.alpha_ / model.sigma_**2 / X.var(axis=0).mean() == pytest.approx(3)


def test_effects_rank_features_whatever_their_units():
    X, y = regression()
    X[:, 0] *= 1e7
    for model in (ps.PiELasso(standardize=True), ps.PiELassoCV(standardize=True)):
        selector = SelectFromModel(model, importance_getter="effects_", max_features=2).fit(X, y)
        assert_array_equal(selector.get_support(indices=True), [0, 3])
        assert_allclose(selector.estimator_.effects_, selector.estimator_.coef_ * X.std(axis=0))


def test_a_fit_above_the_empty_model_warns_with_the_cause():
    with pytest.warns(UserWarning, match="above the empty model's 1. IRL1's fixed start"):
        ps.PiESVM(1, 0.1, solver="irl1", init_strategy="fixed").fit(*classification())
    X, y = regression()
    X[:, 1] = X[:, 0] + 0.01 * y
    warm = ps.PiELasso(0, 1e-4, warm_start=True).fit(X, y)
    with pytest.warns(UserWarning, match="above the empty model's .* warm_start=False"):
        warm.set_params(alpha=10).fit(X, y)
