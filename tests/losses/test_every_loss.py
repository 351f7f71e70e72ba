"""Each kind of model works with every function that takes an estimator."""

import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, line, only_convergence_warnings
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV

import pie_sparse as ps

GROUPS = np.arange(12) // 2
CASES = {
    **{
        loss: (ps.PiERegressor(loss=loss), generalised(loss, 150))
        for loss in ("huber", "poisson", "gamma", "tweedie")
    },
    "cox": (ps.PiECox(), generalised("cox", 150)),
    "grouped cox": (ps.PiECox(feature_groups=GROUPS, standardize=True), generalised("cox", 150)),
    "multinomial": (
        ps.PiELogisticRegression(multi_class="multinomial"),
        classification(150, n_classes=3),
    ),
    "shared classes": (
        ps.PiESVM(shared_support=True, feature_groups=GROUPS),
        classification(150, n_classes=3),
    ),
}
TUNED = {
    ps.PiERegressor: ps.PiERegressorCV,
    ps.PiECox: ps.PiECoxCV,
    ps.PiELogisticRegression: ps.PiELogisticRegressionCV,
    ps.PiESVM: ps.PiESVMCV,
}
each = pytest.mark.parametrize("name", CASES)
pytestmark = only_convergence_warnings


@each
def test_grids_selectors_and_votes_find_the_strongest_feature(name):
    model, (X, y) = CASES[name]
    grid = ps.pie_param_grid(model, X, y, alphas=3, concavities=[1])
    best = GridSearchCV(model, grid, cv=2).fit(X, y).best_estimator_
    assert_array_equal(SelectFromModel(best).fit(X, y).get_support(), best.get_support())
    assert best.get_support()[0]
    assert ps.StabilitySelection(model, n_pairs=2, random_state=0).fit(X, y).get_support()[0]


@each
def test_a_relative_alpha_of_one_is_the_least_with_an_empty_model(name):
    model, (X, y) = CASES[name]
    model = clone(model).set_params(sigma=0.05, relative=True)
    assert model.set_params(alpha=0.99).fit(X, y).coef_.any()
    assert not model.set_params(alpha=1.0).fit(X, y).coef_.any()


@each
def test_both_starts_are_tuned_and_each_one_s_scores_are_drawn(name, ax):
    model, (X, y) = CASES[name]
    tuned = TUNED[type(model)](init_strategy=["adaptive", "fixed"], alphas=6, concavities=[3], cv=2)
    shared = {"loss", "multi_class", "feature_groups", "shared_support"} & set(model.get_params())
    tuned.set_params(**{option: getattr(model, option) for option in shared}).fit(X, y)
    assert tuned.get_support()[0]
    assert "x0" in tuned.summary()["feature"]
    ps.plot.plot_cv(tuned, ax=ax)
    results = pd.DataFrame(tuned.cv_results_)
    for start in ("adaptive", "fixed"):
        (curve,) = (each for each in ax.lines if start in each.get_label())
        rows = results[results.param_init_strategy == start]
        assert_allclose(curve.get_xydata(), rows[["threshold", "mean_test_score"]])


def with_concave_steps(model, **options):
    return clone(model).set_params(alpha=0.05, sigma=0.01, relative=True, init_value=0, **options)


@each
def test_the_comparison_finds_that_the_start_zero_deviates_and_scores_worse(name):
    model, (X, y) = CASES[name]
    results = ps.compare_init_strategies(
        with_concave_steps(model), X, y, param_grid={}, cv=2, init_values=[0]
    ).results
    assert results["score_difference"][0] < 0 < results["n_deviations"][0]


@each
def test_deviations_lie_in_their_region_and_are_drawn_as_zeros_past_the_threshold(name, ax):
    model, (X, y) = CASES[name]
    fixed = with_concave_steps(model, init_strategy="fixed").fit(X, y)
    table = pd.DataFrame(ps.deviation_table(fixed, X, y))
    deviating = table[table.deviates]
    assert len(deviating) == fixed.deviations_.sum() > 0
    assert deviating.inside.all()
    ps.plot.plot_deviations(fixed, X, y, ax=ax)
    taus, coefs = line(ax, f"{len(deviating)} that deviate").get_data()
    assert_allclose(taus, deviating.tau.abs() / deviating.threshold)
    assert taus.min() > 1
    assert not coefs.any()


@each
def test_the_drawn_convergence_ends_at_each_fit_s_excess_over_the_best(name, ax):
    model, (X, y) = CASES[name]
    adaptive, fixed = (
        with_concave_steps(model, init_strategy=start, keep_history=True).fit(X, y)
        for start in ("adaptive", "fixed")
    )
    ps.plot.plot_convergence([adaptive, fixed], ax=ax)
    excess = np.sum(fixed.objective_) / np.sum(adaptive.objective_) - 1
    assert excess > 0.01
    assert_allclose([curve.get_ydata()[-1] for curve in ax.lines], [0, excess], atol=1e-9)
