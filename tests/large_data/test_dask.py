import os
import signal
import time

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
import xarray
from distributed import Client, LocalCluster
from helpers import classification, regression
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold

import pie_sparse as ps

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def cluster_client():
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with (
        LocalCluster(n_workers=2, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster_client, in_this_thread):
    with dask.config.set(scheduler=cluster_client), cluster_client.as_current():
        yield cluster_client


def chunked(X, y, rows=37):
    return da.from_array(X, (rows, 5)), da.from_array(y, rows + 11)


def never_computed(shape):
    def fail(block):
        raise AssertionError("The data were read.")

    return da.zeros(shape, chunks=(10, *shape[1:])).map_blocks(
        fail, dtype=float, meta=np.zeros([0] * len(shape))
    )


@pytest.mark.parametrize(
    "options", [{}, {"standardize": True}, {"fit_intercept": False}, {"solver": "pg"}]
)
def test_weighted_least_squares_equals_the_fit_in_memory(options):
    X, y = regression(200)
    weights = np.random.default_rng(0).integers(0, 4, 200)
    weights[:40] = 0
    expected = ps.PiELasso(0.05, 0.2, **options).fit(X, y, weights)
    model = ps.PiELasso(0.05, 0.2, **options).fit(*chunked(X, y), weights)
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)
    assert_allclose(model.intercept_, expected.intercept_, atol=1e-9)


def test_a_column_with_mean_1e8_keeps_its_digits():
    X, y = regression(300)
    X[:, 0] += 1e8
    centred = X - X[0]
    expected = np.linalg.lstsq(centred - centred.mean(axis=0), y - y.mean(), rcond=None)[0]
    assert_allclose(ps.PiELasso(0.0, tol=1e-12).fit(*chunked(X, y)).coef_, expected, atol=1e-11)


@pytest.mark.parametrize("scoring", [None, "r2", "neg_mean_squared_error"])
def test_cross_validation_equals_scoring_rows_in_memory(scoring):
    X, y = regression(203)
    options = {"alphas": 15, "concavities": [0.1, 3]}
    named = scoring or "neg_mean_squared_error"
    expected = ps.PiELassoCV(cv=KFold(4), scoring=named, **options).fit(X, y)
    model = ps.PiELassoCV(cv=4, scoring=scoring, **options).fit(*chunked(X, y))
    for key in ("split0_test_score", "split3_test_score"):
        assert_allclose(model.cv_results_[key], expected.cv_results_[key], atol=1e-8)
    assert_allclose(model.coef_, expected.coef_, atol=1e-8)


def test_cross_validation_reads_each_chunk_once():
    X, y = regression(200)
    reads = []
    counted = da.from_array(X, (50, -1)).map_blocks(lambda b: reads.append(1) or b, meta=X[:0, :0])
    ps.PiELassoCV(alphas=10, cv=3).fit(counted, counted[:, 0] + da.from_array(y, 50))
    assert len(reads) == 4


def test_frames_keep_their_names_and_may_have_empty_partitions():
    X, y = regression(200)
    frame = pd.DataFrame(X, columns=list("abcdefghijkl")).assign(y=y, row=np.arange(200))
    lazy = dd.from_pandas(frame, npartitions=5)
    lazy = lazy[lazy.row >= 50].drop(columns="row")
    frame = frame[50:].drop(columns="row")
    model = ps.PiELassoCV(alphas=15).fit(lazy.drop(columns="y"), lazy.y)
    expected = ps.PiELassoCV(alphas=15).fit(frame.drop(columns="y"), frame.y)
    assert_array_equal(model.selected_features_, expected.selected_features_)
    predictions = model.predict(lazy.drop(columns="y")).compute()
    assert_allclose(predictions, expected.predict(frame.drop(columns="y")), atol=1e-8)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(lazy.drop(columns="a"))


@pytest.mark.parametrize("loss", ["squared_error", "logistic"])
def test_path_equals_the_path_in_memory(loss):
    X, y = classification(150, 8)
    options = {"loss": loss, "alphas": 4, "eps": 0.1}
    path = ps.pie_path(*chunked(X, y, 75), **options)
    expected = ps.pie_path(X, y, **options)
    assert_allclose(path.coefs, expected.coefs, atol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        ps.PiESVM(solver="pg", fit_intercept=False),
        ps.PiELogisticRegression(standardize=True, class_weight="balanced"),
    ],
    ids=repr,
)
def test_classifiers_equal_the_fit_in_memory(model):
    X, y = classification(150, 8, n_classes=3)
    X[:, 7] = X[:, 0]
    labels = np.array(["a", "b", "c"])[y]
    expected = model.fit(X, labels).coef_.copy(), model.predict(X), model.decision_function(X)
    lazy_X, lazy_labels = chunked(X, labels, 75)
    model.fit(lazy_X, lazy_labels)
    assert_allclose(model.coef_, expected[0], atol=1e-5)
    assert_array_equal(model.predict(lazy_X).compute(), expected[1])
    assert_allclose(model.decision_function(lazy_X).compute(), expected[2], atol=1e-4)


