"""A fit converges, or says why it stopped."""

import warnings

import pytest
from helpers import classification, real_data, regression
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

import pie_sparse as ps

WAYS = [{}, {"solver": "pg"}, {"solver": "irl1"}, {"solver": "irl1", "init_strategy": "fixed"}]
SMOOTH = [
    kind(0.01, 0.3, **way) for kind in (ps.PiELasso, ps.PiELogisticRegression) for way in WAYS
]
HINGES = [ps.PiESVM(0.02, 0.3, loss="hinge", init_strategy=s) for s in ("adaptive", "fixed")]
each_classifier = pytest.mark.parametrize(
    "model", [ps.PiESVM(), ps.PiESVM(loss="hinge"), ps.PiELogisticRegression()], ids=repr
)


def problem(model):
    return (classification if is_classifier(model) else regression)(60, 150)


@pytest.mark.parametrize("model", SMOOTH, ids=repr)
def test_a_tolerance_below_rounding_stops_early_and_says_so(model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        fine = clone(model).set_params(tol=1e-20).fit(*problem(model))
    # On some processors a residual happens to round to exactly 0.
    assert fine.converged_ != any("below rounding" in str(each.message) for each in caught)
    assert fine.n_iter_ < 40
    assert fine.objective_ == pytest.approx(clone(model).fit(*problem(model)).objective_, 1e-6)


@pytest.mark.parametrize("model", SMOOTH + HINGES, ids=repr)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_warm_starts_of_one_round_converge_in_the_end(model):
    model = clone(model).set_params(warm_start=True, max_iter=1)
    assert any(model.fit(*problem(model)).converged_ for _ in range(40))


def test_max_iter_may_pass_every_integer_type():
    assert ps.PiELasso(0.1, max_iter=10**20).fit(*regression(50, 8)).converged_


@each_classifier
def test_a_classifier_that_runs_out_of_iterations_warns(model):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        clone(model).set_params(alpha=1e-3, max_iter=1).fit(*classification(200, 600))


@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
def test_running_out_of_iterations_warns_with_the_residual(solver):
    X, y = regression(50, 300)
    with pytest.warns(
        ConvergenceWarning, match=r"residual is [\d.e-]+, above tol=1e-06. Raise max_iter"
    ):
        model = ps.PiELasso(1e-3, solver=solver, max_iter=1).fit(X, y)
    assert (model.converged_, model.n_iter_) == (False, 1)
    assert "did not converge" in str(model.summary())
    with pytest.warns(ConvergenceWarning, match=r"pie_path did not converge in \d+ of"):
        ps.pie_path(X, y, alphas=[0.1, 1e-3], solver=solver, max_iter=1)


@pytest.mark.parametrize("name", ["gasoline", "hitters"])
@pytest.mark.parametrize("solver", ["cd", "pg", "irl1"])
@pytest.mark.parametrize("standardize", [True, False])
def test_strongly_correlated_columns_converge_at_small_alpha(name, solver, standardize):
    X, y = real_data(name)
    alpha = 1e-7 * y.var()
    assert ps.PiELasso(alpha, y.std(), solver=solver, standardize=standardize).fit(X, y).converged_
