"""The multinomial loss, against glmnet and scikit-learn."""

import dask.array as da
import numpy as np
import pytest
from helpers import classification, real_data, reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score

import pie_sparse as ps

BIG = 1e12
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(kept no features|grid's edge|above the empty|seem to be ordered)"
)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    "container",
    [np.asarray, sparse.csr_array, lambda X: da.from_array(X, (40, -1))],
    ids=["dense", "sparse", "dask"],
)
def test_a_huge_sigma_matches_glmnet_s_multinomial(shared, container):
    frame, y = real_data("srbct")
    fits = reference("multinomial")
    X, y = frame[fits["columns"]][y != 2].to_numpy(), y[y != 2].to_numpy()
    options = {
        "multi_class": "multinomial",
        "shared_support": shared,
        "standardize": True,
        "ridge": 0,
        "tol": 1e-10,
    }
    for fit in fits["grouped" if shared else "ungrouped"]:
        model = ps.PiELogisticRegression(
            fit["lambda"] * BIG / 3 ** (shared / 2), BIG, **options
        ).fit(container(X), y)
        assert_allclose(
            np.c_[model.coef_, model.intercept_].T, [*fit["coef"], fit["intercept"]], atol=1e-6
        )
        assert_allclose(model.predict_proba(X[:3]), fit["probabilities"], atol=1e-6)


def test_the_multinomial_is_scikit_learn_s_and_is_tuned_by_its_own_log_loss():
    X, y = classification(120, n_classes=4)
    model = ps.PiELogisticRegression(0, multi_class="multinomial", ridge=0.01, tol=1e-10).fit(X, y)
    peer = LogisticRegression(C=1 / 1.2, tol=1e-12, max_iter=10**4).fit(X, y)
    assert_allclose(model.predict_proba(X), peer.predict_proba(X), atol=1e-5)
    tuned = ps.PiELogisticRegressionCV(alphas=[0.01], sigmas=[1], multi_class="multinomial").fit(
        X, y
    )
    assert tuned.best_score_ == pytest.approx(
        cross_val_score(tuned.best_estimator_, X, y, scoring="neg_log_loss").mean(), 1e-5
    )
    pair = [
        ps.PiELogisticRegression(multi_class=way).fit(X, y > 1).predict_proba(X)
        for way in ("ovr", "multinomial")
    ]
    assert_array_equal(*pair)


@pytest.mark.parametrize("seed", range(4))
def test_no_shift_across_the_classes_lowers_a_multinomial_fit(seed):
    X, y = classification(100, 20, seed, n_classes=4)
    W = ps.PiELogisticRegression(0.005, 0.1, multi_class="multinomial").fit(X, y).coef_
    costs = [
        (ps.pie_penalty(W - row, 0.005, 0.1) + 0.5e-4 * (W - row) ** 2).sum(axis=0)
        for row in (0, *W)
    ]
    assert (np.min(costs, axis=0) > costs[0] - 1e-8).all()
