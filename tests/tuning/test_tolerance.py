"""On an automatic grid the folds are fitted roughly, and `tol` says how roughly."""

import numpy as np
import pytest
from helpers import classification, generalised, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import pie_sparse as ps

GRID = {"alphas": 12, "eps": 0.05, "concavities": [0.1, 1], "cv": 3}
CASES = {
    "least squares": (
        ps.PiELassoCV(scoring="neg_mean_squared_error", **GRID),
        regression(80, 150),
    ),
    "logistic": (
        ps.PiELogisticRegressionCV(scoring="neg_log_loss", **GRID),
        classification(120, 30),
    ),
    "poisson": (
        ps.PiERegressorCV(loss="poisson", scoring="neg_mean_poisson_deviance", **GRID),
        generalised("poisson", 120, 30),
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features)")


def fold_scores(results):
    return np.array([results[f"split{fold}_test_score"] for fold in range(3)])


@pytest.fixture(scope="module", params=CASES)
def errors_at(request):
    """A function from `tol` to the fold scores' relative errors, against exact lone fits."""
    tuned, (X, y) = CASES[request.param]
    exact = clone(tuned).set_params(tol=1e-11).fit(X, y)
    candidates = exact.cv_results_["params"]
    grid = [{name: [value] for name, value in params.items()} for params in candidates]
    search = GridSearchCV(exact.best_estimator_, grid, cv=3, scoring=tuned.scoring, refit=False)
    expected = fold_scores(search.fit(X, y).cv_results_)
    # A candidate that is empty on all the rows is scored as an intercept in every fold.
    has_features = exact.cv_results_["n_features"] > 0

    def errors(tol):
        results = clone(tuned).set_params(tol=tol).fit(X, y).cv_results_
        assert_allclose(results["threshold"], exact.cv_results_["threshold"])
        return (fold_scores(results) / expected - 1)[:, has_features]

    return errors


def test_a_tight_tol_gives_the_fold_scores_of_grid_search(errors_at):
    assert_allclose(errors_at(1e-11), 0, atol=1e-6)


@pytest.mark.parametrize("tol", [0.999999e-6, 1.000001e-6])
def test_a_tol_next_to_the_default_gives_the_default_s_fold_scores(errors_at, tol):
    default = errors_at(1e-6)
    assert np.abs(errors_at(tol) - default).mean() <= 0.1 * np.abs(default).mean()


def test_a_larger_tol_never_fits_the_folds_more_closely(errors_at):
    errors = np.array([np.abs(errors_at(tol)).mean() for tol in (1e-10, 1e-8, 1e-6, 1e-5, 1e-4)])
    # A fit that stops sooner can land a little closer by chance.
    assert (errors[1:] > 0.8 * errors[:-1]).all()
    assert errors[2] > 100 * errors[0]


def test_the_default_tol_gives_the_choice_and_nearly_the_score_of_a_tight_one():
    X, y = regression(80, 150)
    rough = ps.PiELassoCV(alphas=30).fit(X, y)
    exact = ps.PiELassoCV(alphas=30, tol=1e-10).fit(X, y)
    assert_array_equal(rough.get_support(), exact.get_support())
    assert rough.best_score_ == pytest.approx(exact.best_score_, rel=1e-2)
