"""How the rows are divided, and which divisions warn."""

import warnings

import dask.array as da
import numpy as np
import pytest
from helpers import classification, regression
from numpy.testing import assert_array_equal
from sklearn.model_selection import KFold, StratifiedKFold

from pie_sparse import PiELassoCV, PiELogisticRegressionCV, PiESVMCV

FAST = {"alphas": 20, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|least populated|kept no features)")


@pytest.mark.parametrize("lazy", [np.asarray, da.from_array])
def test_sorted_rows_warn_unless_they_are_shuffled(lazy):
    X, y = regression(200)
    X, y = lazy(X[y.argsort()]), lazy(np.sort(y))
    with pytest.warns(UserWarning, match="Set random_state"):
        ordered = PiELassoCV(**FAST).fit(X, y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        PiELassoCV().fit(*map(lazy, regression(200)))
        shuffled = PiELassoCV(random_state=0).fit(X, y)
    assert (
        shuffled.cv_results_["mean_test_score"][0] > 0.8 * ordered.cv_results_["mean_test_score"][0]
    )


def test_an_order_within_the_classes_warns():
    X, y = classification(200)
    order = np.argsort(X[:, 0] * (2 * y - 1))
    with pytest.warns(UserWarning, match="seem to be ordered"):
        PiELogisticRegressionCV(**FAST).fit(X[order], y[order])


def test_random_state_shuffles_a_number_of_folds_and_a_splitter_overrides_it():
    X, y = classification()
    splitter = StratifiedKFold(4, shuffle=True, random_state=7)
    one, other = (
        PiELogisticRegressionCV(cv=cv, random_state=seed, **FAST).fit(X, y).cv_results_
        for cv, seed in ((4, 7), (splitter, 1))
    )
    assert_array_equal(one["mean_test_score"], other["mean_test_score"])


def test_a_class_missing_from_the_training_rows_warns():
    X, y = classification(90, n_classes=3)
    with pytest.warns(UserWarning, match="fold 0 lack class 0"):
        PiELogisticRegressionCV(cv=KFold(3), **FAST).fit(X[y.argsort()], np.sort(y))


def test_unusable_folds_are_named_and_a_rare_class_works():
    X, y = classification()
    with pytest.raises(ValueError, match="test rows of fold 0 all have zero sample_weight"):
        PiELassoCV(cv=4).fit(X, y, np.arange(80) >= 20)
    with pytest.raises(ValueError, match="fold 0 hold only class 1"):
        PiESVMCV(cv=KFold(2)).fit(X, np.sort(y))
    y[0] = 2
    for kind in (PiESVMCV, PiELogisticRegressionCV):
        with pytest.warns(UserWarning, match="least populated class"):
            assert kind(**FAST).fit(X, y).score(X, y) > 0.7
