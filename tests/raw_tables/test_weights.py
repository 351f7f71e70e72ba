"""Weights count in pooling, medians and knots."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.preprocessing import SplineTransformer

import pie_sparse as ps


def cells(n=50):
    rng = np.random.default_rng(1)
    X = pd.DataFrame(
        {
            "dose": np.where(np.arange(n) < 3, np.nan, rng.gamma(2, 1, n)),
            "age": np.where(np.arange(n) % 20 == 5, np.nan, rng.normal(size=n)),
            "ward": rng.integers(14, size=n).astype(str),
        }
    )
    y = np.sin(X.dose.fillna(4)) + X.age.fillna(2) + X.ward.astype(int) % 3 + rng.normal(0, 0.1, n)
    return X, y.to_numpy(), np.where(X.dose > 2, 4, rng.integers(3, size=n))


def model():
    return ps.ByVariable(ps.PiELasso(1e-6, 1e-3, tol=1e-9), categorical="ward", splines="dose")


def test_a_frequency_table_equals_its_rows():
    X, y, counts = cells()
    rows = np.arange(len(y)).repeat(counts)
    weighted, repeated = model().fit(X, y, counts), model().fit(X.iloc[rows], y[rows])
    assert_allclose(weighted.predict(X), repeated.predict(X), atol=1e-6)
    assert_allclose(weighted.effects_, repeated.effects_, atol=1e-6)


def test_weights_that_sum_to_one_pool_nothing_more():
    X, y, _ = cells()
    assert_allclose(model().fit(X, y, 1 / len(y)).predict(X), model().fit(X, y).predict(X))


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
@pytest.mark.parametrize(
    ("weights", "median"), [([1, 1, 1, 1], 3), ([1, 1, 1, 3], 6), ([5, 1, 1, 1], 1)]
)
def test_a_gap_is_the_weighted_median(weights, median, scale):
    x = np.array([[1.0], [2], [4], [8]])
    fitted = ps.ByVariable(ps.PiELasso(0)).fit(x, x[:, 0], np.multiply(weights, scale))
    assert fitted.predict([[np.nan]]) == pytest.approx(median)


def test_a_spline_is_scikit_learn_s_on_the_quantiles_of_the_rows():
    X, y, _ = cells()
    x, y = X[["dose"]][3:].to_numpy(), y[3:]
    basis = SplineTransformer(knots=np.quantile(x, np.linspace(0, 1, 5))[:, None]).fit(x)
    coef = np.linalg.lstsq(basis.transform(x), y, rcond=None)[0]
    fitted = ps.ByVariable(ps.PiELasso(0, tol=1e-10), splines=0).fit(x, y)
    new = np.linspace(-1, 12, 30)[:, None]
    assert_allclose(fitted.predict(new), basis.transform(new) @ coef, atol=1e-6)


def test_large_weights_that_keep_an_identifier_are_named():
    X = pd.DataFrame({"id": np.arange(120).astype(str), "x": np.arange(120.0)})
    with pytest.warns(UserWarning, match="'id' keeps 120 levels.*divide them by their mean"):
        ps.ByVariable(ps.PiELasso(), categorical="id").fit(X, X.x, 1000)
