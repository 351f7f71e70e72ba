"""What all the classifiers share: classes, their weights, and separation."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import classification, wine
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, log_expit, log_softmax
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from pie_sparse import PiELogisticRegression, PiELogisticRegressionCV, PiESVM

each = pytest.mark.parametrize(
    "model", [PiESVM(), PiESVM(loss="hinge"), PiELogisticRegression()], ids=repr
)


@each
def test_one_vs_rest_is_a_binary_fit_for_each_class_with_any_n_jobs(model):
    X, y = wine()
    together = clone(model).set_params(n_jobs=2).fit(X, y)
    alone = [clone(model).fit(X, y == label) for label in range(3)]
    assert_array_equal(together.coef_, [binary.coef_[0] for binary in alone])
    assert_allclose(
        together.decision_function(X).T, [binary.decision_function(X) for binary in alone]
    )
    assert pd.DataFrame(together.summary())["class"].unique().tolist() == [0, 1, 2]


@each
def test_class_weights_are_sample_weights(model):
    X, y = classification(90, n_classes=3)
    y = y == 0
    for class_weight in ("balanced", {True: 2}):
        weighted = clone(model).set_params(class_weight=class_weight).fit(X, y)
        assert_allclose(weighted.coef_, clone(model).fit(X, y, 1 + y).coef_, atol=1e-6)


@each
def test_a_class_left_with_no_feature_is_named(model):
    X, y = classification(300, n_classes=3)
    with pytest.warns(UserWarning, match="kept no features for class 'mid'"):
        clone(model).set_params(alpha=0.2).fit(X, np.array(["low", "mid", "top"])[y])


def test_probabilities_are_the_logistic_function_of_the_scores():
    X, y = wine()
    binary = PiELogisticRegression().fit(X, y == 0)
    multiple = PiELogisticRegression().fit(X, y)
    assert_allclose(binary.predict_proba(X)[:, 1], expit(binary.decision_function(X)))
    odds = expit(multiple.decision_function(X))
    assert_allclose(multiple.predict_proba(X), odds / odds.sum(axis=1, keepdims=True))
    logs = log_expit(multiple.decision_function(X * 1e4))
    assert_allclose(multiple.predict_log_proba(X * 1e4), log_softmax(logs, axis=1), atol=1e-9)


@each
def test_separable_classes_give_finite_coefficients(model):
    X, _ = classification()
    model = clone(model).fit(X, X[:, 0] > 0)
    assert np.abs(model.coef_).max() < 1e3
    assert model.score(X, X[:, 0] > 0) > 0.95


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_logistic_regression_says_when_there_is_no_minimum(solver):
    X, _ = classification()
    with pytest.warns(ConvergenceWarning, match="no minimum.*Set ridge"):
        model = PiELogisticRegression(ridge=0, solver=solver).fit(X, X[:, 0] > 0)
    assert np.isfinite(model.coef_).all()


@each
def test_one_class_and_continuous_targets_are_refused(model):
    X, y = classification()
    with pytest.raises(ValueError, match="only one class"):
        model.fit(X, y, sample_weight=y)
    with pytest.raises(ValueError, match="continuous"):
        model.fit(X, X[:, 0])
    with pytest.raises(ValueError, match=r"class_weight names \['a'\]"):
        clone(model).set_params(class_weight={"a": 2}).fit(X, y)


@pytest.mark.parametrize("model", [PiESVM(), PiELogisticRegressionCV()], ids=repr)
def test_shares_and_pairs_of_counts_are_pointed_to_weights(model):
    X = np.eye(4)
    counts = np.array([[0, 5], [2, 3], [4, 4], [6, 0]])
    shares = counts[:, 0] / counts.sum(axis=1)
    for y in (shares, shares.astype(object), counts, pd.DataFrame(counts), counts.tolist()):
        with pytest.raises(ValueError, match="successes out of trials.*sample_weight"):
            model.fit(X, y)
    for y in (shares, counts):
        with pytest.raises(ValueError, match="successes out of trials.*sample_weight"):
            PiESVM().fit(da.from_array(X, 2), y)


def test_each_row_twice_with_weights_is_the_binomial_fit():
    X = np.array([[0.0], [1.0]])
    model = PiELogisticRegression(0, ridge=0, tol=1e-10)
    model.fit(np.vstack([X, X]), [1, 1, 0, 0], np.r_[[2, 9], [8, 3]])
    assert_allclose(model.predict_proba(X)[:, 1], [2 / 10, 9 / 12])
