"""Curves and factors of pure noise are charged as one coefficient, but have many chances."""

import numpy as np
import pandas as pd
import pytest
from helpers import only_convergence_warnings, response

import pie_sparse as ps

pytestmark = only_convergence_warnings


def noisy_table(seed, n=400, n_curves=10, n_factors=10, n_flags=0):
    """Noise, and two true variables: `wave` and `city`."""
    rng = np.random.default_rng(seed)
    columns = {"wave": rng.uniform(-2, 2, n), "city": rng.choice(list("abcd"), n)}
    columns |= {f"curve{k}": rng.standard_normal(n) for k in range(n_curves)}
    for k in range(n_factors):
        columns[f"factor{k}"] = pd.Categorical(rng.integers([30, 2, 8][k % 3], size=n))
    columns |= {f"flag{k}": rng.integers(2, size=n) for k in range(n_flags)}
    X = pd.DataFrame(columns)
    return X, (np.sin(2 * X.wave) + (X.city == "a") - 0.25).to_numpy()


@pytest.mark.parametrize("kinds", [{"n_factors": 0}, {"n_curves": 0}], ids=["curves", "factors"])
@pytest.mark.parametrize("loss", ["squared_error", "poisson", "targets"])
def test_the_claimed_number_of_false_variables_is_about_the_real_one(loss, kinds):
    claimed = real = 0.0
    for seed in range(12):
        X, z = noisy_table(seed, **{"n_curves": 20, "n_factors": 20} | kinds)
        options = {"alphas": 25, "eps": 0.05, "concavities": [0.3], "cv": 2}
        if loss == "targets":
            tuned = ps.PiELassoCV(shared_support=True, **options)
        else:
            tuned = ps.PiERegressorCV(loss=loss, **options)
        model = ps.ByVariable(tuned, smooth=True).fit(X, response(loss, 0.7 * z, seed + 100))
        results = model.estimator_.cv_results_
        sizes = results["n_features"]
        # The rate is capped by the model's size, so compare where noise has begun to enter.
        rows = np.flatnonzero(sizes > 2)[:3]
        claimed += results["fdr"][rows] @ sizes[rows]
        real += np.sum(sizes[rows] - 2)
    assert 0.6 < claimed / real < 1.6


@pytest.mark.parametrize("loss", ["squared_error", "logistic", "cox"])
def test_max_fdr_keeps_the_true_variables_and_little_noise(loss):
    kind = {"logistic": ps.PiELogisticRegressionCV, "cox": ps.PiECoxCV}.get(loss, ps.PiELassoCV)
    n_false = 0
    for seed in range(6):
        X, z = noisy_table(seed)
        tuned = kind(alphas=20, eps=0.05, concavities=[0.1], cv=2, max_fdr=0.1)
        y = response(loss, 1.5 * z, seed + 100)
        support = ps.ByVariable(tuned, smooth=True).fit(X, y).get_support()
        assert support[:2].all()
        n_false += support[2:].sum()
    assert n_false <= 3


@pytest.mark.parametrize("sigma", [0.02, 1.0])
def test_in_stability_selection_a_curve_or_factor_of_noise_gets_no_more_votes_than_a_flag(sigma):
    votes = []
    for seed in range(5):
        X, z = noisy_table(seed, n_curves=4, n_factors=4, n_flags=50)
        model = ps.ByVariable(ps.PiELasso(0.003, sigma), smooth=True)
        selector = ps.StabilitySelection(model, n_pairs=5, random_state=0)
        votes.append(selector.fit(X, response("squared_error", z, 9)).frequencies_)
    votes = pd.Series(np.mean(votes, axis=0), X.columns)
    assert votes[:2].min() == 1.0
    for noise in (votes.filter(like="curve"), votes[["factor0", "factor3"]]):
        assert noise.mean() < 2.5 * votes.filter(like="flag").mean()


@pytest.mark.parametrize("scales", [[1.0], [0.01, 1.0, 0.01, 0.01]], ids=["one", "quiet targets"])
def test_the_report_calls_no_curve_or_factor_of_noise_stable(scales):
    frequencies = []
    for seed in range(4):
        X, z = noisy_table(seed)
        y = np.outer(response("squared_error", z, 9), scales).squeeze()
        # A penalty at which some noise enters.
        model = ps.ByVariable(ps.PiELasso(0.008, 0.1), smooth=True).fit(X, y)
        report = pd.DataFrame(ps.feature_report(model, X, y, n_resamples=20, random_state=0))
        report = report.set_index("feature").frequency
        assert report[["wave", "city"]].tolist() == [1.0, 1.0]
        frequencies += report.drop(["wave", "city"]).tolist()
    assert len(frequencies) >= 3
    assert np.mean(np.array(frequencies) >= 0.8) < 0.1
