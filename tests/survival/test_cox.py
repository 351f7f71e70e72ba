"""Cox fits, their survival curves and their concordance."""

import itertools

import numpy as np
import pytest
from helpers import encoded, generalised, real_data, reference, survival_target
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

import pie_sparse as ps

BIG = 1e12
pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|grid's edge)")


def fit_like_r(case, slope):
    frame, times = real_data(case["data"])
    weights = 0.5 + 0.5 * (np.arange(len(frame)) % 4) if case["weighted"] else None
    model = ps.PiECox(slope * BIG, BIG, ties=case["ties"], ridge=0, standardize=True, tol=1e-10)
    strata = frame.celltype if case["stratified"] else None
    return model.fit(
        encoded(frame, case["columns"]), survival_target(frame.event, times), weights, strata=strata
    )


@pytest.mark.parametrize("number", range(8))
def test_the_unpenalised_fit_and_its_baseline_match_r(number):
    fits = reference("cox")
    case = fits["unpenalised"][number]
    model = fit_like_r(case, 0)
    assert_allclose(model.coef_, case["coef"], atol=1e-6)
    for stratum, expected in case["baseline_survival"][case["ties"]].items():
        strata = [stratum] if case["stratified"] else None
        curve = model.predict_survival_function(0 * model.coef_[None], fits["times"], strata=strata)
        assert_allclose(curve[0], expected, atol=1e-6)


@pytest.mark.parametrize("number", range(9))
def test_a_huge_sigma_matches_glmnet(number):
    case = reference("cox")["lasso"][number]
    for fit in case["fits"]:
        model = fit_like_r(case, fit["lambda"])
        assert_allclose(model.coef_, fit["coef"], atol=1e-6)
        assert model.objective_ == pytest.approx(fit["objective"], rel=1e-9)


@pytest.mark.parametrize(("ties", "expected"), [("breslow", 3 * np.log(4)), ("efron", np.log(24))])
def test_tied_times_have_the_textbook_likelihood(ties, expected):
    y = survival_target([1, 1, 1, 1, 1], [1, 1, 1, 2, 1])
    model = ps.PiECox(1e9, ties=ties).fit(np.eye(5), y, [1, 1, 1, 1, 0])
    assert 4 * model.objective_ == pytest.approx(expected)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_only_the_order_of_the_times_within_a_stratum_matters(ties):
    X, y = generalised("cox", 80, 30)
    strata = np.arange(80) % 2
    model = ps.PiECox(0.02, 0.3, ties=ties).fit(X, y, strata=strata)
    later = survival_target(y.event, y.time + 1 + 7 * strata)
    assert y.time.min() == 0
    assert_allclose(
        clone(model).fit(X[::-1], later[::-1], strata=strata[::-1]).coef_, model.coef_, atol=1e-4
    )
    moved = clone(model).fit(sparse.csr_array(X + 1000), y, strata=strata)
    curves = [
        m.predict_survival_function(Z, [0.2, 1], strata=strata)
        for m, Z in ((model, X), (moved, X + 1000))
    ]
    assert_allclose(*curves, atol=1e-4)


def test_concordance_is_that_of_all_pairs():
    X, y = generalised("cox")
    rng = np.random.default_rng(0)
    weights = rng.integers(0, 3, 80)
    strata = rng.integers(2, size=80)
    model = ps.PiECox(0.1).fit(X.round(), y)
    risks = model.predict(X.round())
    totals = np.zeros(2)
    for i, j in itertools.product(range(80), repeat=2):
        outlives = y.time[j] > y.time[i] or (y.time[j] == y.time[i] and not y.event[j])
        if y.event[i] and outlives and strata[i] == strata[j]:
            totals += (
                weights[i]
                * weights[j]
                * np.array([0.5 + 0.5 * np.sign(round(risks[i] - risks[j], 9)), 1])
            )
    assert model.score(X.round(), y, weights, strata=strata) == pytest.approx(totals[0] / totals[1])


def test_curves_need_the_strata_of_the_fit():
    X, y = generalised("cox")
    model = ps.PiECox().fit(X, y, strata=["a", "b"] * 40)
    with pytest.raises(ValueError, match="Give strata"):
        model.predict_survival_function(X, [1])
    with pytest.raises(ValueError, match="strata has 'c'"):
        model.predict_survival_function(X[:1], [1], strata=["c"])


def test_a_column_that_orders_the_times_gives_a_finite_path_and_a_warning():
    X, y = generalised("cox")
    with pytest.warns(UserWarning, match="'x0' orders the events perfectly"):
        path = ps.pie_path(X, survival_target(y.event, 10 - X[:, 0]), loss="cox", alphas=30)
    assert np.isfinite(path.coefs).all()


@pytest.mark.parametrize("options", [{}, {"solver": "pg"}, {"solver": "irl1"}], ids=str)
def test_path_points_are_lone_fits(options):
    X, y = generalised("cox", 80, 150)
    path = ps.pie_path(X, y, loss="cox", alphas=30, concavity=3, ridge=None, **options)
    for alpha, sigma, value in zip(path.alphas, path.sigmas, path.objectives, strict=True):
        assert ps.PiECox(alpha, sigma, **options).fit(X, y).objective_ == pytest.approx(value, 1e-6)


def test_reports_need_the_strata_of_the_fit():
    X, y = generalised("cox")
    model = ps.PiECox(0.05).fit(X, y, strata=X[:, 5] > 0)
    for report in (ps.feature_report, ps.deviation_table):
        with pytest.raises(ValueError, match="Give strata here if, and only if"):
            report(model, X, y)
