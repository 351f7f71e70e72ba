import multiprocessing
import warnings

import dask.array as da
import joblib
import numpy as np
import pytest
import sklearn
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.metrics import log_loss, make_scorer
from sklearn.model_selection import KFold, StratifiedKFold, cross_val_score

from pie_sparse import PiELassoCV, PiELogisticRegression, PiELogisticRegressionCV

FAST = {"alphas": 15, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|least populated)")


@pytest.mark.parametrize("p", [12, 150])
def test_an_empty_model_has_the_score_of_an_intercept(p):
    for tuned, dummy, scoring, (X, y) in (
        (PiELassoCV(), DummyRegressor(), "neg_mean_squared_error", regression(p=p)),
        (PiELogisticRegressionCV(**FAST), DummyClassifier(), "neg_log_loss", classification(p=p)),
    ):
        results = tuned.fit(X, y).cv_results_
        expected = cross_val_score(dummy, X, y, scoring=scoring).mean()
        assert_allclose(results["mean_test_score"][results["n_features"] == 0], expected)


def test_testing_the_same_rows_again_leaves_the_standard_error():
    X, y = regression()
    once, again = (
        PiELassoCV(cv=list(KFold(5).split(X)) * k, **FAST).fit(X, y).cv_results_ for k in (1, 10)
    )
    assert_allclose(again["sem_test_score"], once["sem_test_score"], rtol=0.11)


@pytest.mark.parametrize("lazy", [np.asarray, da.from_array])
def test_sorted_rows_warn_unless_they_are_shuffled(lazy):
    X, y = regression(200)
    X, y = lazy(X[y.argsort()]), lazy(np.sort(y))
    with pytest.warns(UserWarning, match="Set random_state"):
        ordered = PiELassoCV(**FAST).fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        PiELassoCV().fit(*map(lazy, regression(200)))
        shuffled = PiELassoCV(random_state=0).fit(X, y)
    assert (
        shuffled.cv_results_["mean_test_score"][0] > 0.8 * ordered.cv_results_["mean_test_score"][0]
    )


def test_an_order_within_the_classes_warns():
    X, y = classification(200)
    order = np.argsort(X[:, 0] * (2 * y - 1))
    with pytest.warns(UserWarning, match="seem to be ordered"):
        PiELogisticRegressionCV(**FAST).fit(X[order], y[order])


def test_random_state_shuffles_a_number_of_folds_and_a_splitter_overrides_it():
    X, y = classification()
    splitter = StratifiedKFold(4, shuffle=True, random_state=7)
    one, other = (
        PiELogisticRegressionCV(cv=cv, random_state=seed, **FAST).fit(X, y).cv_results_
        for cv, seed in ((4, 7), (splitter, 1))
    )
    assert_array_equal(one["mean_test_score"], other["mean_test_score"])


def test_a_class_missing_from_the_training_rows_warns():
    X, y = classification(90, n_classes=3)
    with pytest.warns(UserWarning, match="fold 0 lack class 0"):
        PiELogisticRegressionCV(cv=KFold(3), **FAST).fit(X[y.argsort()], np.sort(y))


def test_a_probability_score_works_on_test_rows_that_lack_a_class():
    X, y = classification()
    y[:3] = 2
    tuned = PiELogisticRegressionCV(alphas=[0.01], sigmas=[1], scoring="neg_log_loss").fit(X, y)
    for fold, (train, test) in enumerate(StratifiedKFold().split(X, y)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            shares = PiELogisticRegression().fit(X[train], y[train]).predict_proba(X[test])
        expected = -log_loss(y[test], shares, labels=[0, 1, 2])
        assert tuned.cv_results_[f"split{fold}_test_score"][0] == pytest.approx(expected, 1e-4)


def test_a_scorer_that_asks_for_other_weights_gets_none():
    def count(y, predictions, sample_weight=None):
        return float(sample_weight is not None)

    with sklearn.config_context(enable_metadata_routing=True):
        for request, expected in ((True, 1), ("other_weight", 0)):
            scorer = make_scorer(count).set_score_request(sample_weight=request)
            tuned = PiELassoCV(scoring=scorer, **FAST).fit(*regression(), np.arange(1, 81))
            assert tuned.best_score_ == expected


def test_the_results_have_a_search_s_attributes_and_the_given_concavities():
    tuned = PiELassoCV(init_strategy=["fixed"], ridge=[0.01]).fit(*regression())
    results = tuned.cv_results_
    assert set(results["concavity"]) == {0.03, 0.1, 0.33, 1, 3}
    assert tuned.best_score_ == results["mean_test_score"][tuned.best_index_]
    chosen = {"alpha": tuned.alpha_, "sigma": tuned.sigma_, "init_strategy": "fixed", "ridge": 0.01}
    assert (tuned.best_params_, tuned.init_strategy_) == (chosen, "fixed")


def test_worker_processes_take_read_only_arrays():
    X, y = regression(40, 200)
    tuned = PiELassoCV(**FAST)
    expected = tuned.fit(X, y).coef_
    with joblib.parallel_config(backend="loky", max_nbytes=1):
        assert_allclose(tuned.set_params(n_jobs=2).fit(X, y).coef_, expected, atol=1e-9)


def test_threads_see_scikit_learn_s_configuration():
    tuned = PiELassoCV(scoring=lambda *_: sklearn.get_config()["working_memory"], n_jobs=2, **FAST)
    with sklearn.config_context(working_memory=55):
        assert tuned.fit(*regression()).best_score_ == 55


def test_threads_run_without_complaint_in_a_pool_s_worker():
    with multiprocessing.get_context("spawn").Pool(
        1, warnings.simplefilter, ("error", UserWarning)
    ) as pool:
        assert pool.apply(PiELassoCV(n_jobs=2).fit, regression()).get_support()[0]
