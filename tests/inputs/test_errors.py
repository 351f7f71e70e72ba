"""Every estimator and function that fits refuses bad input by name."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import classification
from inputs.cases import (
    MODELS,
    each,
    fitted,
    is_by_variable,
    loss_of,
    name_of,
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


def numeric_problem(model):
    X, y = problem(model)
    return X, np.c_[y.event, y.time] if loss_of(model) == "cox" else y


BAD_VALUES = [np.nan, np.inf, None, "text", 1e200]


def each_model_and_value(is_allowed):
    pairs = [(m, value) for m in MODELS for value in BAD_VALUES if not is_allowed(m, value)]
    return pytest.mark.parametrize(("model", "value"), pairs, ids=name_of)


# To ByVariable a missing value is a gap, which it fills.
@each_model_and_value(lambda model, value: is_by_variable(model) and pd.isna(value))
def test_a_bad_value_in_x_is_refused_by_name(model, value):
    X, y = problem(model)
    with pytest.raises(ValueError, match=r"\bX\b"):
        fitted(model, replaced(X, value), y)


# Only the order of survival times matters, so a huge one cannot overflow.
@each_model_and_value(lambda model, value: loss_of(model) == "cox" and value == 1e200)
def test_a_bad_value_in_y_is_refused_by_name(model, value):
    X, y = numeric_problem(model)
    with pytest.raises(ValueError, match=r"\by\b"):
        fitted(model, X, replaced(y, value))


@each(MODELS)
@pytest.mark.parametrize("value", BAD_VALUES)
def test_a_bad_weight_is_refused_by_name(model, value):
    with pytest.raises(ValueError, match="sample_weight"):
        fitted(model, *problem(model), replaced(np.ones(60), value))


FUNCTIONS = {
    "pie_path": ps.pie_path,
    "StabilitySelection": ps.StabilitySelection(ps.PiELasso()).fit,
    "compare_init_strategies": partial(ps.compare_init_strategies, ps.PiESVM()),
    "pie_param_grid": partial(ps.pie_param_grid, ps.PiELasso()),
}


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("value", BAD_VALUES)
def test_functions_that_fit_refuse_bad_values_by_name(name, value):
    X, y = classification(60, 10)
    with pytest.raises(ValueError, match=r"\bX\b"):
        FUNCTIONS[name](replaced(X, value), y)
    with pytest.raises(ValueError, match=r"\by\b"):
        FUNCTIONS[name](X, replaced(y, value))


@pytest.mark.parametrize("value", BAD_VALUES)
def test_a_path_refuses_a_bad_weight_by_name(value):
    with pytest.raises(ValueError, match="sample_weight"):
        ps.pie_path(*classification(60, 10), sample_weight=replaced(np.ones(60), value))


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
        error = TypeError if name == "estimator" else ValueError
        for value in ("nonsense", np.nan, -7.5):
            with pytest.raises(error, match=name.removeprefix("estimator__")):
                clone(model).set_params(**{name: value}).fit(X, y)
