"""Awkward input, against every estimator and function that fits."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import classification, objective, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier

import pie_sparse as ps

ROWS = np.arange(60)
FOLDS = [(ROWS[k != ROWS % 3], ROWS[k == ROWS % 3]) for k in range(3)]
GRID = {"alphas": 6, "eps": 0.05, "concavities": [0.1, 3]}
PLAIN = [
    ps.PiELasso(0.05, 0.2),
    ps.PiELasso(0.05, 0.2, solver="pg"),
    ps.PiELasso(0.05, 0.2, solver="irl1"),
    ps.PiELasso(0.05, 0.2, solver="irl1", init_strategy="fixed"),
    ps.PiELasso(0.05, 0.2, local_search=True),
    ps.PiESVM(0.04, 0.5),
    ps.PiESVM(0.04, 0.5, loss="hinge"),
    ps.PiELogisticRegression(0.03, class_weight="balanced"),
]
CROSS_VALIDATED = [
    ps.PiELassoCV(cv=FOLDS, **GRID),
    ps.PiESVMCV(cv=FOLDS, class_weight="balanced", **GRID),
    ps.PiELogisticRegressionCV(cv=FOLDS, **GRID),
]
MODELS = [*PLAIN, *CROSS_VALIDATED, ps.PiELassoIC(**GRID), ps.PiERegressor(0.05, 0.2, loss="huber")]


def name_of(value):
    return repr(clone(value).set_params(cv=3) if hasattr(value, "cv") else value).replace("\n", "")


def each(models):
    return pytest.mark.parametrize("model", models, ids=name_of)


both_shapes = pytest.mark.parametrize("p", [10, 70])
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|for class|standard deviations)")


def problem(model, p=10):
    return (classification if is_classifier(model) else regression)(60, p)


def fitted(model, *data, **changes):
    return clone(model).set_params(**changes).fit(*data)


def assert_same(model, other, atol=2e-4):
    assert_array_equal(model.get_support(), other.get_support())
    assert_allclose(model.coef_, other.coef_, atol=atol)


def untidy(X, kind):
    """Duplicate entries, unsorted indices, stored zeros and int64 indices."""
    tidy = kind(X)
    parts = [slice(*ends) for ends in zip(tidy.indptr, tidy.indptr[1:], strict=False)]
    data = [np.r_[tidy.data[part][::-1] - 1, np.ones_like(tidy.data[part]), 0] for part in parts]
    indices = [np.r_[tidy.indices[part][::-1], tidy.indices[part], 0] for part in parts]
    result = kind(X.shape, dtype=X.dtype)
    result.data, result.indices = np.concatenate(data), np.concatenate(indices).astype(np.int64)
    result.indptr = np.cumsum([0, *map(len, data)], dtype=np.int64)
    return result


def storages(X, folder):
    np.save(folder / "X.npy", X.astype(float))
    names = [f"x{j}" for j in range(X.shape[1])]
    frame = pd.DataFrame(X, columns=names)
    yield from (X, X.tolist(), np.asfortranarray(X, float), np.repeat(X * 1.0, 2, axis=1)[:, ::2])
    yield from (X.astype(object), X.astype(">f8"), np.load(folder / "X.npy", mmap_mode="r"))
    yield from (frame.astype("Int64"), frame.astype("float64[pyarrow]"), pl.DataFrame(X, names))
    yield from (sparse.coo_matrix(X), sparse.lil_array(X * 1.0), sparse.csr_array(X))
    yield from (
        untidy(X, sparse.csc_matrix),
        untidy(X * 1.0, sparse.csc_array),
        untidy(X, sparse.csr_matrix),
    )


def contents(X):
    if sparse.issparse(X) and X.format in ("csc", "csr"):
        return pickle.dumps([X.data, X.indices, X.indptr])
    return pickle.dumps(X.toarray() if sparse.issparse(X) else np.array(X, float))


@each(MODELS)
def test_storage_changes_nothing_and_the_input_is_untouched(model, tmp_path):
    X, y = problem(model, 10 if MODELS.index(model) % 2 else 70)  # Tall and wide take turns.
    X = np.round(3 * X).astype(int)
    expected = fitted(model, X * 1.0, y)
    for stored in storages(X, tmp_path):
        before = contents(stored)
        other = fitted(model, stored, y)
        assert_same(other, expected)
        assert_allclose(other.predict(stored), expected.predict(X), atol=1e-2)
        assert contents(stored) == before
    assert_same(fitted(model, X > 0, y), fitted(model, (X > 0) * 1.0, y))


@each([model for model in MODELS if not is_classifier(model)])
def test_any_numeric_target_is_read_by_position(model):
    X, y = problem(model)
    y = np.round(y).astype(int)
    expected = fitted(model, X, y * 1.0)
    for given in (y, y.tolist(), y.astype(object), pd.Series(y, ROWS[::-1], "Int64"), pl.Series(y)):
        assert_same(fitted(model, X, given), expected, atol=0)
    assert_same(fitted(model, X, y > 0), fitted(model, X, (y > 0) * 1.0), atol=0)


@each([model for model in MODELS if is_classifier(model)])
def test_any_labels_act_as_zero_and_one(model):
    X, y = problem(model)
    expected = fitted(model, X, y, class_weight={0: 2.0})
    words = np.array(["no", "yes"])[y]
    for labels in (
        words,
        words.tolist(),
        y > 0,
        y + 1,
        pd.Series(words, dtype="category"),
        pd.Series(words, dtype="string"),
        pd.Series(y > 0, dtype="boolean"),
        pl.Series(words),
    ):
        classes = sorted(set(labels))
        other = fitted(model, X, labels, class_weight={classes[0]: 2.0})
        assert_same(other, expected, atol=0)
        assert other.predict(X).tolist() == [classes[k] for k in expected.predict(X)]


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix])
def test_huge_means_give_the_slopes_of_the_centred_data(model, p, container):
    X, y = problem(model, p)
    X = np.round(X * 1024) / 1024
    moved = X + 1e8 * (np.arange(p) % 3 == 0)
    other = fitted(model, container(moved), y if is_classifier(model) else y + 1e9)
    assert_same(other, fitted(model, X, y))


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix])
def test_standardize_makes_units_irrelevant(model, p, container):
    X, y = problem(model, p)
    units = np.geomspace(1e-8, 1e8, p)
    scaled = fitted(model, container(X * units), y, standardize=True)
    expected = fitted(model, X / X.std(axis=0), y, standardize=True)
    assert_allclose(scaled.coef_ * units * X.std(axis=0), expected.coef_, atol=2e-4)
    assert_allclose(scaled.intercept_, expected.intercept_, atol=2e-4)


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_matrix])
def test_float32_gives_float32_and_the_same_support(model, p, container):
    X, y = problem(model, p)
    X = (X + 1000 * (np.arange(p) == 3)).astype(np.float32)
    single = fitted(model, container(X), y)
    assert single.coef_.dtype == np.float32
    assert_same(single, fitted(model, X.astype(float), y), atol=1e-3)


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("standardize", [False, True])
def test_integer_weights_equal_repeated_rows(model, p, standardize):
    X, y = problem(model, p)
    weights = np.random.default_rng(0).integers(0, 4, 60)
    rows, before = np.repeat(ROWS, weights), (X.copy(), y.copy(), weights * 1.0)
    given = weights * 1.0
    weighted = fitted(model, X, y, given, standardize=standardize)
    folds = [tuple(np.flatnonzero(np.isin(rows, part)) for part in fold) for fold in FOLDS]
    changes = {"standardize": standardize, **({"cv": folds} if hasattr(model, "cv") else {})}
    assert_same(weighted, fitted(model, X[rows], y[rows], **changes))
    if not isinstance(model, ps.PiELassoIC):
        assert_same(weighted, fitted(model, X, y, 1000 * given, standardize=standardize))
    assert all(map(np.array_equal, before, (X, y, given)))


@each(PLAIN)
@both_shapes
def test_row_order_changes_nothing(model, p):
    X, y = problem(model, p)
    assert_same(fitted(model, X[::-1], y[::-1]), fitted(model, X, y))


@each(MODELS)
def test_a_used_estimator_fits_like_a_fresh_one(model):
    X, y = problem(model)
    other, labels = problem(model, 20)
    used = fitted(model, pd.DataFrame(other).add_prefix("f"), labels[::-1] + labels)
    for estimator in (pickle.loads(pickle.dumps(used)), copy.deepcopy(used), used):
        assert_same(estimator.fit(X, y), fitted(model, X, y), atol=0)
        assert not hasattr(estimator, "feature_names_in_")


@each(MODELS)
@both_shapes
@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix])
def test_constant_columns_get_exactly_zero(model, p, container):
    X, y = problem(model, p)
    rounded = np.where(ROWS % 2, 0.1 + 0.2, 0.3)
    padded = np.c_[X, np.zeros(60), np.full(60, 0.1), rounded]
    result = fitted(model, container(padded), y, standardize=True)
    assert not result.coef_[..., p:].any()
    assert_allclose(result.coef_[..., :p], fitted(model, X, y, standardize=True).coef_, atol=2e-4)


@each(CROSS_VALIDATED)
def test_a_column_may_be_constant_within_a_fold(model):
    X, y = problem(model)
    result = fitted(model, np.c_[X, np.where(ROWS == 0, 5.0, 0.1)], y, standardize=True)
    assert np.isfinite(result.cv_results_["mean_test_score"]).all()


@each([model for model in MODELS if model.init_strategy == "adaptive"])
@both_shapes
def test_of_duplicated_columns_the_first_is_kept(model, p):
    X, y = problem(model, p)
    dummies = np.eye(3)[np.digitize(X[:, 6], [-0.5, 0.5])]
    support = fitted(model, np.c_[X, X[:, 0], -X[:, 3], dummies], y).get_support()
    assert support[0]
    assert not support[p : p + 2].any()


@each([model for model in MODELS if not is_classifier(model)])
@both_shapes
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_a_constant_target_gives_only_the_intercept(model, p):
    result = fitted(model, problem(model, p)[0], np.full(60, 0.1))
    assert not result.coef_.any()
    assert result.intercept_ == pytest.approx(0.1)


@each(PLAIN)
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_tiny_and_overfull_problems_have_the_usual_shapes(model):
    X, y = problem(model, 70)
    two = [y.argmin(), y.argmax()]
    for data in ((X[:, :1], y), (X[two], y[two]), (np.ones((60, 3)), y)):
        result = fitted(model, *data)
        assert result.coef_.shape[-1] == data[0].shape[1]
        assert np.isfinite(result.predict(data[0])).all()
    if getattr(model, "loss", None) != "hinge":
        assert fitted(model, X, y, alpha=1e-6, ridge=0.1).get_support().sum() > 60


@each(PLAIN[:5])
def test_no_penalty_gives_least_squares(model):
    X, y = problem(model)
    expected = np.linalg.lstsq(np.c_[X, np.ones(60)], y, rcond=None)[0]
    result = fitted(model, X, y, alpha=0)
    assert_allclose(np.r_[result.coef_, result.intercept_], expected, atol=1e-5)


@each(PLAIN)
@pytest.mark.parametrize("sigma", [1e-12, 1e12, 1e-200])
@pytest.mark.filterwarnings("ignore:.*kept no features")
def test_extreme_sigmas_do_not_overflow(model, sigma):
    X, y = problem(model)
    result = fitted(model, X, y, sigma=sigma, alpha=np.float32(0.03 * max(sigma, 1)))
    loss = getattr(model, "loss", "logistic" if is_classifier(model) else "squared_error")
    signed = 2 * y - 1 if is_classifier(model) else y
    values = result.coef_, result.intercept_, float(result.alpha), sigma, loss, model.ridge
    assert result.objective_ == pytest.approx(objective(X, signed, *values))
    assert result.get_support()[0]


@each(MODELS)
@both_shapes
def test_penalty_factors_of_zero_and_infinity_keep_a_feature_in_and_out(model, p):
    factors = np.r_[np.inf, np.ones(p - 2), 0]
    support = fitted(model, *problem(model, p), penalty_factor=factors).get_support()
    assert support[-1]
    assert not support[0]


def replaced(values, value):
    changed = np.array(values, object if value is None or isinstance(value, str) else float)
    changed.flat[5] = value
    return changed


FITTERS = [
    *(clone(model).fit for model in MODELS),
    lambda X, y, sample_weight=None: ps.pie_path(X, y, sample_weight=sample_weight),
]
UNWEIGHTED = [
    ps.StabilitySelection(ps.PiELasso()).fit,
    lambda X, y: ps.compare_init_strategies(ps.PiESVM(), X, y),
    lambda X, y: ps.pie_param_grid(ps.PiELasso(), X, y),
]


@pytest.mark.parametrize("fit", FITTERS + UNWEIGHTED)
@pytest.mark.parametrize("value", [np.nan, np.inf, None, "text", 1e200])
def test_bad_values_are_refused_with_the_name_of_the_argument(fit, value):
    X, y = classification(60, 10)
    with pytest.raises(ValueError, match=r"\bX\b"):
        fit(replaced(X, value), y)
    with pytest.raises(ValueError, match=r"\by\b"):
        fit(X, replaced(y, value))
    if fit in FITTERS:
        with pytest.raises(ValueError, match="sample_weight"):
            fit(X, y, replaced(np.ones(60), value))


@each(MODELS)
@pytest.mark.parametrize("bad", [lambda n: -np.ones(n), np.zeros, lambda n: np.ones(n + 1)])
def test_bad_weights_and_factors_name_the_expected_length(model, bad):
    X, y = problem(model)
    with pytest.raises(ValueError, match="sample_weight must have 60 entries"):
        fitted(model, X, y, bad(60))
    with pytest.raises(ValueError, match="penalty_factor must have 10 entries"):
        fitted(model, X, y, penalty_factor=bad(10))


@each(MODELS)
def test_every_parameter_refuses_a_bad_value_by_name(model):
    X, y = problem(model)
    for name in model.get_params():
        for value in ("nonsense", np.nan, -7.5):
            with pytest.raises(ValueError, match=name):
                fitted(model, X, y, **{name: value})


@each(MODELS)
def test_a_failed_fit_leaves_the_earlier_model_whole(model):
    X, y = problem(model)
    result = fitted(model, X, y)
    before = result.predict(X)
    with pytest.raises(ValueError, match="penalty_factor"):
        result.set_params(penalty_factor=np.ones(10)).fit(X[:, :8], 5 + y)
    assert_array_equal(result.predict(X), before)
