"""Each point of a path is the model of a lone fit."""

import numpy as np
import pytest
from helpers import classification, real_data, regression
from numpy.testing import assert_allclose, assert_array_equal

from pie_sparse import PiELasso, PiELogisticRegression, PiESVM, pie_path

pytestmark = pytest.mark.filterwarnings("ignore:.*kept no features")


def assert_points_are_lone_fits(estimator, X, y, path, atol=1e-4, rounding=0.0):
    for k, (alpha, sigma) in enumerate(zip(path.alphas, path.sigmas, strict=True)):
        estimator.set_params(alpha=alpha, sigma=sigma).fit(X, y)
        assert_allclose(path.objectives[..., k], estimator.objective_, rtol=1e-6, atol=rounding)
        assert_allclose(path.coefs[..., k].ravel(), estimator.coef_.ravel(), atol=atol)
        assert_allclose(path.intercepts[..., k], estimator.intercept_, atol=50 * atol)


@pytest.mark.parametrize(
    "family", [{"sigma": 1.0}, {"concavity": 1.0}, {"concavity": 10.0}], ids=str
)
@pytest.mark.parametrize(
    "options",
    [{}, {"solver": "pg"}, {"solver": "irl1"}, {"init_strategy": "fixed"}, {"local_search": True}],
    ids=str,
)
@pytest.mark.parametrize("shape", [(50, 300), (200, 160)])
def test_each_point_is_the_model_of_a_lone_fit(family, options, shape):
    X, y = regression(*shape, correlation=0.9, noise=1.0)
    path = pie_path(X, y, alphas=25, eps=0.01, **family, **options)
    assert_points_are_lone_fits(PiELasso(**options), X, y, path)


@pytest.mark.parametrize("seed", range(3))
def test_large_models_on_correlated_columns_are_those_of_a_lone_fit_too(seed):
    X, y = regression(300, 2000, seed, correlation=0.9, noise=1.0)
    path = pie_path(X, y, alphas=12, eps=0.01, concavity=3)
    assert np.count_nonzero(path.coefs[:, -1]) > 100
    assert_points_are_lone_fits(PiELasso(), X, y, path, atol=1e-3)


@pytest.mark.parametrize("alphas", [3, 30])
@pytest.mark.parametrize(
    ("loss", "estimator"), [("squared_error", PiELasso()), ("squared_hinge", PiESVM())]
)
def test_models_far_past_a_saturated_lasso_are_those_of_a_lone_fit(alphas, loss, estimator):
    X, y = regression(40, 300, noise=2.0)
    y = y if loss == "squared_error" else y > 0
    grid = np.geomspace(1, 1e-12, alphas)
    path = pie_path(X, y, loss=loss, alphas=grid, concavity=3, tol=1e-9)
    assert path.objectives[-1] < 1e-6 * path.objectives[0]
    assert_points_are_lone_fits(estimator.set_params(tol=1e-9), X, y, path, 1e-2, rounding=1e-12)


@pytest.mark.parametrize("seed", [15, 17])
def test_points_are_lone_fits_where_binary_columns_give_the_lasso_many_solutions(seed):
    rng = np.random.default_rng(seed)
    X = (rng.random((12, 400)) < 0.3) * 1.0
    y = X[:, :3].sum(axis=1) + rng.normal(size=12)
    assert_points_are_lone_fits(PiELasso(), X, y, pie_path(X, y, alphas=20))


@pytest.mark.parametrize("repeats", [2, 5])  # With five, the rows outnumber the columns.
def test_repeated_rows_do_not_move_the_saturation_of_the_lasso(repeats):
    X, y = regression(30, 100, noise=2.0)
    path = pie_path(X, y, alphas=np.geomspace(1, 1e-5, 12))
    again = pie_path(X.repeat(repeats, axis=0), y.repeat(repeats), alphas=path.alphas)
    assert np.count_nonzero(path.coefs[:, -1]) > 15
    assert_allclose(again.coefs, path.coefs, atol=1e-4)


@pytest.mark.parametrize("name", ["riboflavin", "gasoline", "hitters"])
@pytest.mark.parametrize("concavity", [0.1, 3])
def test_each_point_is_the_model_of_a_lone_fit_on_real_data(name, concavity):
    X, y = real_data(name)
    path = pie_path(X, y, alphas=30, concavity=concavity, standardize=True)
    assert_array_equal(path.feature_names, X.columns)
    assert_points_are_lone_fits(PiELasso(standardize=True), X.to_numpy(), y, path, atol=1e-2)


@pytest.mark.parametrize(
    ("loss", "estimator"),
    [
        ("squared_hinge", PiESVM()),
        ("hinge", PiESVM(loss="hinge")),
        ("logistic", PiELogisticRegression()),
    ],
)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_classification_paths_start_empty_and_hold_lone_fits(loss, estimator, n_classes):
    X, y = classification(70, 30, n_classes=n_classes)
    path = pie_path(X, y, loss=loss, alphas=8, eps=0.1, ridge=estimator.ridge)
    assert not path.coefs[..., 0].any()
    assert path.coefs[..., 2].any()
    assert_points_are_lone_fits(estimator, X, y, path, atol=1e-2)


def test_the_order_and_repeats_of_alphas_do_not_matter():
    X, y = regression()
    path = pie_path(X, y, alphas=[0.01, 1, 0.1, 0.01, 0], sigma=0.5)
    assert_array_equal(path.alphas, [1, 0.1, 0.01, 0])
    assert_points_are_lone_fits(PiELasso(), X, y, path)
