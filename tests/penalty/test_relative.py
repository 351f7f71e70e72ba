import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_allclose
from sklearn.base import clone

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
def test_a_relative_fit_is_the_absolute_one_at_the_documented_penalty_in_any_units(options):
    X, y = regression(50, 80)
    model = ps.PiELasso(0.01, 0.05, relative=True, **options).fit(X, y)
    top = np.abs((X - X.mean(axis=0)).T @ y / 50 / X.var(axis=0)).max()
    assert model.sigma_ == pytest.approx(0.05 * top)
    absolute = ps.PiELasso(model.alpha_, model.sigma_, **options | {"init_value": 0.05 * top})
    assert_allclose(absolute.fit(X, y).coef_, model.coef_, atol=1e-5)
    assert_allclose(clone(model).fit(1e3 * X, 1e-5 * y).coef_ * 1e8, model.coef_, atol=1e-5)
