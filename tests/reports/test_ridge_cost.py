"""A default ridge warns if it costs much, and the ridge that it names does better."""

import re

import dask.array as da
import numpy as np
import pytest
from helpers import classification, generalised, real_data, survival_target
from numpy.testing import assert_allclose
from sklearn.metrics import log_loss

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error:.*default ridge", "ignore:.*grid's edge")


def advised_ridge(model, X, y):
    with pytest.warns(UserWarning, match="default ridge") as caught:
        model.fit(X, y)
    (found,) = filter(None, (re.search(r"Set ridge=(\S+),", str(each.message)) for each in caught))
    return float(found[1])


@pytest.mark.parametrize(
    "model",
    [
        ps.PiELogisticRegression(0.1, relative=True),
        ps.PiELogisticRegression(0.1, relative=True, multi_class="multinomial"),
        ps.PiELogisticRegressionCV(alphas=10, concavities=[0.1], cv=3, random_state=0),
    ],
    ids=["one-vs-rest", "multinomial", "tuned"],
)
def test_on_small_columns_the_advised_ridge_predicts_better(model):
    X, y = classification(600, n_classes=3)
    train, test = np.split(0.01 * X, 2)
    ridge = advised_ridge(model, train, y[:300])
    before = log_loss(y[300:], model.predict_proba(test))
    model.set_params(ridge=ridge).fit(train, y[:300])
    assert log_loss(y[300:], model.predict_proba(test)) < before - 0.1


def test_a_ridge_that_the_user_chose_is_not_questioned():
    X, y = classification()
    ps.PiELogisticRegression(0.1, relative=True, ridge=1e-3).fit(0.01 * X, y)
    ps.PiELogisticRegressionCV(alphas=5, concavities=[1], ridge=[1e-4]).fit(0.01 * X, y)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_on_huge_counts_the_advised_ridge_recovers_the_truth(is_lazy):
    rng = np.random.default_rng(3)
    X = rng.standard_normal((150, 4))
    truth = [6, -3, 2, 0]
    y = rng.poisson(np.exp(X @ truth))
    X, y = (da.from_array(each) if is_lazy else each for each in (X, y))
    model = ps.PiERegressor(loss="poisson")
    ridge = advised_ridge(model, X, y)
    assert_allclose(model.set_params(ridge=ridge).fit(X, y).coef_, truth, atol=0.02)


def test_ordinary_fits_are_silent():
    for loss in ("poisson", "tweedie"):
        X, y = generalised(loss)
        ps.PiERegressor(loss=loss).fit(X, 1000 * y)
    ps.PiECox().fit(*generalised("cox"))


@pytest.mark.parametrize("name", ["colon", "srbct", "sonar", "dlbcl"])
def test_a_ridge_that_holds_back_a_separable_model_is_silent(name):
    X, y = real_data(name)
    if name == "dlbcl":
        y = survival_target(X.pop("event"), y)
    (ps.PiECox if name == "dlbcl" else ps.PiELogisticRegression)(standardize=True).fit(X, y)


@pytest.mark.filterwarnings("ignore:.*kept no")
def test_a_rare_exposure_s_odds_ratio_is_not_shrunk_in_silence():
    # The table's four cells, whose odds ratio is 8.
    X, y = np.array([[0.0, 0], [0, 0], [1, 0], [1, 0]]), [0, 1, 0, 1]
    counts = [50_000, 100, 500, 8]
    model = ps.PiELogisticRegression(penalty_factor=[0, 1])
    with pytest.warns(UserWarning, match="default ridge.* off the coefficient of 'x0'") as caught:
        assert np.exp(model.fit(X, y, counts).coef_[0, 0]) < 4
    (advised,) = re.findall(r"Set ridge=(\S+)", " ".join(str(each.message) for each in caught))
    model.set_params(ridge=float(advised)).fit(X, y, counts)
    assert np.exp(model.coef_[0, 0]) == pytest.approx(8, 0.01)
