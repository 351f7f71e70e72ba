"""Where a path's grid starts, how it is spaced, and where it ends."""

import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pie_sparse import pie_path, prox_threshold

pytestmark = pytest.mark.filterwarnings("ignore:.*kept no features")


@pytest.mark.parametrize("solver", ["cd", "irl1"])
def test_rounding_in_float32_does_not_fill_the_first_model(solver):
    for seed in range(40):
        X, y = regression(30, 100, seed, noise=3.0)
        path = pie_path(X.astype("f4"), y, alphas=1, sigma=0.1, solver=solver, standardize=True)
        assert not path.coefs.any()


@pytest.mark.parametrize("family", [{"sigma": 5.0}, {"sigma": 0.01}, {"concavity": 3.0}], ids=str)
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix, np.float32])
def test_the_first_alpha_is_the_least_with_an_empty_model(family, container):
    X, y = regression(40, 60)
    X = container(X * np.linspace(0.3, 3, 60))
    factors = np.r_[0, np.inf, np.linspace(2, 0.5, 58)]
    first = pie_path(X, y, alphas=2, penalty_factor=factors, **family).alphas[0]
    path = pie_path(X, y, alphas=[first, 0.999 * first], penalty_factor=factors, **family)
    assert_array_equal(np.flatnonzero(path.coefs[:, 0]), [0])
    assert path.coefs[2:, 1].any()


def test_an_automatic_grid_is_even_in_log_threshold_and_holds_the_concavity():
    X, y = regression()
    path = pie_path(X, y, alphas=5, eps=1e-2, concavity=3)
    L = X.var(axis=0).mean()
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
