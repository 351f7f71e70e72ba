import numpy as np
import pytest
from helpers import classification, real_data, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pie_sparse import PiELasso, PiELogisticRegression, PiESVM, pie_path, prox_threshold

pytestmark = pytest.mark.filterwarnings("ignore:.* kept no features")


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


@pytest.mark.parametrize("solver", ["cd", "irl1"])
def test_rounding_in_float32_does_not_fill_the_first_model(solver):
    for seed in range(40):
        X, y = regression(30, 100, seed, noise=3.0)
        path = pie_path(X.astype("f4"), y, alphas=1, sigma=0.1, solver=solver, standardize=True)
        assert not path.coefs.any()


def test_a_signal_whose_lasso_needs_most_of_the_rows_is_recovered():
    rng, signal = np.random.default_rng(0), np.r_[np.ones(40), np.zeros(216)]
    for X in rng.standard_normal((5, 128, 256)):
        assert_allclose(PiELasso(1e-5, 3e-3).fit(X, X @ signal).coef_, signal, atol=1e-3)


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


@pytest.mark.parametrize("family", [{"sigma": 5.0}, {"sigma": 0.01}, {"concavity": 3.0}], ids=str)
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix, np.float32])
def test_the_first_alpha_is_the_least_with_an_empty_model(family, container):
    X, y = regression(40, 60)
    X, factors = container(X * np.linspace(0.3, 3, 60)), np.r_[0, np.inf, np.linspace(2, 0.5, 58)]
    first = pie_path(X, y, alphas=2, penalty_factor=factors, **family).alphas[0]
    path = pie_path(X, y, alphas=[first, 0.999 * first], penalty_factor=factors, **family)
    assert_array_equal(np.flatnonzero(path.coefs[:, 0]), [0])
    assert path.coefs[2:, 1].any()


def test_an_automatic_grid_is_even_in_log_threshold_and_holds_the_concavity():
    X, y = regression()
    path, L = pie_path(X, y, alphas=5, eps=1e-2, concavity=3), X.var(axis=0).mean()
    thresholds = prox_threshold(path.alphas / L, path.sigmas)
    assert_allclose(thresholds / thresholds[0], np.geomspace(1, 1e-2, 5))
    assert_allclose([path.alphas / L / path.sigmas**2, path.concavities], 3)


def test_paths_stop_at_saturation_or_max_features_but_given_alphas_are_all_fitted():
    X, y = regression(30, 100)
    sizes = np.count_nonzero(pie_path(X, y).coefs, axis=0)
    assert sizes[:-1].max() <= 15 < sizes[-1]
    assert pie_path(X, y, alphas=np.geomspace(1e-8, 1, 9)).alphas.size == 9
    limited = pie_path(X, y, max_features=4)
    assert limited.alphas.size == np.argmax(sizes > 4)


def test_the_order_and_repeats_of_alphas_do_not_matter():
    X, y = regression()
    path = pie_path(X, y, alphas=[0.01, 1, 0.1, 0.01, 0], sigma=0.5)
    assert_array_equal(path.alphas, [1, 0.1, 0.01, 0])
    assert_points_are_lone_fits(PiELasso(), X, y, path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 1, "concavity": 1}, "not both"),
        ({"loss": "quantile"}, "loss must be one of"),
        ({"alphas": []}, "alphas"),
        ({"alphas": [0.1, -1]}, "alphas"),
        ({"alphas": [0.1], "eps": 0.1}, "eps"),
        ({"eps": 2}, "eps"),
        ({"max_features": -1}, "max_features"),
        ({"alphas": [0.001], "max_features": 1}, "first model already has over"),
        ({"class_weight": "balanced"}, "class_weight"),
        ({"alphas": 10**9}, "would need .* GB; the limit is"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, MemoryError), match=message):
        pie_path(*regression(), **options)


def test_a_class_that_saturates_early_does_not_end_the_path_of_the_others():
    X, y = classification(90, n_classes=3)
    X[y == 0, 11] += 30
    easy, together = (
        pie_path(X, labels, loss="squared_hinge", standardize=True) for labels in (y == 0, y)
    )
    assert easy.alphas.size < together.alphas.size == 100


def test_a_gradient_that_is_only_rounding_admits_nothing():
    X = np.random.default_rng(0).standard_normal((30, 80))
    factors = np.append(0.0, np.ones(79))
    path = pie_path(X, 1e9 * (2.0 * X[:, 0] + 1.0), alphas=[0.1], sigma=1e9, penalty_factor=factors)
    assert path.coefs.nonzero()[0].tolist() == [0]
