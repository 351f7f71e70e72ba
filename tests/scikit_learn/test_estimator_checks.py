from unittest import SkipTest

import pytest
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from pie_sparse import (
    ByVariable,
    PiECox,
    PiECoxCV,
    PiELasso,
    PiELassoCV,
    PiELassoIC,
    PiELogisticRegression,
    PiELogisticRegressionCV,
    PiERegressor,
    PiERegressorCV,
    PiESVM,
    PiESVMCV,
    StabilitySelection,
)

SMALL_GRID = {"alphas": 8, "concavities": [0.1, 3], "cv": 3}
ESTIMATORS = [
    PiELasso(),
    PiELasso(solver="pg", standardize=True),
    PiELasso(solver="irl1", init_strategy="fixed"),
    PiELasso(sigma=0.2, local_search=True),
    PiESVM(),
    PiESVM(loss="hinge"),
    PiELogisticRegression(),
    PiELassoCV(**SMALL_GRID),
    PiESVMCV(**SMALL_GRID),
    PiELogisticRegressionCV(**SMALL_GRID),
    PiELassoIC(alphas=20),
    PiELasso(shared_support=True),
    PiELogisticRegression(multi_class="multinomial"),
    PiELogisticRegression(multi_class="multinomial", shared_support=True),
    PiERegressor(),
    PiERegressor(loss="huber"),  # It first fits a pilot, to find its delta.
    PiERegressor(loss="poisson"),  # Gamma and Tweedie have its link and its tags.
    PiERegressorCV(loss="poisson", **SMALL_GRID),
    PiECox(),
    ByVariable(PiELasso(0.01)),
    ByVariable(PiELogisticRegression()),
    ByVariable(PiELasso(0.01), smooth=True),
    # Curves separate the 15 rows of the weights check, which wants seven digits in a flat valley.
    ByVariable(PiELogisticRegression(tol=1e-11), smooth=True),
    PiECoxCV(**SMALL_GRID),
    StabilitySelection(PiELasso(), n_pairs=2),
]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@parametrize_with_checks(ESTIMATORS)
def test_scikit_learn_check(estimator, check):
    try:
        check(estimator)
    except SkipTest as reason:
        pytest.fail(f"No check may be skipped: {reason}")


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_column_names_are_checked_as_scikit_learn_does(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
