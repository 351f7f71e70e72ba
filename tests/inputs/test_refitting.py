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
    problem,
)
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


@each(MODELS)
def test_a_used_estimator_fits_like_a_fresh_one(model):
    X, y = problem(model)
    other, labels = problem(model, 20)
    used = fitted(model, pd.DataFrame(other).add_prefix("f"), labels[::-1] + labels)
    for estimator in (pickle.loads(pickle.dumps(used)), copy.deepcopy(used), used):
        assert_same(estimator.fit(X, y), fitted(model, X, y), atol=0)
        assert not hasattr(estimator, "feature_names_in_")


@each(MODELS)
def test_a_failed_fit_leaves_the_earlier_model_whole(model):
    X, y = problem(model)
    result = fitted(model, X, y)
    before = result.predict(X)
    with pytest.raises(ValueError, match="penalty_factor"):
        result.set_params(penalty_factor=np.ones(10)).fit(X[:, :8], 5 + y)
    assert_array_equal(result.predict(X), before)
