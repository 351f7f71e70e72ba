"""Groups of columns, which enter or leave together."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, orthonormal, real_data, reference, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

import pie_sparse as ps

BIG = 1e12
SOLVERS = ["cd", "pg", "irl1"]
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(kept no features|grid's edge|above the empty|seem to be ordered)"
)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("alpha", "sigma"), [(1, 2), (1, 0.2)])
def test_the_block_prox_is_that_of_a_grid_search_in_the_plane(solver, alpha, sigma):
    tau = np.random.default_rng(0).uniform(-2.5, 2.5, 60)
    model = ps.PiELasso(alpha, sigma, solver=solver, feature_groups=np.arange(60) // 2).fit(
        *orthonormal(tau)
    )
    grid = np.reshape(np.meshgrid(*[np.linspace(-2.5, 2.5, 501)] * 2), (2, -1)).T
    penalties = -2 * alpha * np.expm1(-np.sqrt((grid**2).mean(axis=1)) / sigma)
    best = [
        grid[(0.5 * ((grid - pair) ** 2).sum(axis=1) + penalties).argmin()]
        for pair in tau.reshape(-1, 2)
    ]
    assert_allclose(model.coef_, np.ravel(best), atol=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_a_fixed_start_deviates_on_the_scalar_region_of_a_block_s_magnitude(solver, start):
    sizes = np.linspace(1.5, 2.2, 40)
    X, y = orthonormal(np.outer(sizes, [1.2, -0.6, np.sqrt(1.2)]).ravel())
    options = {"init_strategy": "fixed", "init_value": start, "feature_groups": np.arange(120) // 3}
    model = ps.PiELasso(2, 1, solver=solver, **options).fit(X, y)
    assert_array_equal(
        model.deviations_, ps.deviation_region(2, 1, start).contains(sizes).repeat(3)
    )
    assert_allclose(ps.deviation_table(model, X, y)["tau"], sizes.repeat(3), atol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize(
    "container",
    [np.asarray, sparse.csr_array, lambda X: da.from_array(X, (100, -1))],
    ids=["dense", "sparse", "dask"],
)
def test_a_huge_sigma_matches_grpreg(family, container):
    frame, y = real_data("birthwt")
    fits = reference("group")
    kind, y = (ps.PiELasso, y) if family == "gaussian" else (ps.PiELogisticRegression, y < 2.5)
    for fit in fits[family]:
        model = kind(
            fit["lambda"] * BIG,
            BIG,
            feature_groups=fits["groups"],
            standardize=True,
            ridge=0,
            tol=1e-10,
        )
        model.fit(container(frame[fits["columns"]].to_numpy()), y.to_numpy())
        assert_allclose(
            np.append(model.coef_, model.intercept_), [*fit["coef"], fit["intercept"]], atol=1e-6
        )
        assert model.objective_ == pytest.approx(fit["objective"], 1e-8)


def grouped_case(name):
    groups = {"feature_groups": np.arange(90) % 30, "standardize": name != "raw"}
    if name in ("poisson", "cox"):
        return name, groups, *generalised(name, 100, 90)
    if name in ("raw", "whitened"):
        return "squared_error", groups, *regression(70, 90, noise=1.0)
    options = {"shared_support": name != "multinomial"}
    return (
        "squared_hinge" if name == "shared" else "multinomial",
        options,
        *classification(70, 90, n_classes=3),
    )


@pytest.mark.parametrize(
    "name", ["raw", "whitened", "poisson", "cox", "shared", "multinomial", "shared multinomial"]
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_lone_fit_on_shuffled_columns_is_the_path_s_point(name, solver):
    loss, options, X, y = grouped_case(name)
    order = np.random.default_rng(0).permutation(90)
    options = {"loss": loss, "solver": solver, "concavity": 2, "ridge": 1e-3, **options}
    path = ps.pie_path(X, y, alphas=6, eps=0.15, **options)
    if "feature_groups" in options:
        options["feature_groups"] = [f"g{label}" for label in options["feature_groups"][order]]
        assert set(np.count_nonzero(path.coefs.reshape(3, 30, -1), axis=0).ravel()) == {0, 3}
    for k in (2, -1):
        alone = ps.pie_path(X[:, order], y, alphas=[path.alphas[k]], **options)
        assert_allclose(alone.coefs[..., 0], path.coefs[..., order, k], atol=1e-3)


@pytest.mark.parametrize("kind", [ps.PiELasso, ps.PiELogisticRegression])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_standardised_factor_does_not_depend_on_its_coding_or_storage(kind, fit_intercept):
    X, y = regression(200)
    dummies = np.eye(5)[np.digitize(X[:, 0], [-1, 0, 0.3, 1])]
    y = y if kind is ps.PiELasso else y > 1
    fits = []
    codings = [dummies, sparse.csr_array(dummies * [1, 2, 3, 4, 5]), sparse.csr_array(dummies)]
    for coding in codings + [dummies[:, 1:], dummies[:, :-1] @ np.tri(4)] * fit_intercept:
        Z = (
            sparse.hstack((coding, X[:, 1:]))
            if sparse.issparse(coding)
            else np.c_[coding, X[:, 1:]]
        )
        options = {"standardize": True, "fit_intercept": fit_intercept, "ridge": 0.01, "tol": 1e-9}
        model = kind(0.01, 0.3, feature_groups={"factor": range(coding.shape[1])}, **options).fit(
            Z, y
        )
        fits.append((model, np.ravel(Z @ model.coef_.T + model.intercept_)))
        assert_allclose(fits[-1][1], fits[0][1], atol=1e-6)
        assert clone(model).set_params(warm_start=True).fit(Z, y).fit(Z, y).n_iter_ == 1
    assert_allclose(fits[2][0].coef_, fits[0][0].coef_, atol=1e-6)


@pytest.mark.parametrize("standardize", [False, True])
def test_in_a_group_a_zero_column_gets_zero_and_equal_columns_equal_values(standardize):
    X, y = regression()
    X[:, 1] = X[:, 0]
    X[:, 2] = 0
    coef = ps.PiELasso(feature_groups={"g": [0, 1, 2, 4]}, standardize=standardize).fit(X, y).coef_
    assert coef[0] == pytest.approx(coef[1])
    assert (coef[0] > 0.8, coef[2]) == (True, 0)


def test_groups_are_named_counted_and_weighted_by_their_labels():
    X, y = regression()
    X = pd.DataFrame(X, columns=list("abcdefghijkl"))
    groups = {"first": ["a", "b", "c"], 7: [3, 4], "last": "l"}
    model = ps.PiELasso(feature_groups=groups, penalty_factor={"last": 0, 7: np.inf}).fit(X, y)
    assert {"first", "g", "last"} <= set(model.selected_groups_)
    assert not model.coef_[3:5].any()
    for tuned in (ps.PiELassoCV(), ps.PiELassoIC()):
        tuned.set_params(feature_groups=groups, max_features=2).fit(X, y)
        assert (tuned.selected_groups_.tolist(), tuned.get_support().sum()) == (["first", 7], 5)
    votes = ps.StabilitySelection(
        ps.PiELasso(feature_groups=groups), n_pairs=5, random_state=0
    ).fit(X, y)
    assert "first" in set(votes.summary()["feature"]) & set(votes.selected_groups_)
    assert votes.get_support()[:3].all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feature_groups": [0, 1]}, "must have 12 labels"),
        ({"feature_groups": {"a": [0, 1], "b": [1]}}, "cannot overlap"),
        ({"feature_groups": {"a": ["typo"]}}, "'typo', which X does not have"),
        ({"feature_groups": {"x5": [0, 1]}}, "leaves out the column of that name"),
        (
            {"feature_groups": {"a": [0, 1]}, "penalty_factor": np.arange(12)},
            "differs within the group 'a'",
        ),
        ({"feature_groups": {"a": [0, 1]}, "positive": True}, "cannot take bounds or positive"),
        ({"shared_support": True, "local_search": True}, "cannot take local_search"),
        ({"shared_support": True, "loss": "hinge"}, "cannot take shared_support"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ps.PiESVM(**options).fit(*classification(n_classes=3))


@pytest.mark.parametrize("seed", [27, 62, 79, 87, 95, 101])
def test_a_group_gives_way_to_a_near_copy_of_its_column_in_a_few_rounds(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 20))
    X[:, 19] = X[:, 0] + rng.normal(scale=1e-4, size=30)
    y = X[:, 0] - X[:, 1] + rng.standard_t(2, 30)
    groups = np.repeat(np.arange(10), [3, *[2] * 8, 1])
    model = ps.PiERegressor(0.02, 0.5, loss="huber", delta=0.2, feature_groups=groups)
    assert model.set_params(relative=True, standardize=True, max_iter=5).fit(X, y).converged_
