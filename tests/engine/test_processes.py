"""The disk cache, other processes and threads, and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import regression
from numpy.testing import assert_allclose, assert_array_equal

from pie_sparse import PiELasso, prox_threshold

THRESHOLD = "import pie_sparse; print(repr(float(pie_sparse.prox_threshold(2, 1))))"


def start(code, stderr=None, **environment):
    command = [sys.executable, "-c", code]
    environment = {**os.environ, **environment}
    return subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    )


def finish(process):
    output = process.communicate(timeout=400)[0]  # It may compile several losses.
    assert process.returncode == 0
    return output


def test_a_second_process_fits_without_compiling():
    PiELasso().fit(np.eye(30)[:, :8], np.arange(30.0) ** 2)
    code = """
import numpy as np, pie_sparse
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    pie_sparse.PiELasso().fit(np.eye(30)[:, :8], np.arange(30.0) ** 2)
print(len(recorder.buffer))
"""
    assert finish(start(code)) == "0\n"


def test_compiling_is_announced_in_one_line_and_loading_is_silent(tmp_path):
    code = THRESHOLD + "; pie_sparse.pie_prox([1.0, 2.0], 2, 1)"
    first, second = (
        start(code, subprocess.PIPE, NUMBA_CACHE_DIR=str(tmp_path)).communicate(timeout=120)[1]
        for _ in range(2)
    )
    (line,) = first.splitlines()
    assert "compiling" in line
    assert second == ""


def test_racing_processes_and_damaged_cache_files_give_the_same_numbers(tmp_path):
    expected, cache = float(prox_threshold(2, 1)), {"NUMBA_CACHE_DIR": str(tmp_path)}
    racers = [start(THRESHOLD, **cache) for _ in range(3)]
    assert {float(finish(process)) for process in racers} == {expected}
    for pattern in ("*.nbc", "*.nbi"):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(b"")
        assert float(finish(start(THRESHOLD, **cache))) == expected
        assert file.stat().st_size


def test_an_unwritable_cache_costs_only_a_compilation():
    # Permissions do not bind root, so make every write fail instead.
    code = f"""
import tempfile
def refuse(*args, **kwargs): raise PermissionError("read-only")
import pie_sparse
tempfile.TemporaryFile = refuse
{THRESHOLD}
"""
    assert float(finish(start(code))) == prox_threshold(2, 1)


def test_the_package_works_with_numba_switched_off():
    code = """
import numpy as np, pie_sparse
X = np.sin(np.arange(200.0) ** 2).reshape(40, 5)
print(pie_sparse.PiELasso(0.1, 0.2).fit(X, 3 * X[:, 1]).coef_[1], pie_sparse.pie_prox(2.0, 2, 1))
"""
    found = finish(start(code, NUMBA_DISABLE_JIT="1", PYTHONWARNINGS="error::RuntimeWarning"))
    assert list(map(float, found.split())) == pytest.approx([3.0, 1.59362426], abs=1e-4)


def test_uncompiled_loops_give_the_same_paths():
    code = """
import json, pie_sparse
from helpers import classification, generalised
problems = {loss: generalised(loss, 40, 30) for loss in ("huber", "poisson", "cox")}
problems |= {"logistic": classification(40, 30), "squared_error": generalised("huber", 40, 200)}
coefs = [
    pie_sparse.pie_path(*problem, loss=loss, alphas=4, eps=0.3, concavity=1).coefs.tolist()
    for loss, problem in problems.items()
]
X, y = classification(40, 8)  # Tall data have a Gram matrix, and this path starts with no features.
coefs.append(pie_sparse.pie_path(X, y, alphas=4, concavity=1, solver="pg").coefs.tolist())
print(json.dumps(coefs))
"""
    tests = str(Path(__file__).parents[1])
    both = [start(code, NUMBA_DISABLE_JIT=flag, PYTHONPATH=tests) for flag in "01"]
    for compiled, plain in zip(*map(json.loads, map(finish, both)), strict=True):
        assert np.any(compiled)
        assert_allclose(plain, compiled, atol=1e-7)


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
