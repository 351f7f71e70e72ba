"""Threads that fit at once, and Ctrl-C."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import regression
from numpy.testing import assert_array_equal
from processes.children import finish, start

from pie_sparse import PiELasso


def test_threads_fitting_at_once_give_the_same_numbers():
    X, y = regression(60, 300)
    with ThreadPoolExecutor(8) as pool:
        coefs = list(pool.map(lambda _: PiELasso(0.01, 0.1).fit(X, y).coef_, range(16)))
    assert_array_equal(coefs, [PiELasso(0.01, 0.1).fit(X, y).coef_] * 16)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_a_fit_and_the_estimator_fits_again():
    code = """
import signal, numpy as np, pie_sparse
signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).standard_normal((300, 900))
model = pie_sparse.PiELasso(1e-3, warm_start=True, max_iter=10**9)
try:
    model.fit(X, X.sum(axis=1))
    while True:
        model.set_params(alpha=0.999 * model.alpha, verbose=1).fit(X, X.sum(axis=1))
except KeyboardInterrupt:
    print("refitted", model.set_params(tol=1e-6, verbose=0).fit(X, X[:, 0]).converged_)
"""
    process = start(code, PYTHONUNBUFFERED="1")
    assert "round" in process.stdout.readline()
    process.send_signal(signal.SIGINT)
    assert finish(process).endswith("refitted True\n")
