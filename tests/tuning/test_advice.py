"""A tuner's warnings come once, and advise only what its user can do and what can help."""

import warnings

import numpy as np
import pytest
from helpers import classification, generalised, regression

import pie_sparse as ps

SMALL = {"alphas": 5, "concavities": [1]}
TUNERS = {
    ps.PiELassoCV: regression(),
    ps.PiELassoIC: regression(),
    ps.PiERegressorCV: regression(),
    ps.PiELogisticRegressionCV: classification(),
    ps.PiESVMCV: classification(),
    ps.PiECoxCV: generalised("cox"),
}


def messages_of(tuner, X, y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tuner.fit(X, y)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize("kind", [ps.PiELassoCV, ps.PiELassoIC])
def test_no_edge_is_reported_when_only_forced_features_are_left(kind):
    X, y = regression(60, 40)
    tuned = kind(penalty_factor={"x0": 0, "x3": 0, "x6": 0}, alphas=5)
    assert messages_of(tuned, X, y) == []
    assert tuned.get_support(indices=True).tolist() == [0, 3, 6]


def test_a_limit_below_the_forced_features_names_them_and_not_alphas():
    options = {"penalty_factor": np.arange(12) > 2, "max_features": 2, "alphas": 5}
    with pytest.raises(ValueError, match="counts the 3 that penalty_factor forces in"):
        ps.PiELassoCV(**options).fit(*regression())
    with pytest.raises(ValueError, match="counts the 3 that penalty_factor forces in"):
        ps.pie_path(*regression(), **options)


@pytest.mark.filterwarnings("ignore:.*grid's edge")
@pytest.mark.parametrize("tuner", [ps.PiELassoCV, ps.PiELassoIC])
def test_forced_features_count_towards_the_limit(tuner):
    tuned = tuner(penalty_factor={"x9": 0, "x10": 0}, max_features=3).fit(*regression())
    assert tuned.selected_features_.tolist() == ["x0", "x9", "x10"]  # x3 and x6 matter too.


def test_a_limit_that_leaves_only_forced_features_warns_and_not_of_the_hinge():
    tuned = ps.PiELassoCV(penalty_factor={"x9": 0}, alphas=3, max_features=2)
    (message,) = messages_of(tuned, *regression())
    assert message.startswith("Only the model of the unpenalised features")
    assert "hinge" not in message


@pytest.mark.parametrize("kind", TUNERS)
def test_a_tuner_that_keeps_nothing_is_not_told_to_use_a_tuner(kind):
    X, y = TUNERS[kind]
    for tuned, columns in ((kind(alphas=[1e6], sigmas=[1]), X), (kind(**SMALL), 0 * X)):
        assert not [each for each in messages_of(tuned, columns, y) if "use PiE" in each]
        assert not tuned.coef_.any()


@pytest.mark.parametrize("kind", TUNERS)
def test_an_idle_guide_is_reported_once(kind):
    tuned = kind(guide="signs", feature_groups=np.arange(12) // 2, **SMALL)
    assert sum("has no sign" in each for each in messages_of(tuned, *TUNERS[kind])) == 1
