"""Each new kind of model works with every function that takes an estimator."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import classification, generalised
from numpy.testing import assert_array_equal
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
each = pytest.mark.parametrize("name", CASES)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@each
def test_grids_selectors_and_votes_find_the_strongest_feature(name):
    model, (X, y) = CASES[name]
    grid = ps.pie_param_grid(model, X, y, alphas=3, concavities=[1])
    best = GridSearchCV(model, grid, cv=2).fit(X, y).best_estimator_
    assert_array_equal(SelectFromModel(best).fit(X, y).get_support(), best.get_support())
    assert best.get_support()[0]
    assert ps.StabilitySelection(model, n_pairs=2, random_state=0).fit(X, y).get_support()[0]
    for alpha in (0.99, 1.0):
        assert clone(model).set_params(alpha=alpha, sigma=0.05, relative=True).fit(
            X, y
        ).coef_.any() == (alpha < 1)


@each
def test_both_starts_can_be_tuned_compared_and_drawn(name):
    model, (X, y) = CASES[name]
    options = {
        k: v
        for k, v in model.get_params().items()
        if k in ("loss", "multi_class", "feature_groups", "shared_support")
    }
    starts = {"init_strategy": ["adaptive", "fixed"], "alphas": 6, "concavities": [3], "cv": 2}
    tuned = getattr(ps, model._tuned)(**options, **starts).fit(X, y)
    assert tuned.get_support()[0]
    assert "x0" in str(tuned.summary())
    model = clone(model).set_params(alpha=0.05, sigma=0.01, relative=True, init_value=0)
    comparison = ps.compare_init_strategies(model, X, y, param_grid={}, cv=2, init_values=[0])
    assert comparison.results["score_difference"][0] < 0 < comparison.results["n_deviations"][0]
    fixed = model.set_params(init_strategy="fixed", keep_history=True).fit(X, y)
    table = ps.deviation_table(fixed, X, y)
    assert table["deviates"].any()
    assert table["inside"][table["deviates"]].all()
    for ax in (
        ps.plot.plot_cv(tuned),
        ps.plot.plot_deviations(fixed, X, y),
        ps.plot.plot_convergence(fixed),
    ):
        assert ax.lines
    plt.close("all")
