"""Every estimator and function that fits refuses bad input by name."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import classification
from inputs.cases import (
    MODELS,
    each,
    fitted,
    problem,
)
from sklearn.base import clone

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_a_text_column_is_named_with_a_remedy(container):
    X = container({"size": [1.0, 2, 3, 4], "city": ["Oslo", "Lima", "Oslo", "Pune"]})
    with pytest.raises(ValueError, match="Column 'city' of X .* 'Oslo'.*OneHotEncoder"):
        ps.PiELasso().fit(X, [1, 2, 3, 4])


def replaced(values, value):
    changed = np.array(values, object if value is None or isinstance(value, str) else float)
    changed.flat[5] = value
    return changed


FITTERS = [
    *(clone(model).fit for model in MODELS),
    lambda X, y, sample_weight=None: ps.pie_path(X, y, sample_weight=sample_weight),
]
UNWEIGHTED = [
    ps.StabilitySelection(ps.PiELasso()).fit,
    lambda X, y: ps.compare_init_strategies(ps.PiESVM(), X, y),
    lambda X, y: ps.pie_param_grid(ps.PiELasso(), X, y),
]


@pytest.mark.parametrize("fit", FITTERS + UNWEIGHTED)
@pytest.mark.parametrize("value", [np.nan, np.inf, None, "text", 1e200])
def test_bad_values_are_refused_with_the_name_of_the_argument(fit, value):
    X, y = classification(60, 10)
    with pytest.raises(ValueError, match=r"\bX\b"):
        fit(replaced(X, value), y)
    with pytest.raises(ValueError, match=r"\by\b"):
        fit(X, replaced(y, value))
    if fit in FITTERS:
        with pytest.raises(ValueError, match="sample_weight"):
            fit(X, y, replaced(np.ones(60), value))


@each(MODELS)
@pytest.mark.parametrize("bad", [lambda n: -np.ones(n), np.zeros, lambda n: np.ones(n + 1)])
def test_bad_weights_and_factors_name_the_expected_length(model, bad):
    X, y = problem(model)
    with pytest.raises(ValueError, match="sample_weight must have 60 entries"):
        fitted(model, X, y, bad(60))
    with pytest.raises(ValueError, match="penalty_factor must have 10 entries"):
        fitted(model, X, y, penalty_factor=bad(10))


@each(MODELS)
def test_every_parameter_refuses_a_bad_value_by_name(model):
    X, y = problem(model)
    for name in model.get_params():
        for value in ("nonsense", np.nan, -7.5):
            with pytest.raises(ValueError, match=name):
                fitted(model, X, y, **{name: value})
