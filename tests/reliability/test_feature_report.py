import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, regression
from scipy import sparse

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("ignore:.*grid's edge")


def report(*arguments, **options):
    return pd.DataFrame(
        ps.feature_report(*arguments, n_resamples=40, random_state=0, **options)
    ).set_index("feature")


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_near_copies_share_their_frequency_and_name_each_other(container):
    X, y = regression(100, 20)
    X[:, 9] = -X[:, 6] + 0.02 * X[:, 15]
    y -= (
        X[:, 15] * np.linalg.lstsq(np.c_[X[:, [15, 0, 3, 6]], y * 0 + 1], y, rcond=None)[0][0]
    )  # A tie.
    model = ps.PiELasso(0.05, 0.2).fit(X, y)
    found = report(model, container(X), y, n_jobs=2)
    assert found.frequency[["x0", "x3"]].tolist() == [1, 1]
    assert found.frequency[["x6", "x9"]].sum() == pytest.approx(1)
    assert found.near_copies[["x0", "x6", "x9"]].tolist() == [(), ("x9",), ("x6",)]
    assert found.effect_per_sd["x3"] == pytest.approx(model.effects_[3])
    assert found.coef.iloc[-1] == 0


def test_the_strongest_feature_is_stable_for_tuned_classifiers_and_survival_times():
    assert (
        report(ps.PiELogisticRegressionCV(alphas=10), *classification(n_classes=3)).frequency["x0"]
        > 0.9
    )
    assert (
        report(ps.PiECox(0.03), *generalised("cox"), strata=np.arange(80) % 2).frequency["x0"] > 0.9
    )


def test_a_factor_is_one_feature_and_a_finer_one_stands_in_for_it():
    X, y = regression(200)
    X = pd.DataFrame(
        {
            "half": np.where(X[:, 0] > 0, "a", "b"),
            "quarter": pd.cut(X[:, 0], [-9, -1, 0, 1, 9]),
            "d": X[:, 3],
            "e": X[:, 4],
        }
    )
    y = 3.0 * (X.half == "a") + X.d + 0.1 * y[::-1]
    raw = ps.ByVariable(ps.PiELassoCV(alphas=20, random_state=0))
    assert report(raw, X, y).near_copies["half"] == ("quarter",)
    votes = ps.StabilitySelection(raw, expected_false=2, n_pairs=5, random_state=0).fit(X, y)
    assert votes.selected_features_.tolist() == ["half", "d"]
    assert np.array_equal(votes.transform(X), X[["half", "d"]])


def test_repeated_measurements_look_less_sure_when_drawn_by_subject():
    rng = np.random.default_rng(0)
    subjects = np.arange(200) % 25
    table = rng.standard_normal((25, 31))[subjects]
    model = ps.PiELasso(0.05, 0.5)
    X = table[:, 1:]
    y = table[:, 0]
    by_row, by_subject = (
        report(model, X, y, groups=g).query("coef != 0").frequency.mean() for g in (None, subjects)
    )
    assert by_subject < by_row - 0.15
