"""Each form of the data and of the Hessian reaches a minimum of the same objective."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose
from scipy import sparse

import pie_sparse as ps
from pie_sparse._designs.data import THIN
from pie_sparse._inputs.problems import check_settings
from pie_sparse._inputs.read import read
from pie_sparse._models.base import params_of
from pie_sparse._problem.problem import problems_on


@pytest.mark.parametrize("density", [0.5 * THIN, 2.0 * THIN], ids=["by rows too", "by columns"])
def test_a_large_sparse_model_is_stationary(density):
    """Its Hessian would dwarf its columns, and so is never formed."""
    rng = np.random.default_rng(0)
    X = sparse.random(3000, 4000, density, "csc", random_state=0)
    y = X @ (rng.random(4000) < 0.2) + 0.05 * rng.standard_normal(3000) + 3.0
    path = ps.pie_path(X, y, alphas=12, eps=0.03, sigma=1.0, tol=1e-9)
    coef, slope = path.coefs[:, -1], path.alphas[-1]
    gradient = X.T @ (X @ coef + path.intercepts[-1] - y) / 3000
    active = coef != 0.0
    assert active.sum() > 500
    pull = slope * np.sign(coef) * np.exp(-np.abs(coef))
    assert_allclose(gradient[active], -pull[active], atol=1e-5 * slope)
    assert np.abs(gradient[~active]).max() <= slope * (1.0 + 1e-5)


def data_and_settings(model, X, y):
    data, schema = read(params_of(model), X, y)
    return data, check_settings(params_of(model), schema)


def test_problems_that_share_an_engine_still_do_in_another_process():
    X, y = regression(40, 300)
    data, settings = data_and_settings(ps.PiELasso(0.1), X, y)
    design = settings.design(data, 1)
    plain = problems_on(design, settings)
    ridged = problems_on(design, replace(settings, ridge=0.5), plain)
    first, second = pickle.loads(pickle.dumps(plain + ridged))
    assert not first.runner.kept
    assert first.runner.engine is second.runner.engine
