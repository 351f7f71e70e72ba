import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import real_data, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pie_sparse import PiELasso, pie_param_grid, pie_path

NAMES = list("abcdefghijkl")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_give_the_selected_features_by_name(frame):
    X, y = regression()
    model = PiELasso().fit(frame(dict(zip(NAMES, X.T, strict=True))), y)
    assert model.selected_features_.tolist() == ["a", "d", "g"]
    assert model.get_support(indices=True).tolist() == [0, 3, 6]


@pytest.mark.parametrize("p", [12, 200])
def test_several_targets_are_fitted_each_on_its_own(p):
    X, y = regression(p=p)
    Y = np.c_[y, X[:, 1] * 3]
    model, alone = PiELasso(0.3).fit(X, Y), [PiELasso(0.3).fit(X, column) for column in Y.T]
    assert_allclose(model.coef_, [each.coef_ for each in alone], atol=1e-6)
    assert_allclose(model.objective_, [each.objective_ for each in alone])
    assert model.selected_features_.tolist() == ["x0", "x1", "x3", "x6"]
    assert model.n_iter_.shape == model.converged_.shape == (2,)
    assert PiELasso().fit(X, Y[:, :1]).predict(X).shape == (80, 1)


def test_a_grid_search_in_a_pipeline_finds_the_true_features():
    X, y = regression(100, 40)
    pipeline = make_pipeline(StandardScaler(), PiELasso())
    grid = pie_param_grid(pipeline, X * 1e4, y * 1e-3, alphas=4, concavities=[1])
    search = GridSearchCV(pipeline, grid, cv=3, n_jobs=2).fit(X * 1e4, y * 1e-3)
    assert search.best_estimator_[-1].get_support(indices=True).tolist() == [0, 3, 6]


def test_the_parameter_grid_follows_the_units_and_takes_a_prefix():
    X, y = regression()
    plain, scaled = (pie_param_grid(PiELasso(), X / k, y * k, prefix="m__") for k in (1, 10))
    assert len(plain) == 50
    for one, other in zip(plain, scaled, strict=True):
        assert_allclose(
            other["m__alpha"] + other["m__sigma"], np.r_[one["m__alpha"], one["m__sigma"]] * 100
        )


def test_select_from_model_keeps_the_support():
    X, y = regression()
    assert SelectFromModel(PiELasso()).fit(X, y).get_support(indices=True).tolist() == [0, 3, 6]


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_running_out_of_iterations_warns_with_the_residual(solver):
    X, y = regression(50, 300)
    with pytest.warns(
        ConvergenceWarning, match=r"residual is [\d.e-]+, above tol=1e-06. Raise max_iter"
    ):
        model = PiELasso(1e-3, solver=solver, max_iter=1).fit(X, y)
    assert (model.converged_, model.n_iter_) == (False, 1)
    assert "did not converge" in str(model.summary())
    with pytest.warns(ConvergenceWarning, match=r"pie_path did not converge in \d+ of"):
        pie_path(X, y, alphas=[0.1, 1e-3], solver=solver, max_iter=1)


@pytest.mark.parametrize("sigma", [0.01, 1.0, 100.0])
def test_an_empty_model_warns_with_the_largest_useful_alpha(sigma):
    X, y = regression()
    with pytest.warns(UserWarning, match="kept no features") as caught:
        PiELasso(1e4, sigma).fit(X, y)
    assert caught[0].filename == __file__
    largest = float(re.search(r"above ([\d.]+),", str(caught[0].message))[1])
    assert PiELasso(0.99 * largest, sigma).fit(X, y).coef_.any()
    with pytest.warns(UserWarning, match="kept no features"):
        PiELasso(1.01 * largest, sigma).fit(X, y)


def test_very_different_spreads_warn_only_if_standardize_is_not_set():
    X, y = regression()
    X[:, 1] *= 1000
    with pytest.warns(UserWarning, match="standardize=True"):
        PiELasso().fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        PiELasso(standardize=False).fit(X, y)


@pytest.mark.parametrize("options", [{}, {"solver": "irl1", "init_strategy": "fixed"}])
def test_a_warm_start_resumes_and_other_shapes_start_cold(options):
    X, y = regression(200, 600)
    model = PiELasso(0.003, standardize=True, warm_start=True, **options).fit(X * 7, y)
    rounds, coef = model.n_iter_, model.coef_
    assert model.fit(X * 7, y).n_iter_ < rounds
    assert_allclose(model.coef_, coef, atol=1e-4)
    cold = PiELasso(0.003, standardize=True, **options).fit(X[:, :99], y)
    assert_array_equal(model.fit(X[:, :99], y).coef_, cold.coef_)


@pytest.mark.parametrize("name", ["gasoline", "hitters"])
@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("standardize", [True, False])
def test_strongly_correlated_columns_converge_at_small_alpha(name, solver, standardize):
    X, y = real_data(name)
    alpha = 1e-7 * y.var()
    assert PiELasso(alpha, y.std(), solver=solver, standardize=standardize).fit(X, y).converged_


def peak_memory(function):
    function()
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(500, 4000), (40_000, 50)])
def test_float32_is_fitted_without_a_copy(order, shape):
    X, y = regression(*shape)
    X = np.asarray(X, np.float32, order=order)
    assert peak_memory(lambda: PiELasso(standardize=True).fit(X, y)) < X.nbytes / 2


def test_sparse_input_is_never_densified():
    rng = np.random.default_rng(0)
    where = rng.integers(200, size=4000), rng.integers(200_000, size=4000)
    X, y = sparse.csr_matrix((rng.random(4000), where), (200, 200_000)), rng.random(200)
    assert peak_memory(lambda: PiELasso(1e-4, 0.1, standardize=True).fit(X, y)) < 25 * 8 * 200_000


def test_summary_loads_into_a_frame_and_prints():
    X, y = regression()
    X[:, 3] *= 50
    model = PiELasso(standardize=True).fit(X, y)
    summary = model.summary(feature_names=["<a>", *NAMES[1:]])
    frame = pd.DataFrame(summary)
    assert frame.feature.tolist() == ["<a>", "d", "g", "(intercept)"]
    assert_allclose(frame.coef, [*model.coef_[[0, 3, 6]], model.intercept_])
    assert_allclose(frame.effect_per_sd[:3], (model.coef_ * X.std(axis=0))[[0, 3, 6]])
    assert "3 of 12 features" in str(summary)
    assert ">&lt;a&gt;</td>" in summary._repr_html_()
    with pytest.raises(ValueError, match="feature_names must have 12"):
        model.summary(["a"])


def test_summary_lists_deviations_and_shortens_long_tables():
    X, y = regression(200, 100)
    model = PiELasso(1e-5, 1e-4, init_strategy="fixed").fit(X, y)
    assert sum(model.summary()["deviates"]) == model.deviations_.sum() > 0
    assert len(str(model.summary()).splitlines()) < 50 < len(model.summary()["feature"])


def test_a_path_frees_its_copy_of_x_before_it_builds_the_result():
    X, y = regression(100, 5000)
    # The result is as large as X, and the copy an eighth of it.
    assert peak_memory(lambda: pie_path(X, y, eps=0.2)) < 1.1 * X.nbytes
