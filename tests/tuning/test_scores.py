"""Cross-validated scores are those of plain fits on the same folds."""

import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.metrics import get_scorer, log_loss, make_scorer, mean_absolute_error
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    ShuffleSplit,
    StratifiedKFold,
    TimeSeriesSplit,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pie_sparse import (
    PiELasso,
    PiELassoCV,
    PiELogisticRegression,
    PiELogisticRegressionCV,
    PiESVMCV,
)

GRID = {"alphas": [0.03, 0.01], "sigmas": [0.1, 1.0]}
FAST = {"alphas": 15, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features|least populated)")


def assert_scores_match_grid_search(tuned, X, y, scoring, **fit_options):
    tuned.fit(X, y, **fit_options)
    grid = [
        {name: [value] for name, value in params.items()} for params in tuned.cv_results_["params"]
    ]
    search = GridSearchCV(tuned.best_estimator_, grid, cv=tuned.cv, scoring=scoring).fit(
        X, y, **fit_options
    )
    for key in ("split1_test_score", "mean_test_score", "std_test_score"):
        assert_allclose(tuned.cv_results_[key], search.cv_results_[key], atol=1e-4)
    assert tuned.cv_results_["mean_test_score"][tuned.best_index_] == pytest.approx(
        search.best_score_, abs=1e-4
    )


@pytest.mark.parametrize("p", [12, 150])
@pytest.mark.parametrize("cv", [4, ShuffleSplit(3, random_state=0), TimeSeriesSplit(2)], ids=repr)
@pytest.mark.parametrize("scoring", [None, "r2"])
def test_regression_scores_are_those_of_grid_search(p, cv, scoring):
    X, y = regression(p=p)
    tuned = PiELassoCV(
        cv=cv,
        scoring=scoring,
        standardize=True,
        ridge=[0, 0.1],
        init_strategy=["adaptive", "fixed"],
        **GRID,
    )
    assert_scores_match_grid_search(
        tuned, X * np.arange(1, p + 1), y, scoring or "neg_mean_squared_error"
    )
    frame = pd.DataFrame(tuned.cv_results_)
    assert len(frame.groupby(["param_ridge", "param_init_strategy"])) == 4
    assert not frame.n_deviations[frame.param_init_strategy == "adaptive"].any()


@pytest.mark.parametrize(
    ("tuned", "scoring", "n_classes"),
    [
        (PiELogisticRegressionCV(**GRID), "neg_log_loss", 2),
        (PiELogisticRegressionCV(scoring="neg_log_loss", **GRID), "neg_log_loss", 3),
        (PiESVMCV(scoring="roc_auc", class_weight="balanced", **GRID), "roc_auc", 2),
        (PiESVMCV(scoring="accuracy", loss="hinge", cv=3, **GRID), "accuracy", 3),
    ],
)
def test_classification_scores_are_those_of_grid_search(tuned, scoring, n_classes):
    X, y = classification(83, n_classes=n_classes)
    assert_scores_match_grid_search(tuned, X, np.array(["a", "b", "c"])[y], scoring)


def test_groups_reach_the_splitter_also_by_metadata_routing():
    X, y = regression()
    groups = np.arange(80) % 7
    weights = np.arange(80) % 3
    tuned = PiELassoCV(cv=GroupKFold(3), **GRID)
    assert_scores_match_grid_search(tuned, X, y, "neg_mean_squared_error", groups=groups)
    expected = tuned.fit(X, y, weights, groups).cv_results_["mean_test_score"]
    by_number = PiELassoCV(cv=3, **GRID).fit(X, y, weights, groups)
    assert_array_equal(by_number.cv_results_["mean_test_score"], expected)
    with sklearn.config_context(enable_metadata_routing=True):
        scaler = StandardScaler(with_mean=False, with_std=False).set_fit_request(
            sample_weight=False
        )
        pipeline = make_pipeline(scaler, clone(tuned).set_fit_request(sample_weight=True))
        pipeline.fit(X, y, groups=groups, sample_weight=weights)
    assert_allclose(pipeline[-1].cv_results_["mean_test_score"], expected)


def test_sample_weights_reach_the_scorer():
    X, y = regression()
    weights = np.arange(80) % 3
    train, test = next(KFold(2).split(X))
    tuned = PiELassoCV(alphas=[0.1], sigmas=[1], cv=2, scoring="neg_mean_absolute_error")
    predictions = PiELasso().fit(X[train], y[train], weights[train]).predict(X[test])
    expected = mean_absolute_error(y[test], predictions, sample_weight=weights[test])
    assert tuned.fit(X, y, weights).cv_results_["split0_test_score"][0] == pytest.approx(-expected)
    with pytest.raises(ValueError, match="scoring must accept sample_weight"):
        tuned.set_params(scoring=lambda model, X, y: 0.0).fit(X, y, weights)


def test_a_scorer_can_decline_the_weights_by_metadata_routing():
    X, y = regression()
    weights = 1 + np.arange(80) % 3
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_max_error").set_score_request(sample_weight=False)
        tuned = PiELassoCV(alphas=[0.1], sigmas=[1], cv=2, scoring=scorer).fit(X, y, weights)
    errors = PiELasso(0.1, 1).fit(X[40:], y[40:], weights[40:]).predict(X[:40]) - y[:40]
    assert -tuned.cv_results_["split0_test_score"][0] == pytest.approx(np.abs(errors).max(), 1e-5)


def test_local_search_reaches_the_folds_and_the_final_model():
    X, y = regression(50, 80, correlation=0.9, noise=1.0)
    grid = {"alphas": [0.03, 0.01], "sigmas": [0.03], "cv": 3}
    tuned = PiELassoCV(local_search=True, **grid)
    plain = PiELassoCV(**grid).fit(X, y)
    assert_scores_match_grid_search(tuned, X, y, "neg_mean_squared_error")
    assert tuned.best_estimator_.local_search
    assert (tuned.cv_results_["mean_test_score"] != plain.cv_results_["mean_test_score"]).any()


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