def test_predictions_stay_lazy():
    X, y = classification()
    lazy = never_computed((40, 12))
    assert ps.PiELasso().fit(X, np.c_[y, y]).predict(lazy).shape == (40, 2)
    assert ps.PiELogisticRegression().fit(X, y).predict_proba(lazy).shape == (40, 2)


@pytest.mark.parametrize(
    ("model", "n_features", "message"),
    [
        (ps.PiELassoCV(cv=KFold(3)), 5, "cv must be an integer"),
        (ps.PiELassoCV(scoring="neg_mean_absolute_error"), 5, "scoring must be"),
        (ps.PiELasso(), 500_000, "500,000 columns would need .* GB; the limit is"),
        (ps.PiESVM(loss="hinge"), 5, "use loss='squared_hinge'"),
        (ps.PiESVMCV(), 5, "needs its rows in memory"),
        (ps.PiECox(), 5, "needs its rows in memory"),
        (ps.PiERegressorCV(loss="poisson"), 5, "needs its rows in memory"),
        (ps.PiELassoIC(), 5, "needs its rows in memory"),
        (ps.StabilitySelection(ps.PiELasso()), 5, "needs its rows in memory"),
    ],
)
def test_what_cannot_work_is_refused_before_any_data_are_read(model, n_features, message):
    with pytest.raises((ValueError, TypeError, MemoryError), match=message):
        model.fit(never_computed((40, n_features)), never_computed((40,)))


def test_bad_values_in_a_chunk_are_named():
    X, y = regression(100)
    with pytest.raises(ValueError, match="zero sample_weight"):
        ps.PiELasso().fit(*chunked(X, y), np.zeros(100))
    X[90, 2] = np.nan
    with pytest.raises(ValueError, match="X contains NaN"):
        ps.PiELasso().fit(*chunked(X, y))


def test_cluster_fits_equal_those_in_memory(client):
    X, y = classification(200, 8)
    for model in (ps.PiELassoCV(alphas=15), ps.PiELogisticRegression(0.02)):
        expected = model.fit(X, y).coef_.copy()
        assert_allclose(model.fit(*chunked(X, y, 100)).coef_, expected, atol=1e-6)


def test_joblib_runs_folds_and_resamples_on_the_cluster(client):
    X, y = regression(60, 80)
    tuned = ps.PiELassoCV(alphas=15, verbose=1)
    selector = ps.StabilitySelection(ps.PiELasso(), n_pairs=4, random_state=0)
    where = ps.PiELassoCV(alphas=2, scoring=lambda *arguments: os.getpid())
    expected = tuned.fit(X, y).cv_results_["mean_test_score"], selector.fit(X, y).frequencies_
    with joblib.parallel_config(backend="dask"):
        assert_allclose(tuned.fit(X, y).cv_results_["mean_test_score"], expected[0], rtol=1e-9)
        assert_array_equal(selector.fit(X, y).frequencies_, expected[1])
        process = where.fit(X, y).cv_results_["split0_test_score"][0]
    assert process in client.run(os.getpid).values()


@pytest.mark.parametrize("model", [ps.PiELassoCV(alphas=15), ps.PiESVM(0.2, tol=0.01)], ids=repr)
def test_a_worker_lost_in_mid_fit_changes_nothing(client, tmp_path, model):
    X, y = classification(200, 8)
    marker = tmp_path / "killed"

    def kill_once(block, block_id=None):
        if block_id[0] == 2 and not marker.exists():
            marker.touch()
            time.sleep(0.2)
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    client.wait_for_workers(2)
    lazy_X, lazy_y = da.from_array(X, (50, -1)), da.from_array(y, 50)
    expected = model.fit(lazy_X, lazy_y).coef_.copy()
    model.fit(lazy_X.map_blocks(kill_once, meta=X[:0, :0]), lazy_y)
    assert marker.exists()
    assert_array_equal(model.coef_, expected)


