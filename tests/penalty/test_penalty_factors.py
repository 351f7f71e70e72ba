"""Penalty factors, by name and by position."""

import numpy as np
import pandas as pd
import pytest
from helpers import classification, named_regression, regression
from numpy.testing import assert_allclose, assert_array_equal

import pie_sparse as ps

NAMES = list("abcdefghijkl")


@pytest.mark.parametrize("kind", [ps.PiELasso, ps.PiELassoCV, ps.PiELassoIC])
@pytest.mark.parametrize("container", [dict, pd.Series])
def test_factors_go_by_name_and_omitted_names_get_one(kind, container):
    model = kind(penalty_factor=container({"l": 0.0, "a": np.inf})).fit(*named_regression())
    expected = kind(penalty_factor=np.r_[np.inf, np.ones(10), 0]).fit(*named_regression())
    assert_array_equal(model.coef_, expected.coef_)
    with pytest.raises(ValueError, match="penalty_factor names 'typo'"):
        kind(penalty_factor=container({"typo": 0.0, "a": 2.0})).fit(*named_regression())


def test_a_path_takes_factors_by_name():
    X, y = named_regression()
    by_name = ps.pie_path(X, y, penalty_factor={"a": np.inf, "d": 2.0})
    by_position = ps.pie_path(X, y, penalty_factor=np.r_[np.inf, 1, 1, 2, np.ones(8)])
    assert_array_equal(by_name.coefs, by_position.coefs)
    assert by_name.coefs.any(axis=1).tolist() == [False] + [True] * 11


def test_a_series_that_names_no_feature_is_read_by_position():
    factors = np.r_[np.inf, np.ones(11)]
    assert not ps.PiELasso(penalty_factor=pd.Series(factors)).fit(*named_regression()).coef_[0]
    with pytest.warns(UserWarning, match="read by position"):
        assert not ps.PiELasso(penalty_factor=pd.Series(factors, NAMES)).fit(*regression()).coef_[0]


@pytest.mark.parametrize("kind", [ps.PiELassoCV, ps.PiELassoIC, ps.PiESVMCV])
def test_a_common_multiple_of_the_factors_changes_only_alpha(kind):
    X, y = (classification if kind is ps.PiESVMCV else regression)(60, 100)
    factors = np.linspace(0.5, 2, 100)
    one, other = (kind(alphas=20, penalty_factor=k * factors).fit(X, y) for k in (1, 1e-3))
    assert_allclose(other.coef_, one.coef_, atol=1e-4)
    assert_allclose([other.alpha_, other.sigma_], [1e3 * one.alpha_, one.sigma_])
