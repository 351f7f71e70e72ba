"""Which candidate a rule chooses, and the model that it gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import pie_sparse as ps

FAST = {"alphas": 20, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(grid's edge|kept no features|least populated|seem to be ordered)"
)


@pytest.mark.parametrize("p", [12, 150])
@pytest.mark.parametrize("rule", ["min", "1se"])
def test_units_and_n_jobs_change_no_selection(p, rule):
    X, y = regression(p=p, correlation=0.8, noise=1.5)
    tuned = ps.PiELassoCV(rule=rule, **FAST).fit(X, y)
    for x_unit, y_unit in ((1, 1e-6), (1e5, 1), (1e-4, 1e7)):
        other = clone(tuned).fit(X * x_unit, y * y_unit)
        assert other.best_index_ == tuned.best_index_
        assert_allclose(other.coef_ * x_unit / y_unit, tuned.coef_, atol=1e-5)
    threaded = clone(tuned).set_params(n_jobs=2).fit(X, y)
    assert_array_equal(
        threaded.cv_results_["mean_test_score"], tuned.cv_results_["mean_test_score"]
    )


@pytest.mark.parametrize("kind", [ps.PiELassoCV, ps.PiESVMCV, ps.PiELogisticRegressionCV])
def test_the_final_model_is_the_plain_estimator_at_the_choice(kind):
    X, y = (regression if kind is ps.PiELassoCV else classification)(80, 100)
    X = pd.DataFrame(X).add_prefix("gene")
    tuned = kind(**FAST).fit(X, y)
    best = tuned.best_estimator_
    assert (best.alpha, best.sigma) == (tuned.alpha_, tuned.sigma_)
    assert_allclose(clone(best).fit(X, y).coef_, tuned.coef_, atol=1e-4)
    assert_array_equal(best.predict(X), tuned.predict(X))


def test_one_standard_error_rule_takes_the_sparsest_model_that_is_close_enough():
    X, y = regression(100, 200, correlation=0.5, noise=1.0)
    tuned = ps.PiELassoCV(rule="1se").fit(X, y)
    results = pd.DataFrame(tuned.cv_results_)
    best = results.loc[results.mean_test_score.idxmax()]
    close = results[results.mean_test_score >= best.mean_test_score - best.sem_test_score]
    assert tuned.get_support().sum() == close.n_features.min()
    assert tuned.get_support(indices=True).tolist() == [0, 3, 6]
    summary = tuned.summary()
    at_peak = results.n_features[results.smoothed_test_score.idxmax()]
    assert summary.more["rules"]["n_features"].tolist()[:2] == [at_peak, 3]
    by_size = results.groupby("n_features").mean_test_score.max()
    assert_allclose(summary.more["sizes"]["tuning_score"], by_size, rtol=1e-5)
    assert "tuning score" in str(summary)


def test_ties_go_to_the_sparser_model():
    tuned = ps.PiELassoCV(scoring=lambda model, X, y: float(model.coef_.any())).fit(*regression())
    sizes = tuned.cv_results_["n_features"][tuned.cv_results_["mean_test_score"] == 1]
    assert tuned.get_support().sum() == sizes.min() < sizes.max()


@pytest.mark.parametrize("limit", [0, 2, 4])
def test_max_features_holds_for_the_union_over_classes(limit):
    X, y = classification(120, 30, n_classes=3)
    size = ps.PiESVMCV(max_features=limit, **FAST).fit(X, y).get_support().sum()
    assert limit // 2 <= size <= limit


def test_a_max_features_that_leaves_only_the_empty_model_warns():
    with pytest.warns(UserWarning, match="Only the empty model"):
        ps.PiELassoCV(alphas=3, max_features=1).fit(*regression())


def test_the_results_have_a_search_s_attributes_and_the_given_concavities():
    tuned = ps.PiELassoCV(init_strategy=["fixed"], ridge=[0.01]).fit(*regression())
    results = tuned.cv_results_
    assert set(results["concavity"]) == {0.03, 0.1, 0.33, 1, 3}
    assert tuned.best_score_ == results["mean_test_score"][tuned.best_index_]
    chosen = {"alpha": tuned.alpha_, "sigma": tuned.sigma_, "init_strategy": "fixed", "ridge": 0.01}
    assert (tuned.best_params_, tuned.init_strategy_) == (chosen, "fixed")


@pytest.mark.parametrize("seed", range(4))
def test_the_paired_rule_is_the_sparsest_within_half_an_error_of_its_difference(seed):
    X, y = regression(60, 50, seed, noise=1.0 + 2 * seed)
    tuned = ps.PiELassoCV(rule="paired", alphas=30).fit(X, y)
    results = pd.DataFrame(tuned.cv_results_)
    folds = results.filter(regex="^split")
    best = results.mean_test_score.idxmax()
    gaps = folds.loc[best] - folds
    close = results[
        (gaps.mean(axis=1) <= 0.5 * gaps.sem(axis=1))
        & ((results.n_features > 0) | (results.n_features[best] == 0))
    ]
    of_min = tuned.summary().more["rules"]["n_features"][0]
    assert tuned.get_support().sum() == min(close.n_features.min(), of_min)


def test_no_rule_keeps_more_features_than_min():
    for seed in range(7, 11):
        tuned = ps.PiELassoCV(alphas=30).fit(*regression(50, 20, seed, noise=4.0))
        rules = tuned.summary().more["rules"]
        sizes = dict(zip(rules["rule"], rules["n_features"], strict=True))
        assert max(sizes["paired"], sizes["1se"]) <= sizes["min"]


@pytest.mark.parametrize(
    "choice", [{"rule": "1se"}, {"rule": "paired"}, {"max_features": 2}, {"max_fdr": 0.05}], ids=str
)
def test_choose_gives_what_a_new_fit_with_that_choice_would(choice):
    X, y = regression(60, 30, noise=1.5)
    chosen = ps.PiELassoCV(alphas=30).fit(X, y).choose(**choice)
    assert not hasattr(chosen, "coef_")
    assert_allclose(
        chosen.fit(X, y).coef_, ps.PiELassoCV(alphas=30, **choice).fit(X, y).coef_, atol=1e-4
    )
    raw = ps.ByVariable(ps.PiELassoCV(alphas=30, penalty_factor={"x9": 0})).fit(X, y)
    assert {"x0", "x9"} <= set(raw.choose(**choice).fit(X, y).selected_features_)


def test_choices_and_guides_that_cannot_act_say_so():
    X, y = regression()
    tuned = ps.PiELassoCV(alphas=8, concavities=[0.1], max_features=2).fit(X, y)
    with pytest.warns(UserWarning, match="search had max_features=2"):
        tuned.choose(max_features=10)
    with pytest.warns(UserWarning, match="a block has no sign"):
        ps.PiELasso(guide="signs", shared_support=True).fit(X, np.c_[y, -y])


def test_the_chosen_estimators_keep_the_requests_for_metadata():
    X, y = classification()
    weights = 1 + np.arange(80) % 3
    with config_context(enable_metadata_routing=True):
        tuned = ps.PiELogisticRegressionCV(alphas=4, concavities=[1], cv=2)
        tuned.set_fit_request(sample_weight="counts", groups="subjects")
        tuned.set_predict_proba_request(offset=True).set_score_request(sample_weight=False)
    tuned.fit(X, y, weights)
    with config_context(enable_metadata_routing=True):
        for plain in (tuned.best_estimator_, clone(tuned.choose())):
            routing = plain.get_metadata_routing()
            assert routing.fit.requests == {"sample_weight": "counts", "offset": None}
            assert routing.predict_proba.requests == {"offset": True}
            assert routing.score.requests["sample_weight"] is False
        routed = make_pipeline(tuned.choose()).fit(X, y, counts=weights)
        assert_allclose(routed[-1].coef_, tuned.coef_, atol=1e-4)
        later = tuned.set_fit_request(sample_weight=None).choose()
        assert later.get_metadata_routing().fit.requests["sample_weight"] is None
