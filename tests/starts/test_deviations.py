import numpy as np
import pandas as pd
import pytest
from helpers import classification, orthonormal, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(kept no features|above the empty|grid's edge)")


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_on_orthonormal_columns_the_table_is_the_scalar_theory(solver, start):
    tau = np.linspace(-2.2, 2.2, 200)
    X, y = orthonormal(tau)
    model = ps.PiELasso(2, 1, solver=solver, init_strategy="fixed", init_value=start).fit(X, y)
    table = ps.deviation_table(model, X, y)
    region = ps.deviation_region(2, 1, start)
    assert list(table) == [
        "feature",
        "coef",
        "tau",
        "threshold",
        "low",
        "high",
        "inside",
        "deviates",
    ]
    assert_allclose(table["tau"], tau, atol=1e-5)
    assert_allclose([table["low"], table["high"]], np.tile([[region.low], [region.high]], 200))
    assert_allclose(table["threshold"], 1.76295101231)
    assert_array_equal(table["inside"], region.contains(tau))
    assert_array_equal(table["deviates"], table["inside"])
    assert str(table).splitlines()[2].endswith("yes")


@pytest.mark.parametrize("kind", [ps.PiELasso, ps.PiESVM, ps.PiELogisticRegression])
@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_a_coefficient_deviates_where_tau_is_on_the_wrong_side(kind, solver):
    X, y = regression() if kind is ps.PiELasso else classification(n_classes=3)
    X = X * np.geomspace(0.1, 10, 12)
    weights = 1 + np.arange(80) % 3
    options = {"init_strategy": "fixed", "init_value": 0, "standardize": True, "relative": True}
    model = kind(0.004, 0.004, solver=solver, **options).fit(X, y, weights)
    table = pd.DataFrame(ps.deviation_table(model, X, y, sample_weight=weights))
    assert table.deviates.any() or solver == "pg"
    assert_array_equal(table.deviates, (table.tau.abs() > table.threshold) != (table.coef != 0))
    assert_array_equal(table.deviates, table.inside)


def test_convex_steps_have_no_region_and_other_data_warn():
    X, y = regression()
    model = ps.PiELasso().fit(X, y)
    assert np.isnan(ps.deviation_table(model, X, y)["low"]).all()
    with pytest.warns(UserWarning, match="not those of the fit"):
        ps.deviation_table(model, X[:40], y[:40])


def test_the_hinge_lists_its_deviations_without_a_tau():
    X, y = classification()
    model = ps.PiESVM(0.03, 0.02, loss="hinge", init_strategy="fixed", init_value=0).fit(X, y)
    table = ps.deviation_table(model, X, y)
    assert np.isnan(table["tau"]).all()
    assert table["deviates"].sum() == model.deviations_.sum() > 0


def test_deviations_are_a_second_metric_of_a_search_over_a_selector():
    selector = SelectFromModel(ps.PiELasso(0.005, 0.02, relative=True, init_value=0))
    grid = {"selectfrommodel__estimator__init_strategy": ["adaptive", "fixed"]}
    scoring = {"r2": "r2", "deviations": ps.count_deviations}
    pipeline = make_pipeline(StandardScaler(), selector, Ridge())
    search = GridSearchCV(pipeline, grid, scoring=scoring, refit="r2").fit(*regression())
    adaptive, fixed = search.cv_results_["mean_test_deviations"]
    assert ps.count_deviations(search) == adaptive == 0 < fixed
    assert ps.deviation_table(search, *regression())["coef"][0] > 1


def test_a_list_of_starts_multiplies_only_the_fixed_strategy_and_ties_go_to_the_adaptive():
    options = {"alphas": [0.02, 0.05], "sigmas": [1.0], "init_value": [0, 1]}
    tuned = ps.PiELassoCV(init_strategy=["fixed", "adaptive"], **options).fit(*regression())
    assert_array_equal(tuned.cv_results_["param_init_value"], [0, 0, 1, 1, np.nan, np.nan])
    assert tuned.init_strategy_ == "adaptive"
    fixed = ps.PiELassoCV(init_strategy="fixed", **options | {"sigmas": [1e-3]}).fit(*regression())
    assert fixed.init_value_ == fixed.best_estimator_.init_value == 1
    with pytest.raises(ValueError, match="needs the fixed start"):
        ps.PiELassoCV(**options).fit(*regression())