@pytest.mark.parametrize("model", [ps.PiELasso(0.01), ps.PiESVM()], ids=repr)
def test_scores_of_frames_equal_those_in_memory(model):
    X, y = classification(100, 8)
    names = list("abcdefgh")
    weights = np.arange(100) % 3
    frame = pd.DataFrame(X, columns=names).assign(y=y, w=weights)
    lazy = dd.from_pandas(frame, npartitions=3)
    expected = model.fit(frame[names], y).score(frame[names], y, weights)
    assert model.score(lazy[names], lazy.y, lazy.w) == pytest.approx(expected)


def lazy_table(how, folder):
    X, y = regression(600, 8)
    frame = pd.DataFrame(X, columns=list("abcdefgh")).assign(y=y, key=np.arange(600) * 7 % 100)
    frame = frame.assign(label=(frame.y > 1).astype("Int64"), weight=1.0 + frame.key % 2)
    lazy = dd.from_pandas(frame, npartitions=6)
    if how == "parquet":
        lazy.to_parquet(folder)
        return frame, dd.read_parquet(folder)
    keys = dd.from_pandas(pd.DataFrame({"key": range(100)}), npartitions=5)
    ways = {
        "shuffle": lazy.shuffle,
        "sort": lazy.sort_values,
        "merge": lambda key: lazy.merge(keys, on=key),
    }
    return frame, ways[how]("key")


@pytest.mark.parametrize("how", ["shuffle", "sort", "merge", "parquet"])
@pytest.mark.parametrize(
    "model", [ps.PiELasso(), ps.PiESVM(0.1, class_weight="balanced")], ids=repr
)
def test_the_columns_of_one_frame_stay_aligned(how, model, tmp_path):
    target = "y" if isinstance(model, ps.PiELasso) else "label"
    held, lazy = ([f[list("abcdefgh")], f[target], f.weight] for f in lazy_table(how, tmp_path))
    coef = model.fit(*held).coef_
    score = model.score(*held)
    with dask.config.set(scheduler="threads"):
        assert_allclose(model.fit(*lazy).coef_, coef, atol=1e-5)
        assert model.score(*lazy) == pytest.approx(score)


def test_arrays_that_were_shuffled_apart_are_refused(tmp_path):
    lazy = lazy_table("shuffle", tmp_path)[1]
    with pytest.raises(ValueError, match=r"call its persist\(\) first"):
        ps.PiELasso().fit(lazy[["a", "b"]].to_dask_array(), lazy.y.to_dask_array())


@pytest.mark.parametrize("how", ["shuffle", "sort", "merge"])
def test_predictions_of_a_shuffled_frame_warn_and_both_remedies_line_up(how, tmp_path, recwarn):
    frame, lazy = lazy_table(how, tmp_path)
    columns = list("abcdefgh")
    model = ps.PiELasso().fit(frame[columns], frame.y)
    with pytest.warns(UserWarning, match=r"may not line up.*persist\(\)"):
        model.predict(lazy[columns])
    persisted = lazy.persist()
    assert_allclose(model.predict(persisted[columns]), model.predict(persisted.compute()[columns]))
    joined = lazy.map_partitions(
        lambda part: part.assign(predicted=model.predict(part[columns])),
        meta=lazy._meta.assign(predicted=0.0),
    ).compute()
    assert_allclose(joined.predicted, model.predict(joined[columns]))
    assert not any("line up" in str(each.message) for each in recwarn)


def test_a_cluster_s_shuffle_is_noticed_in_predictions_too(client, tmp_path):
    frame, lazy = lazy_table("shuffle", tmp_path)
    model = ps.PiELogisticRegression().fit(frame[["a", "b"]].to_numpy(), frame.label)
    with pytest.warns(UserWarning, match="may not line up"):
        model.predict_proba(lazy[["a", "b"]].to_dask_array())


def test_many_classes_draw_no_warning_of_a_regression_target(recwarn):
    X, y = classification(500, 8, n_classes=25)
    ps.PiELogisticRegression(1.0).fit(*chunked(X, y, 500))
    assert not any("regression problem" in str(each.message) for each in recwarn)


def test_an_xarray_is_lazy_only_if_its_values_are():
    X, y = regression()
    expected = ps.PiELasso().fit(X, y).predict(X)
    for array in (xarray.DataArray(X), xarray.DataArray(X).chunk(40)):
        assert_allclose(ps.PiELasso().fit(array, y).predict(array), expected)
