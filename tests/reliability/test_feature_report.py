import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, regression
from scipy import sparse
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.pipeline import make_pipeline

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


def test_rare_events_reach_every_resample_of_groups():
    X, _ = regression()
    subjects = np.arange(80) // 2
    counts = np.isin(np.arange(80), [10, 50]) * 1.0  # Each is its subject's first row.
    X[:, 4] += 9 * counts
    model = ps.PiERegressor(0.003, loss="poisson").fit(X, counts)
    assert report(model, X, counts, groups=subjects).frequency["x4"] == 1


@pytest.mark.filterwarnings("ignore:.*separat")
def test_a_class_that_shares_all_its_groups_with_a_rarer_one_reaches_every_resample():
    X, _ = regression()
    subjects = np.arange(80) // 8
    y = np.zeros(80, int)
    y[[0, 8, 16, 24]] = 1
    y[[1, 2, 3, 9, 10, 11]] = 2
    X[:, 4] += 9 * (y == 2)
    model = ps.PiELogisticRegression(0.02)
    assert report(model, X, y, groups=subjects).frequency["x4"] == 1
    selector = ps.StabilitySelection(model, n_pairs=6, expected_false=3, random_state=0)
    assert selector.fit(X, y, subjects).frequencies_[4] == 1
    y[8:] %= 2
    with pytest.raises(ValueError, match=r"Too few groups have class 2 \(1\)"):
        selector.fit(X, y, subjects)


def test_rows_without_weight_are_as_dropped_rows():
    X, y = regression(noise=2.0)
    model = ps.PiELasso(0.05)
    weighted = report(model, X, y, sample_weight=np.arange(80) % 2)
    pd.testing.assert_frame_equal(weighted, report(model, X[1::2], y[1::2]))


def test_too_few_groups_to_resample_warn():
    with pytest.warns(UserWarning, match=r"groups so few \(1\)"):
        report(ps.PiELasso(), *regression(), groups=np.zeros(80))


@pytest.mark.parametrize("wrap", [lambda model: model, ps.ByVariable], ids=["plain", "variables"])
def test_unpenalised_features_are_marked_and_not_counted_as_stable(wrap, ax):
    X, y = regression()
    model = wrap(ps.PiELasso(0.15, penalty_factor={"x1": 0, "x9": 0}))
    table = ps.feature_report(model, X, y, n_resamples=10, random_state=0)
    votes = ps.StabilitySelection(model, expected_false=2, n_pairs=3, random_state=0).fit(X, y)
    assert table.title.startswith("3 of 3 selected")
    assert votes.summary().title.startswith("StabilitySelection: 3 of 10")
    for each in (table, votes.summary()):
        assert each.title.endswith("beside 2 unpenalised")
        assert pd.DataFrame(each).query("unpenalised").feature.tolist() == ["x1", "x9"]
    bars = ps.plot.plot_stability(votes, ax=ax).patches
    assert [bool(bar.get_hatch()) for bar in bars] == [False] * 3 + [True] * 2


def test_without_a_penalty_no_feature_is_called_stable():
    assert ps.feature_report(ps.PiELasso(0), *regression(), n_resamples=2).title[:6] == "0 of 0"


def test_the_title_owns_up_to_a_step_that_chose_by_the_target():
    pipeline = make_pipeline(SelectKBest(f_regression, k=4), ps.PiELasso())
    table = ps.feature_report(pipeline, *regression(), n_resamples=2)
    assert table.title.endswith("once SelectKBest has seen all the rows")
