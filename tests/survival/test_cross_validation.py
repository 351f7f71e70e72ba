"""How PiECoxCV divides and scores the rows."""

import warnings

import numpy as np
import pytest
import sklearn
from helpers import generalised, survival_target
from sklearn.model_selection import GridSearchCV, KFold

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(kept no features|grid's edge)", "error:.*was fitted with"
)


def test_three_events_are_spread_over_five_folds():
    X, y = generalised("cox", 60)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The least populated")
        tuned = ps.PiECoxCV(alphas=10).fit(X, survival_target(np.arange(60) < 3, y.time))
    assert np.isfinite(tuned.cv_results_["mean_test_score"]).all()


def test_a_fold_s_score_is_what_its_rows_add_to_the_likelihood():
    X, y = generalised("cox")
    y = survival_target(y.event, y.time + 1e-6 * np.arange(80))
    z = ps.PiECox().fit(X[40:], y[40:]).predict(X)

    def likelihood(rows):
        return sum(
            z[i] - np.log(np.exp(z[rows][y.time[rows] >= y.time[i]]).sum())
            for i in rows
            if y.event[i]
        )

    tuned = ps.PiECoxCV(alphas=[0.01], sigmas=[1], cv=KFold(2)).fit(X, y)
    expected = (likelihood(np.arange(80)) - likelihood(np.arange(40, 80))) / 40
    assert tuned.cv_results_["split0_test_score"][0] == pytest.approx(expected, 1e-5)


def test_a_scorer_gets_the_fold_s_strata_offset_and_baseline():
    X, y = generalised("cox")
    by_row = {"strata": np.arange(80) % 2, "offset": np.linspace(0, 2, 80)}

    def scorer(model, X, y, **given):
        return (
            model.score(X, y, **given) + model.predict_survival_function(X, [0.5], **given).mean()
        )

    tuned = ps.PiECoxCV(alphas=[0.01], sigmas=[1], cv=KFold(2), scoring=scorer).fit(X, y, **by_row)
    train, test = (
        {name: values[rows] for name, values in by_row.items()}
        for rows in (slice(40, 80), slice(40))
    )
    expected = scorer(ps.PiECox().fit(X[40:], y[40:], **train), X[:40], y[:40], **test)
    assert tuned.cv_results_["split0_test_score"][0] == pytest.approx(expected, 1e-5)


def two_hospitals():
    """The hospital whose patients have the higher risks also has far later events."""
    rng = np.random.default_rng(0)
    hospital = np.arange(120) % 2
    X = rng.standard_normal((120, 2)) + np.outer(hospital, [4, 0])
    times = rng.exponential(np.exp(9 * hospital - X[:, 0]))
    return X, survival_target(rng.random(120) < 0.8, times), hospital


@pytest.mark.parametrize(
    "model", [ps.PiECox(), ps.PiECoxCV(alphas=5, cv=2), ps.ByVariable(ps.PiECox())], ids=str
)
def test_a_score_names_forgotten_strata_unless_told_to_pool_them(model):
    X, y, hospital = two_hospitals()
    model.fit(X, y, strata=hospital)
    with pytest.warns(UserWarning, match="fitted with strata.*set_score_request"):
        pooled = model.score(X, y)
    assert pooled == model.score(X, y, strata=0 * hospital) < 0.5
    assert model.score(X, y, strata=hospital) > 0.65
    model.fit(X, y, strata=0 * hospital).score(X, y)


def test_a_grid_search_scores_within_the_strata_by_routing_and_else_warns():
    X, y, hospital = two_hospitals()
    grid = {"alpha": [10, 0.01]}
    with pytest.warns(UserWarning, match="fitted with strata"):
        GridSearchCV(ps.PiECox(), grid, cv=2).fit(X, y, strata=hospital)
    with sklearn.config_context(enable_metadata_routing=True):
        model = ps.PiECox().set_fit_request(strata=True).set_score_request(strata=True)
        search = GridSearchCV(model, grid, cv=2).fit(X, y, strata=hospital)
    assert search.best_params_ == {"alpha": 0.01}
    first = ps.PiECox().fit(X[60:], y[60:], strata=hospital[60:])
    expected = first.score(X[:60], y[:60], strata=hospital[:60])
    assert search.cv_results_["split0_test_score"].tolist() == pytest.approx([0.5, expected])
