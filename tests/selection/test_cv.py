import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import get_scorer, mean_absolute_error
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pie_sparse import PiELasso, PiELassoCV, PiELogisticRegressionCV, PiESVMCV

GRID = {"alphas": [0.03, 0.01], "sigmas": [0.1, 1.0]}
FAST = {"alphas": 20, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features)")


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
    groups, weights = np.arange(80) % 7, np.arange(80) % 3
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
    weights, (train, test) = np.arange(80) % 3, next(KFold(2).split(X))
    tuned = PiELassoCV(alphas=[0.1], sigmas=[1], cv=2, scoring="neg_mean_absolute_error")
    predictions = PiELasso().fit(X[train], y[train], weights[train]).predict(X[test])
    expected = mean_absolute_error(y[test], predictions, sample_weight=weights[test])
    assert tuned.fit(X, y, weights).cv_results_["split0_test_score"][0] == pytest.approx(-expected)
    with pytest.raises(ValueError, match="scoring must accept sample_weight"):
        tuned.set_params(scoring=lambda model, X, y: 0.0).fit(X, y, weights)


@pytest.mark.parametrize("p", [12, 150])
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_units_and_n_jobs_change_no_selection(p, rule):
    X, y = regression(p=p, correlation=0.8, noise=1.5)
    tuned = PiELassoCV(rule=rule, **FAST).fit(X, y)
    for x_unit, y_unit in ((1, 1e-6), (1e5, 1), (1e-4, 1e7)):
        other = clone(tuned).fit(X * x_unit, y * y_unit)
        assert other.best_index_ == tuned.best_index_
        assert_allclose(other.coef_ * x_unit / y_unit, tuned.coef_, atol=1e-5)
    threaded = clone(tuned).set_params(n_jobs=2).fit(X, y)
    assert_array_equal(
        threaded.cv_results_["mean_test_score"], tuned.cv_results_["mean_test_score"]
    )


@pytest.mark.parametrize("kind", [PiELassoCV, PiESVMCV, PiELogisticRegressionCV])
def test_the_final_model_is_the_plain_estimator_at_the_choice(kind):
    X, y = (regression if kind is PiELassoCV else classification)(80, 100)
    X = pd.DataFrame(X).add_prefix("gene")
    tuned = kind(**FAST).fit(X, y)
    best = tuned.best_estimator_
    assert (best.alpha, best.sigma) == (tuned.alpha_, tuned.sigma_)
    assert_allclose(clone(best).fit(X, y).coef_, tuned.coef_, atol=1e-4)
    assert_array_equal(best.predict(X), tuned.predict(X))


def test_one_standard_error_rule_takes_the_sparsest_model_that_is_close_enough():
    X, y = regression(100, 200, correlation=0.5, noise=1.0)
    tuned = PiELassoCV(rule="1se").fit(X, y)
    results = pd.DataFrame(tuned.cv_results_)
    best = results.loc[results.mean_test_score.idxmax()]
    close = results[results.mean_test_score >= best.mean_test_score - best.sem_test_score]
    assert tuned.get_support().sum() == close.n_features.min()
    assert tuned.get_support(indices=True).tolist() == [0, 3, 6]
    summary, at_peak = tuned.summary(), results.n_features[results.smoothed_test_score.idxmax()]
    assert summary.more["rules"]["n_features"].tolist()[:2] == [at_peak, 3]
    by_size = results.groupby("n_features").mean_test_score.max()
    assert_allclose(summary.more["sizes"]["tuning_score"], by_size, rtol=1e-5)
    assert "tuning score" in str(summary)


def test_ties_go_to_the_sparser_model():
    tuned = PiELassoCV(scoring=lambda model, X, y: float(model.coef_.any())).fit(*regression())
    sizes = tuned.cv_results_["n_features"][tuned.cv_results_["mean_test_score"] == 1]
    assert tuned.get_support().sum() == sizes.min() < sizes.max()


@pytest.mark.parametrize("limit", [0, 2, 4])
def test_max_features_holds_for_the_union_over_classes(limit):
    X, y = classification(120, 30, n_classes=3)
    size = PiESVMCV(max_features=limit, **FAST).fit(X, y).get_support().sum()
    assert limit // 2 <= size <= limit


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"eps": 0.5}, "Lower eps"),
        ({"alphas": [0.5, 1], "sigmas": [1]}, "Add lower alphas"),
        ({"alphas": [1e-4, 1e-3], "sigmas": [1]}, "Add higher alphas"),
        ({"concavities": [1e-4, 1e-3, 0.03], "alphas": 30}, "highest concavity"),
    ],
)
def test_a_choice_on_the_edge_warns(grid, message):
    with pytest.warns(UserWarning, match=message):
        PiELassoCV(**grid).fit(*regression(60, 100))


def test_a_dense_truth_at_the_end_of_the_grid_does_not_warn():
    X, y = regression(500, 8)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert PiELassoCV().fit(X, y + X.sum(axis=1)).get_support().all()


