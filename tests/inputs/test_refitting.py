"""A second fit owes nothing to the first, and a failed one leaves it whole."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from inputs.cases import (
    MODELS,
    assert_same,
    each,
    fitted,
    loss_of,
    problem,
)
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each(MODELS)
def test_a_used_estimator_fits_like_a_fresh_one(model):
    X, y = problem(model)
    other, target = problem(model, 20)
    if loss_of(model) != "cox":
        target = target[::-1] + target  # For a classifier, more classes.
    used = fitted(model, pd.DataFrame(other).add_prefix("f"), target)
    for estimator in (pickle.loads(pickle.dumps(used)), copy.deepcopy(used), used):
        assert_same(estimator.fit(X, y), fitted(model, X, y), atol=0)
        assert not hasattr(estimator, "feature_names_in_")


@each(MODELS)
def test_a_failed_fit_leaves_the_earlier_model_whole(model):
    X, y = problem(model)
    result = fitted(model, X, y)
    before = result.predict(X)
    getattr(result, "estimator", result).set_params(penalty_factor=np.ones(10))
    with pytest.raises(ValueError, match="penalty_factor"):
        result.fit(X[:, :8], y[::-1] if loss_of(model) == "cox" else 5 + y)
    assert_array_equal(result.predict(X), before)
