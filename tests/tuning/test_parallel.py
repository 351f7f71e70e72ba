"""Cross-validation under joblib's backends, and its progress bar."""

import multiprocessing
import re
import warnings

import joblib
import pytest
import sklearn
from helpers import regression
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from pie_sparse import (
    PiELassoCV,
)

FAST = {"alphas": 20, "concavities": [0.1, 3]}
pytestmark = pytest.mark.filterwarnings("ignore:.*(grid's edge|kept no features|least populated)")


def progress(capsys):
    """The percentages that a bar has shown, in order."""
    return [int(share) for share in re.findall(r"(\d+)%\|", capsys.readouterr().err)]


def test_workers_that_do_not_converge_give_one_warning():
    with pytest.warns(ConvergenceWarning) as caught:
        PiELassoCV(max_iter=1, n_jobs=2, **FAST).fit(*regression(50, 200))
    assert sum(warning.category is ConvergenceWarning for warning in caught) == 1


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_only_verbose_shows_a_bar_and_it_runs_to_the_end(n_jobs, capsys):
    tuned = PiELassoCV(n_jobs=n_jobs, **FAST).fit(*regression(50, 200))
    assert progress(capsys) == []
    tuned.set_params(verbose=1).fit(*regression(50, 200))
    shown = progress(capsys)
    assert shown[0] < shown[-1] == 100


def test_a_backend_that_returns_all_results_at_once_gives_the_same_scores_and_a_bar(capsys):
    X, y = regression()
    expected = PiELassoCV(**FAST).fit(X, y).cv_results_["mean_test_score"]

    class AllAtOnce(joblib.parallel.ThreadingBackend):  # Like "multiprocessing", without its fork.
        supports_return_generator = False

    with joblib.parallel_config(backend=AllAtOnce(nesting_level=0)):
        tuned = PiELassoCV(n_jobs=2, verbose=1, **FAST).fit(X, y)
    assert_allclose(tuned.cv_results_["mean_test_score"], expected)
    assert progress(capsys)[-1] == 100


def test_worker_processes_take_read_only_arrays():
    X, y = regression(40, 200)
    tuned = PiELassoCV(**FAST)
    expected = tuned.fit(X, y).coef_
    with joblib.parallel_config(backend="loky", max_nbytes=1):
        assert_allclose(tuned.set_params(n_jobs=2).fit(X, y).coef_, expected, atol=1e-9)


def test_threads_see_scikit_learn_s_configuration():
    tuned = PiELassoCV(scoring=lambda *_: sklearn.get_config()["working_memory"], n_jobs=2, **FAST)
    with sklearn.config_context(working_memory=55):
        assert tuned.fit(*regression()).best_score_ == 55


def test_threads_run_without_complaint_in_a_pool_s_worker():
    X, y = regression()
    context = multiprocessing.get_context("spawn")
    with context.Pool(1, warnings.simplefilter, ("error", UserWarning)) as pool:
        tuned = pool.apply(PiELassoCV(n_jobs=2).fit, (X, y))
    assert_allclose(tuned.coef_, PiELassoCV().fit(X, y).coef_, atol=1e-9)
