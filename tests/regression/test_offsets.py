"""Offsets and exposures, in fits, predictions and searches."""

import dask.array as da
import numpy as np
import pytest
import sklearn
from helpers import classification, generalised, regression, routes_to_nested_scores
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.metrics import mean_tweedie_deviance
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge|above the empty)")


def explained(y, predicted, offset, power, weights=None):
    """The share of deviance explained, against a null model that is found by a line search."""

    def deviance(means):
        return mean_tweedie_deviance(y, means, sample_weight=weights, power=power)

    inverse_link = np.exp if power else np.asarray
    null = minimize_scalar(lambda intercept: deviance(inverse_link(offset + intercept)))
    return 1 - deviance(predicted) / null.fun


def test_exposures_set_the_empty_model_and_scale_the_predictions():
    X = np.array([[0.0], [1], [3]])
    y = [1, 2, 9]
    offset = np.log([1, 1, 4])
    model = ps.PiERegressor(1e9, loss="poisson").fit(X, y, offset=offset)
    path = ps.pie_path(X, y, loss="poisson", offset=offset)
    assert_allclose([model.intercept_, path.intercepts[0]], np.log(2))
    assert_allclose(model.predict(X[:2], offset=np.log([1, 2])), [2, 4])
    with pytest.warns(UserWarning, match="fitted with an offset"):
        assert_array_equal(model.predict(X), model.predict(X, offset=0))


@pytest.mark.parametrize("p", [12, 200])
def test_an_offset_of_least_squares_comes_off_the_target(p):
    X, y = regression(p=p)
    offset = np.linspace(-5, 5, 80)
    tuned = ps.PiERegressorCV(alphas=10, random_state=0).fit(X, y + offset, offset=offset)
    assert_allclose(
        tuned.coef_, ps.PiELassoCV(alphas=10, random_state=0).fit(X, y).coef_, atol=1e-6
    )


def test_a_logistic_offset_is_a_column_held_at_one_and_needs_two_classes():
    X, y = classification()
    full = ps.PiELogisticRegression(0, ridge=0, tol=1e-10).fit(X[:, :4], y)
    offset = X[:, 0] * full.coef_[0, 0]
    rest = clone(full).fit(X[:, 1:4], y, offset=offset)
    assert_allclose(
        rest.predict_proba(X[:, 1:4], offset=offset), full.predict_proba(X[:, :4]), atol=1e-7
    )
    with pytest.raises(ValueError, match="offset cannot take over two classes"):
        full.fit(*classification(n_classes=3), offset=offset)


@pytest.mark.parametrize("scoring", [None, "neg_mean_poisson_deviance"])
def test_cross_validation_cuts_the_offset_by_fold_under_every_scoring(scoring):
    X, y = generalised("poisson")
    offset = np.linspace(-1, 1, 80)
    options = {"alphas": [0.01], "sigmas": [1], "cv": KFold(2), "scoring": scoring}
    tuned = ps.PiERegressorCV(loss="poisson", **options).fit(X, y, offset=offset)
    means = (
        ps.PiERegressor(loss="poisson")
        .fit(X[40:], y[40:], offset=offset[40:])
        .predict(X[:40], offset=offset[:40])
    )
    assert -tuned.cv_results_["split0_test_score"][0] == pytest.approx(
        mean_tweedie_deviance(y[:40], means, power=1), 1e-5
    )


@routes_to_nested_scores
def test_an_offset_goes_through_pipelines_and_searches_by_routing():
    X, y = generalised("poisson")
    offset = np.linspace(-1, 1, 80)
    model = ps.PiERegressor(loss="poisson")
    plain = make_pipeline(StandardScaler(), model).fit(X, y, pieregressor__offset=offset)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = clone(model).set_fit_request(offset=True).set_predict_request(offset=True)
        routed.set_score_request(offset=True)
        search = GridSearchCV(make_pipeline(StandardScaler(), routed), {}, cv=2).fit(
            X, y, offset=offset
        )
        assert_allclose(
            search.best_estimator_.predict(X, offset=offset),
            plain[-1].predict(plain[0].transform(X), offset=offset),
        )
    first = clone(plain).fit(X[40:], y[40:], pieregressor__offset=offset[40:])
    expected = explained(y[:40], first.predict(X[:40], offset=offset[:40]), offset[:40], power=1)
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loss", "power"),
    [("squared_error", 0), ("huber", 0), ("poisson", 1), ("tweedie", 1.5), ("gamma", 2)],
)
def test_a_score_s_null_model_has_the_offset_and_its_best_intercept(loss, power):
    X, y = generalised(loss)
    offset = np.linspace(-2, 2, 80)
    y = y * np.exp(offset) if power else y + 3 * offset
    weights = np.arange(80) % 4  # The chunk of one row has none.
    model = ps.PiERegressor(loss=loss).fit(X, y, weights, offset=offset)
    expected = explained(y, model.predict(X, offset=offset), offset, power, weights)
    for rows in (X, da.from_array(X, ((8, 1, 0, 29, 42), -1))):
        assert model.score(rows, y, weights, offset=offset) == pytest.approx(expected, abs=1e-9)

    # Exposures in units so small that they overflow.
    model.intercept_ -= 800
    assert model.score(X, y, weights, offset=offset + 800) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "tweedie", "gamma"])
def test_an_empty_model_gets_no_credit_for_the_offset(loss):
    X, y = generalised(loss)
    offset = np.linspace(0, 3, 80)
    y = y * np.exp(offset)
    model = ps.PiERegressor(1e9, loss=loss).fit(X, y, offset=offset)
    assert model.score(X, y, offset=offset) == pytest.approx(0, abs=1e-8)


def test_each_of_several_targets_is_scored_net_of_the_offset():
    X, y = regression()
    targets = np.c_[y, y + X[:, 7]]
    offset = np.linspace(-9, 9, 80)
    expected = ps.PiERegressor().fit(X, targets).score(X, targets)
    moved = targets + offset[:, None]
    model = ps.PiERegressor().fit(X, moved, offset=offset)
    for rows in (X, da.from_array(X, (30, -1))):
        assert model.score(rows, moved, offset=offset) == pytest.approx(expected)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_a_tuner_s_scorer_has_the_fold_s_offset_in_its_null_model(loss):
    X, y = generalised(loss)
    offset = np.linspace(-1, 1, 80)
    tuned = ps.PiERegressorCV(
        loss=loss, alphas=[0.01], sigmas=[1], cv=KFold(2), scoring=lambda m, X, y: m.score(X, y)
    ).fit(X, y, offset=offset)
    plain = ps.PiERegressor(loss=loss).fit(X[40:], y[40:], offset=offset[40:])
    expected = plain.score(X[:40], y[:40], offset=offset[:40])
    assert tuned.cv_results_["split0_test_score"][0] == pytest.approx(expected, 1e-4)