def test_workers_that_do_not_converge_give_one_warning_and_verbose_a_bar(capsys):
    with pytest.warns(ConvergenceWarning) as caught:
        PiELassoCV(max_iter=1, n_jobs=2, verbose=1, **FAST).fit(*regression(50, 200))
    assert sum(warning.category is ConvergenceWarning for warning in caught) == 1
    assert "6/6" in capsys.readouterr().err


def test_a_backend_that_returns_all_results_at_once_gives_the_same_scores_and_a_bar(capsys):
    X, y = regression()
    expected = PiELassoCV(**FAST).fit(X, y).cv_results_["mean_test_score"]

    class AllAtOnce(joblib.parallel.ThreadingBackend):  # Like "multiprocessing", without its fork.
        supports_return_generator = False

    with joblib.parallel_config(backend=AllAtOnce(nesting_level=0)):
        tuned = PiELassoCV(n_jobs=2, verbose=1, **FAST).fit(X, y)
    assert_allclose(tuned.cv_results_["mean_test_score"], expected)
    assert "6/6" in capsys.readouterr().err


def test_unusable_folds_are_named_and_a_rare_class_works():
    X, y = classification()
    with pytest.raises(ValueError, match="test rows of fold 0 all have zero sample_weight"):
        PiELassoCV(cv=4).fit(X, y, np.arange(80) >= 20)
    with pytest.raises(ValueError, match="fold 0 hold only class 1"):
        PiESVMCV(cv=KFold(2)).fit(X, np.sort(y))
    y[0] = 2
    for kind in (PiESVMCV, PiELogisticRegressionCV):
        with pytest.warns(UserWarning, match="least populated class"):
            assert kind(**FAST).fit(X, y).score(X, y) > 0.7


def test_one_dominant_feature_does_not_hide_the_others():
    X, y = regression(100, 300, noise=0.1)
    y = y + 5000 * X[:, 0]
    assert PiELassoCV(eps=1e-7, rule="1se").fit(X, y).get_support()[[0, 3, 6]].all()
    with pytest.warns(UserWarning, match="Lower eps"):
        PiELassoCV().fit(X, y - 4000 * X[:, 0])


def test_it_warns_if_max_features_leaves_only_the_empty_model():
    with pytest.warns(UserWarning, match="Only the empty model"):
        PiELassoCV(alphas=3, max_features=1).fit(*regression())


def test_a_scorer_can_decline_the_weights_by_metadata_routing():
    X, y = regression()
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_max_error").set_score_request(sample_weight=False)
        assert PiELassoCV(scoring=scorer, **GRID).fit(X, y, 1 + np.arange(80) % 3).score(X, y) > 0.9


def test_large_models_are_fitted_while_they_help_and_not_far_beyond():
    X, y = regression(600, 250, noise=3.0)
    assert PiELassoCV(**FAST).fit(X, y).cv_results_["n_features"].max() < 200
    assert PiELassoCV(**FAST).fit(X, X.sum(axis=1)).get_support().all()


def test_scores_from_later_stages_are_those_of_lone_fits():
    X, y = regression(240, 400, noise=1.0)
    y = y + 0.3 * X[:, 200:].sum(axis=1)
    results = pd.DataFrame(
        PiELassoCV(alphas=30, concavities=[0.1], cv=3, tol=1e-7).fit(X, y).cv_results_
    )
    last, (train, test) = results.iloc[-1], next(KFold(3).split(X))
    assert results.n_features.iloc[-2] > 64
    predictions = PiELasso(**last.params).fit(X[train], y[train]).predict(X[test])
    assert -last.split0_test_score == pytest.approx(np.mean((predictions - y[test]) ** 2), 1e-4)


def test_a_path_that_cannot_catch_up_with_the_best_one_ends_sooner():
    X, y = regression(900, 2500, noise=3.0)
    y = y + X[:, 50::80].sum(axis=1)
    alone, outrun = (
        pd.DataFrame(PiELassoCV(concavities=concavities, cv=3).fit(X, y).cv_results_)
        for concavities in ([0.03], [0.03, 3])
    )
    assert outrun.n_features[outrun.concavity < 1].max() < alone.n_features.max()
    assert outrun.mean_test_score.max() > alone.mean_test_score.max()


def test_local_search_reaches_the_folds_and_the_final_model():
    X, y = regression(50, 80, correlation=0.9, noise=1.0)
    grid = {"alphas": [0.03, 0.01], "sigmas": [0.03], "cv": 3}
    tuned, plain = PiELassoCV(local_search=True, **grid), PiELassoCV(**grid).fit(X, y)
    assert_scores_match_grid_search(tuned, X, y, "neg_mean_squared_error")
    assert tuned.best_estimator_.local_search
    assert (tuned.cv_results_["mean_test_score"] != plain.cv_results_["mean_test_score"]).any()


def test_the_folds_shortcut_leaves_the_choice_and_nearly_the_scores():
    X, y = regression(80, 150)
    quick, exact = (PiELassoCV(alphas=30, tol=tol).fit(X, y) for tol in (1e-6, 0.99e-6))
    assert_array_equal(quick.get_support(), exact.get_support())
    assert quick.best_score_ != exact.best_score_
    assert quick.best_score_ == pytest.approx(exact.best_score_, rel=1e-2)
