"""Survival curves, as step functions and at given times."""

import tracemalloc

import numpy as np
import pytest
from helpers import generalised, survival_target
from numpy.testing import assert_allclose, assert_array_equal

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*grid's edge")


def breslow(y, risks, risk, time):
    """Breslow's estimate of survival at one time, for a row with this log relative risk."""
    event_times = y.time[y.event & (y.time <= time)]
    hazard = sum(1 / np.exp(risks[y.time >= each]).sum() for each in event_times)
    return np.exp(-hazard * np.exp(risk))


@pytest.mark.parametrize("model", [ps.PiECox(), ps.PiECoxCV(alphas=5, cv=2)], ids=str)
@pytest.mark.parametrize("n_strata", [1, 3, 40])
def test_both_forms_of_curve_are_breslow_s_within_each_stratum(model, n_strata):
    X, y = generalised("cox")
    strata = np.random.default_rng(0).permutation(80) % n_strata
    y = survival_target(y.event & (strata != 1), y.time + 0.1)  # One stratum has no events.
    by_row = {"strata": strata, "offset": np.linspace(0, 1, 80)}
    risks = model.fit(X, y, **by_row).predict(X, offset=by_row["offset"])
    rows = [np.argmax(strata == 1), *range(79, 0, -6)]
    by_row = {name: values[rows] for name, values in by_row.items()}
    times = [0, 99, 0.1, 0.65]
    functions = model.predict_survival_function(X[rows], **by_row)
    table = model.predict_survival_function(X[rows], times, **by_row)
    assert functions.shape == (len(rows),)
    for row, function, values in zip(rows, functions, table, strict=True):
        own = strata == strata[row]
        steps = np.unique(y.time[own & y.event]).tolist() or [0]
        expected = [breslow(y[own], risks[own], risks[row], time) for time in times + steps]
        assert_allclose(np.r_[values, function.y], expected)
        assert_array_equal(function.x, steps)
        assert function.domain == (0, steps[-1])
        assert_allclose(function(times), values)
        assert isinstance(function(0.65), float)


def test_a_step_function_refuses_a_missing_time():
    X, y = generalised("cox")
    (function,) = ps.PiECox().fit(X, y).predict_survival_function(X[:1])
    with pytest.raises(ValueError, match="times must be.*without NaN"):
        function([1, np.nan])


def test_step_functions_need_memory_of_the_order_of_their_rows():
    X, y = generalised("cox", 2000)
    model = ps.PiECox().fit(X, survival_target(y.event, y.time + 1e-6 * np.arange(2000)))
    tracemalloc.start()
    model.predict_survival_function(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(X)


def test_scikit_survival_gets_its_own_curves_and_brier_score():
    peers = pytest.importorskip("sksurv.linear_model")
    metrics = pytest.importorskip("sksurv.metrics")
    X, y = generalised("cox")
    X = X[:, :4]
    y = np.asarray(survival_target(y.event, y.time + 0.1))
    times = [0.2, 0.5, 1.0]
    ours, theirs = (
        metrics.as_integrated_brier_score_scorer(model, times).fit(X, y)
        for model in (ps.PiECox(0, ridge=0, tol=1e-10), peers.CoxPHSurvivalAnalysis())
    )
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y))
    curve, expected = (model.predict_survival_function(X)[0] for model in (ours, theirs))
    assert_allclose(curve.y, expected(curve.x), atol=1e-6)
