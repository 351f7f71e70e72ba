"""PiERegressor's Poisson, gamma, Tweedie and Huber losses."""

import dask.array as da
import numpy as np
import pytest
from helpers import encoded, generalised, real_data, reference
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import TweedieRegressor
from sklearn.metrics import d2_tweedie_score, mean_tweedie_deviance

import pie_sparse as ps

BIG = 1e12
POWERS = {"poisson": 1, "tweedie": 1.5, "gamma": 2}
each_loss = pytest.mark.parametrize("loss", ["huber", *POWERS])
pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge|above the empty)")


def test_poisson_matches_r():
    frame, y = real_data("car")
    fits = reference("poisson")
    frame, y = frame[:5000], y[:5000]
    offset = np.log(frame.exposure)
    options = {"loss": "poisson", "ridge": 0, "tol": 1e-10}
    for part, cases in (("unpenalised", [fits["unpenalised"]]), ("lasso", fits["lasso"]["fits"])):
        X = encoded(frame, fits[part]["columns"])
        for case in cases:
            model = ps.PiERegressor(case.get("lambda", 0) * BIG, BIG, standardize=True, **options)
            model.fit(X, y, offset=offset)
            assert_allclose(
                np.r_[model.coef_, model.intercept_], [*case["coef"], case["intercept"]], atol=1e-6
            )


@pytest.mark.parametrize("loss", POWERS)
def test_without_a_penalty_it_is_scikit_learn_s_model(loss):
    X, y = generalised(loss)
    weights = 1 + np.arange(80) % 3
    power = POWERS[loss]
    model = ps.PiERegressor(0, loss=loss, ridge=0, tol=1e-10).fit(X, y, weights)
    peer = TweedieRegressor(power=power, alpha=0, solver="newton-cholesky", tol=1e-12).fit(
        X, y, weights
    )
    means = peer.predict(X)
    assert_allclose(model.predict(X), means, rtol=1e-6)
    assert model.objective_ == pytest.approx(
        mean_tweedie_deviance(y, means, power=power, sample_weight=weights) / 2
    )
    assert model.score(X, y) == pytest.approx(d2_tweedie_score(y, means, power=power))
    ratio = "mean_ratio" if loss == "gamma" else "rate_ratio"
    assert_allclose(model.summary()[ratio][:-1], np.exp(model.summary()["coef"][:-1]))


@pytest.mark.parametrize("loss", POWERS)
@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("seed", range(4))
def test_a_fit_is_stationary_and_no_step_that_the_objective_accepts_is_left(loss, solver, seed):
    X, y = generalised(loss, 60, 40, seed)
    X[:, 5:9] = X[:, 5:9] > 1.3
    alpha = 0.01
    sigma = 0.03
    power = POWERS[loss]
    model = ps.PiERegressor(alpha, sigma, loss=loss, solver=solver, ridge=0, tol=1e-9).fit(X, y)
    w = model.coef_
    means = model.predict(X)
    centred = X - X.mean(axis=0)
    gradient = centred.T @ ((means - y) * means ** (1 - power)) / 60
    slopes = alpha / sigma * np.exp(-abs(w) / sigma)
    assert_allclose(gradient[w != 0], -(slopes * np.sign(w))[w != 0], atol=1e-7)
    assert (abs(gradient) < slopes + 1e-7).all()
    squares = np.linalg.norm(centred, 2) ** 2 / 60 if solver == "pg" else X.var(axis=0)
    L = y.mean() ** (2 - power) * squares
    stepped = ps.pie_prox(w - gradient / L, alpha / L, sigma)
    for j in np.flatnonzero(abs(stepped - w) > 1e-5):
        moved = means * np.exp(centred[:, j] * (stepped[j] - w[j]))
        change = np.diff([mean_tweedie_deviance(y, m, power=power) / 2 for m in (means, moved)])
        assert change + np.diff(ps.pie_penalty([w[j], stepped[j]], alpha, sigma)) > 0
    assert not model.deviations_.any()


@each_loss
@pytest.mark.parametrize(
    "options", [{}, {"solver": "pg"}, {"solver": "irl1", "init_strategy": "fixed"}], ids=str
)
def test_a_path_runs_on_and_its_points_are_lone_fits(loss, options):
    X, y = generalised(loss, 100, 30)
    path = ps.pie_path(X, y, loss=loss, alphas=10, eps=0.02, concavity=3, ridge=None, **options)
    assert path.alphas.size == 10
    for alpha, sigma, coef in zip(path.alphas, path.sigmas, path.coefs.T, strict=True):
        assert_allclose(
            ps.PiERegressor(alpha, sigma, loss=loss, **options).fit(X, y).coef_, coef, atol=1e-4
        )


@each_loss
def test_dask_gives_the_fit_the_predictions_and_the_score_of_rows_in_memory(loss):
    X, y = generalised(loss, 120, 8)
    offset = np.linspace(-0.3, 0.3, 120)
    model = ps.PiERegressor(0.02, 0.3, loss=loss, standardize=True).fit(X, y, offset=offset)
    rows, targets, lazy_offset = (da.from_array(each, 60) for each in (X, y, offset))
    other = clone(model).fit(rows, targets, offset=lazy_offset)
    assert_allclose(
        other.predict(rows, offset=offset), model.predict(X, offset=offset), rtol=1e-3, atol=1e-4
    )
    assert model.score(rows, targets, offset=lazy_offset) == pytest.approx(
        model.score(X, y, offset=offset)
    )


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_huge_counts_and_columns_neither_overflow_nor_raise_the_objective(solver):
    rng = np.random.default_rng(0)
    X = np.c_[rng.uniform(0, 3000, 200), rng.standard_normal((200, 5))]
    y = rng.poisson(np.exp(X[:, 0] / 180 - 2 + 0.3 * X[:, 1]))
    model = ps.PiERegressor(
        loss="poisson", solver=solver, standardize=True, ridge=0, keep_history=True
    ).fit(X, y)
    assert (y.min(), y.max() > 1e6) == (0, True)
    assert_allclose(model.coef_[:2], [1 / 180, 0.3], rtol=0.01)
    assert solver == "irl1" or np.diff(model.history_["objective"]).max(initial=0) < 1e-6


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_level_with_no_counts_gives_a_finite_path_and_a_warning(container):
    X, y = generalised("poisson")
    X[:, 2] = np.arange(80) < 15
    y[:15] = 0
    with pytest.warns(UserWarning, match="'x2' marks rows that all have y = 0"):
        assert np.isfinite(ps.pie_path(container(X), y, loss="poisson").coefs).all()


@pytest.mark.parametrize(
    ("options", "y", "offset", "message"),
    [
        ({"loss": "poisson"}, [1, -2, 3], None, "row 1 has -2. Drop"),
        ({"loss": "gamma"}, [1, 2, 0], None, "row 2 has 0.*tweedie"),
        ({"loss": "poisson"}, [0, 0, 0], None, "y is 0 in all"),
        ({"loss": "poisson"}, [1, 2, 3], [0, 0, -np.inf], "row 2 has -inf.*drop the rows"),
        ({}, [1, 2, 3], [0, 0], "offset must be a number or have 3 entries"),
        ({"loss": "tweedie", "power": 2}, [1, 2, 3], None, "power must lie between"),
        ({"loss": "poisson", "power": 1.2}, [1, 2, 3], None, "power does not apply"),
        ({"delta": 1}, [1, 2, 3], None, "delta does not apply"),
    ],
)
def test_bad_input_names_the_cause(options, y, offset, message):
    with pytest.raises(ValueError, match=message):
        ps.PiERegressor(**options).fit(np.eye(3), y, offset=offset)
