"""Offsets in the hundreds: constant ones, and exposures that lack their logarithm."""

import dask.array as da
import numpy as np
import pytest
from helpers import classification, generalised
from numpy.testing import assert_allclose
from sklearn.base import clone

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error:.*offset")
CASES = {
    "logistic": (ps.PiELogisticRegression(), classification(p=8)),
    "cox": (ps.PiECox(), generalised("cox", p=8)),
    **{
        loss: (ps.PiERegressor(loss=loss), generalised(loss, p=8))
        for loss in ("poisson", "gamma", "tweedie", "huber")
    },
}
SMALL = np.linspace(-0.5, 0.5, 80)


@pytest.mark.parametrize("shift", [750.0, -750.0])
@pytest.mark.parametrize(
    ("loss", "is_lazy"), [*((loss, False) for loss in CASES), ("tweedie", True), ("logistic", True)]
)
def test_a_constant_in_the_offset_comes_off_the_intercept(loss, is_lazy, shift):
    model, (X, y) = CASES[loss]
    expected = clone(model).fit(X, y, offset=SMALL)
    given = (X, y, SMALL + shift)
    X, y, offset = (da.from_array(each, 40) if is_lazy else each for each in given)
    shifted = clone(model).fit(X, y, offset=offset)
    assert_allclose(shifted.coef_, expected.coef_, atol=1e-4)
    if loss != "cox":
        assert_allclose(shifted.intercept_ + shift, expected.intercept_, atol=1e-4)


def test_a_constant_offset_changes_no_score_of_cross_validation():
    model = ps.PiERegressorCV(loss="poisson", alphas=5, concavities=[1], cv=3, random_state=0)
    scores = [
        model.fit(*CASES["poisson"][1], offset=offset).cv_results_["mean_test_score"]
        for offset in (0, 750)
    ]
    assert_allclose(*scores, rtol=1e-6)


@pytest.mark.parametrize("loss", ["poisson", "gamma", "tweedie", "logistic", "cox"])
def test_an_exposure_in_days_is_noticed_and_its_logarithm_passes(loss):
    model, (X, y) = CASES[loss]
    days = np.linspace(1, 365, 80)
    clone(model).fit(X, y, offset=np.log(days))
    with pytest.raises((UserWarning, ValueError), match=r"offset.*For an exposure"):
        clone(model).fit(X, y, offset=days)


def test_a_wide_offset_that_suits_the_counts_is_silent():
    X, _ = CASES["poisson"][1]
    offset = np.linspace(-8, 8, 80)
    y = np.random.default_rng(0).poisson(np.exp(offset + 0.3 * X[:, 0]))
    model = ps.PiERegressor(loss="poisson").fit(X, y, offset=offset)
    assert model.coef_[0] == pytest.approx(0.3, abs=0.03)


def test_a_huge_offset_with_no_intercept_to_absorb_it_is_refused():
    with pytest.raises(ValueError, match=r"offset reaches about -750.*fit_intercept=True"):
        ps.PiERegressor(loss="poisson", fit_intercept=False).fit(*CASES["poisson"][1], offset=-750)
