"""Programs that extend an estimator, or edit a fitted one, as scikit-learn's own allow."""

import dask.array as da
import numpy as np
from helpers import classification, generalised, regression
from numpy.testing import assert_allclose, assert_array_equal

import pie_sparse as ps


def test_a_subclass_may_have_parameters_named_like_another_estimator_s():
    class Powered(ps.PiELasso):
        def __init__(self, power=2, delta=3):
            super().__init__()
            self.power = power
            self.delta = delta

    X, y = regression()
    assert_array_equal(Powered().fit(X, y).coef_, ps.PiELasso().fit(X, y).coef_)


def test_a_subclass_may_compute_a_parameter():
    class Fixed(ps.PiELasso):
        alpha = property(lambda self: 0.5)

    assert Fixed().fit(*regression()).alpha_ == 0.5


def test_a_subclass_s_fitted_state_reaches_its_predictions_on_dask():
    class Capped(ps.PiELasso):
        def fit(self, X, y):
            self.top_ = np.median(y)
            return super().fit(X, y)

        def predict(self, X):
            return np.minimum(super().predict(X), self.top_)

    X, y = regression()
    model = Capped().fit(X, y)
    assert_allclose(model.predict(da.from_array(X, (30, -1))).compute(), model.predict(X))


def test_replaced_classes_and_names_are_used():
    X, y = classification()
    model = ps.PiELogisticRegression().fit(X, y)
    expected = np.array(["no", "yes"])[model.predict(X)]
    model.classes_ = np.array(["no", "yes"])
    assert_array_equal(model.predict(X), expected)
    model.feature_names_in_ = np.array(list("abcdefghijkl"), object)
    assert model.summary()["feature"][0] == "a"


def test_a_scorer_gets_the_plain_estimator_itself_also_with_an_offset():
    X, y = generalised("poisson")
    kinds = set()

    def scorer(model, X, y):
        kinds.add(type(model))
        return model.score(X, y)

    ps.PiERegressorCV(loss="poisson", alphas=3, cv=2, scoring=scorer).fit(X, y, offset=X[:, 1])
    assert kinds == {ps.PiERegressor}
