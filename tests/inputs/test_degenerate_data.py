"""Constant and duplicated columns, constant targets, and tiny problems."""

import numpy as np
import pytest
from helpers import survival_target
from inputs.cases import (
    CROSS_VALIDATED,
    GROUPS,
    MODELS,
    PLAIN,
    REGRESSORS,
    ROWS,
    SURVIVAL,
    both_shapes,
    each,
    each_model_with,
    fitted,
    inner,
    loss_of,
    problem,
)
from numpy.testing import assert_allclose
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each_model_with("container", np.asarray, sparse.csc_matrix)
@both_shapes
def test_constant_columns_get_exactly_zero(model, p, container):
    X, y = problem(model, p)
    rounded = np.where(ROWS % 2, 0.1 + 0.2, 0.3)
    padded = np.c_[X, np.zeros(60), np.full(60, 0.1), rounded]
    coef = inner(fitted(model, container(padded), y, standardize=True)).coef_
    assert not coef[..., p:].any()
    assert_allclose(coef[..., :p], inner(fitted(model, X, y, standardize=True)).coef_, atol=2e-4)


@each(CROSS_VALIDATED)
def test_a_column_that_is_constant_within_a_fold_leaves_that_fold_s_scores(model):
    X, y = problem(model)
    padded = np.c_[X, np.where(ROWS == 0, 5.0, 0.1)]  # Fold 0 trains without row 0.
    grid = {"alphas": [0.03, 0.01], "sigmas": [0.5], "concavities": None, "eps": None}
    results = fitted(model, padded, y, standardize=True, **grid).cv_results_
    expected = fitted(model, X, y, standardize=True, **grid).cv_results_
    assert_allclose(results["split0_test_score"], expected["split0_test_score"], rtol=1e-4)
    assert np.isfinite(
        fitted(model, padded, y, standardize=True).cv_results_["mean_test_score"]
    ).all()


ADAPTIVE = [model for model in MODELS if inner(model).init_strategy == "adaptive"]


@each([model for model in ADAPTIVE if not inner(model).feature_groups])
@both_shapes
def test_of_duplicated_columns_the_first_is_kept(model, p):
    X, y = problem(model, p)
    dummies = np.eye(3)[np.digitize(X[:, 6], [-0.5, 0.5])]
    support = fitted(model, np.c_[X, X[:, 0], -X[:, 3], dummies], y).get_support()
    assert support[0]
    assert not support[p : p + 2].any()


@each([model for model in ADAPTIVE if inner(model).feature_groups])
@both_shapes
def test_of_duplicated_groups_the_first_is_kept(model, p):
    X, y = problem(model, p)
    padded = np.c_[X, X[:, 0], -X[:, GROUPS["pair"]]]
    groups = GROUPS | {"copy": [p + 1, p + 2]}
    support = fitted(model, padded, y, feature_groups=groups).get_support()
    assert support[[0, *GROUPS["pair"]]].all()
    assert not support[p:].any()


@each(REGRESSORS)
@both_shapes
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_a_constant_target_gives_only_the_intercept(model, p):
    result = inner(fitted(model, problem(model, p)[0], np.full(60, 0.1)))
    assert not result.coef_.any()
    assert result.intercept_ == pytest.approx(np.log(0.1) if loss_of(model) == "poisson" else 0.1)


@each(SURVIVAL)
@both_shapes
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_events_all_at_one_time_give_the_empty_model(model, p):
    y = survival_target(np.ones(60), np.full(60, 0.1))
    assert not fitted(model, problem(model, p)[0], y).coef_.any()


@each(PLAIN)
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_one_column_two_rows_and_constant_data_have_the_usual_shapes(model):
    X, y = problem(model, 70)
    ranks = np.where(y.event, y.time, np.inf) if loss_of(model) == "cox" else y
    two = [ranks.argmin(), ranks.argmax()]
    lone = {"feature_groups": {"lone": [0]}} if inner(model).feature_groups else {}
    for columns, target, changes in (
        (X[:, :1], y, lone),
        (X[two], y[two], {}),
        (np.ones((60, 7)), y, {}),
    ):
        result = fitted(model, columns, target, **changes)
        assert inner(result).coef_.shape[-1] == columns.shape[1]
        assert np.isfinite(result.predict(columns)).all()


@each([model for model in PLAIN if loss_of(model) != "hinge"])
def test_a_ridge_lets_a_model_keep_more_features_than_rows(model):
    assert fitted(model, *problem(model, 70), alpha=1e-6, ridge=0.1).get_support().sum() > 60
