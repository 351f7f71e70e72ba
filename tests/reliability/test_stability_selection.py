import numpy as np
import pandas as pd
import pytest
from helpers import classification, regression, survival_target
from numpy.testing import assert_array_equal
from scipy import sparse

from pie_sparse import (
    ByVariable,
    PiECoxCV,
    PiELasso,
    PiELogisticRegression,
    PiERegressor,
    PiESVM,
    StabilitySelection,
)


def selector(estimator=None, **options):
    return StabilitySelection(
        estimator or PiELasso(), **{"n_pairs": 10, "random_state": 0, **options}
    )


def test_the_true_features_are_kept_by_name_within_the_budget():
    X, y = regression(100, 200)
    X = pd.DataFrame(X).add_prefix("g")
    fitted = selector().fit(X, y)
    assert fitted.get_feature_names_out().tolist() == ["g0", "g3", "g6"]
    assert_array_equal(fitted.transform(X), X[["g0", "g3", "g6"]])
    assert fitted.budget_ == 10
    assert 7 < fitted.frequencies_.sum() <= 10
    assert pd.DataFrame(fitted.summary()).kept.tolist() == [True] * 3 + [False] * 5


def test_the_bound_holds_on_pure_noise():
    rng = np.random.default_rng(0)
    fits = (
        selector(threshold=0.6).fit(rng.standard_normal((40, 100)), rng.standard_normal(40))
        for _ in range(15)
    )
    assert np.mean([fitted.get_support().sum() for fitted in fits]) <= 1


def test_only_the_random_state_changes_the_frequencies():
    X, y = regression(60, 50)
    expected = selector().fit(X, y).frequencies_
    assert_array_equal(selector(n_jobs=2).fit(sparse.csr_matrix(X), y).frequencies_, expected)
    assert (selector(random_state=1).fit(X, y).frequencies_ != expected).any()


@pytest.mark.parametrize(
    "estimator", [PiESVM(), PiESVM(loss="hinge"), PiELogisticRegression()], ids=repr
)
def test_classifiers_get_stratified_halves(estimator):
    X, y = classification(100, 30)
    assert selector(estimator, n_pairs=2).fit(X, y).frequencies_[0] == 1
    rare = np.isin(np.arange(100), [3, 4])
    X[rare, 9] += 20
    assert selector(estimator, n_pairs=2).fit(X, rare).frequencies_[9] == 1


def test_unpenalised_features_are_always_kept_outside_the_budget():
    factors = np.r_[np.ones(18), 0, 0]
    fitted = selector(PiELasso(penalty_factor=factors)).fit(*regression(200, 20))
    assert fitted.get_support(indices=True).tolist() == [0, 3, 6, 18, 19]


@pytest.mark.parametrize(
    "option", [{"threshold": 0.5}, {"expected_false": 0}, {"n_pairs": 0}, {"n_jobs": 0}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        selector(**option).fit(*regression())


def test_no_vote_from_any_half_sample_warns():
    with pytest.warns(UserWarning, match="none voted"):
        selector().fit(regression()[0], np.ones(80))


def test_verbose_shows_a_bar_over_the_half_samples(capsys):
    selector(n_pairs=2, verbose=1).fit(*regression())
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize("unequal", ["scales", "factors"])
def test_unequal_chances_of_a_vote_warn_of_the_bound(unequal):
    X, y = regression(60, 200)
    sizes = np.where(np.arange(200) < 10, 5.0, 1.0)
    estimator = PiELasso(penalty_factor=1 / sizes if unequal == "factors" else None)
    with pytest.warns(UserWarning, match="can be expected, not 1. Give .* standardize=True"):
        selector(estimator, n_pairs=2).fit(X * sizes if unequal == "scales" else X, y)


def test_groups_keep_the_bound_on_repeated_measurements():
    rng = np.random.default_rng(0)
    subjects = np.arange(160) % 32
    counts = {"plain": 0, "grouped": 0}
    for _ in range(4):
        table = rng.standard_normal((32, 201))[subjects] + 0.2 * rng.standard_normal((160, 201))
        for way, groups in (("plain", None), ("grouped", subjects.astype(str))):
            counts[way] += selector().fit(table[:, 1:], table[:, 0], groups).get_support().sum()
    assert counts["grouped"] <= 4 < counts["plain"]


def test_impossible_halves_are_refused_at_once():
    with pytest.raises(MemoryError, match="n_pairs=1,000,000,000 would need"):
        selector(n_pairs=10**9).fit(*regression())
    with pytest.raises(ValueError, match="groups must have 80 entries"):
        selector().fit(*regression(), groups=[1, 2])
    with pytest.raises(ValueError, match="at least 4 groups"):
        selector().fit(*regression(), groups=np.arange(80) % 3)


def test_an_offset_or_strata_take_the_votes_from_their_proxy():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 12))
    options = {"n_pairs": 4, "random_state": 0}
    counts = StabilitySelection(PiERegressor(loss="poisson"), expected_false=0.2, **options)
    y = rng.poisson(np.exp(0.5 * X[:, 0] + X[:, 1]))
    assert counts.fit(X, y).get_support(indices=True).tolist() == [1]
    assert counts.fit(X, y, offset=X[:, 1]).get_support(indices=True).tolist() == [0]
    with pytest.raises(ValueError, match="strata are only for"):
        counts.fit(X, y, strata=y > 0)
    X[:, 1] = X[:, 1] > 0
    y = survival_target(np.ones(300, bool), rng.exponential(np.exp(X[:, 0] + 9 * X[:, 1])))
    cox = PiECoxCV(alphas=5, concavities=[0.1], standardize=True)
    times = StabilitySelection(cox, expected_false=0.2, **options)
    assert times.fit(X, y, strata=X[:, 1]).get_support(indices=True).tolist() == [0]


def test_a_guide_is_no_unequal_scale(recwarn):
    model = PiELasso(guide="marginal", standardize=True)
    assert StabilitySelection(model, n_pairs=2).fit(*regression(80, 100)).get_support()[0]
    assert not any("scales" in str(each.message) for each in recwarn)


def test_by_variable_s_integer_names_are_kept_and_checked():
    X, y = regression(200)
    X = pd.DataFrame(X, columns=range(1990, 2002))
    fitted = selector(ByVariable(PiELasso()), n_pairs=2, expected_false=2).fit(X, y)
    assert fitted.selected_features_.tolist() == [1990, 1993, 1996]
    assert fitted.summary()["feature"].tolist() == [1990, 1993, 1996]
    assert not hasattr(fitted, "feature_names_in_")
    assert_array_equal(fitted.transform(X), X[[1990, 1993, 1996]])
    with pytest.raises(ValueError, match="in their order"):
        fitted.transform(X.iloc[:, ::-1])
