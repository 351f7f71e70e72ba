import math

import numpy as np
import pytest
from helpers import regression

from pie_sparse import PiELassoIC


@pytest.mark.parametrize("criterion", ["aic", "bic", "ebic"])
def test_the_criterion_is_the_textbook_one_on_tall_data(criterion):
    X, y = regression(200, 12)
    model = PiELassoIC(criterion=criterion).fit(X, y)
    k = model.get_support().sum()
    costs = {"aic": 2 * k, "bic": k * np.log(200)}
    costs["ebic"] = costs["bic"] + 2 * np.log(math.comb(12, k))
    expected = 200 * np.log(np.mean((y - model.predict(X)) ** 2)) + costs[criterion]
    assert model.ic_results_["criterion"].min() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_extended_bic_finds_the_truth_or_nothing_on_wide_data(seed):
    X, y = regression(60, 1000, seed)
    assert PiELassoIC().fit(X, y).get_support(indices=True).tolist() == [0, 3, 6]
    noise = np.random.default_rng(seed + 99).standard_normal(60)
    assert PiELassoIC().fit(X, noise).get_support().sum() <= 1


def test_aic_does_not_interpolate_wide_data_and_warns_of_false_features():
    X, y = regression(60, 1000)
    with pytest.warns(UserWarning, match="Use criterion='ebic'"):
        assert PiELassoIC(criterion="aic").fit(X, y).get_support().sum() <= 60 / np.log(60)


def test_noiseless_data_give_the_true_support_and_max_features_holds():
    X, y = regression(noise=0.0)
    assert PiELassoIC().fit(X, y).get_support(indices=True).tolist() == [0, 3, 6]
    assert PiELassoIC(max_features=2).fit(X, y).get_support().sum() == 2


def test_weights_that_sum_to_one_are_refused_with_the_reason():
    with pytest.raises(ValueError, match="sum of sample_weight"):
        PiELassoIC().fit(*regression(), np.full(80, 1 / 80))


def test_weights_that_count_far_fewer_rows_than_there_are_warn():
    with pytest.warns(UserWarning, match="average only 0.1.*divide them by their mean"):
        PiELassoIC(alphas=10).fit(*regression(), np.full(80, 0.1))


@pytest.mark.parametrize("shape", [(100, 99), (30, 25), (60, 45)])
@pytest.mark.parametrize("criterion", ["ebic", "bic"])
def test_nearly_as_many_features_as_rows_do_not_fill_the_model(shape, criterion):
    model = PiELassoIC(criterion=criterion).fit(*regression(*shape, seed=1))
    assert model.get_support()[[0, 3, 6]].all()
    assert model.get_support().sum() < 10
