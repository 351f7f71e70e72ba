"""Extreme settings end with an answer or a true message."""

import warnings

import numpy as np
import pytest
from helpers import classification, regression
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

import pie_sparse as ps

WAYS = [{}, {"solver": "pg"}, {"solver": "irl1"}, {"solver": "irl1", "init_strategy": "fixed"}]
SMOOTH = [
    kind(0.01, 0.3, **way) for kind in (ps.PiELasso, ps.PiELogisticRegression) for way in WAYS
]
HINGES = [ps.PiESVM(0.02, 0.3, loss="hinge", init_strategy=s) for s in ("adaptive", "fixed")]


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


@pytest.mark.parametrize("model", [ps.PiESVM(), ps.PiESVMCV(alphas=3, concavities=[1])], ids=repr)
def test_an_empty_hinge_model_on_a_rare_class_points_to_class_weight(model):
    X, score = regression(600, 8, noise=6.0)
    with pytest.warns(UserWarning, match="class_weight='balanced'"):
        model.set_params(loss="hinge").fit(X, score > np.quantile(score, 0.97))


def test_the_empty_model_warning_claims_no_bound_for_a_fixed_start():
    with pytest.warns(UserWarning, match="own limit can differ"):
        ps.PiELasso(50, 0.1, init_strategy="fixed", init_value=0).fit(*regression())
