"""The cache of compiled code on disk, and running without it."""

import json
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from processes.children import finish, start

import pie_sparse
from pie_sparse import PiELasso, prox_threshold

THRESHOLD = "import pie_sparse; print(repr(float(pie_sparse.prox_threshold(2, 1))))"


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
    expected = float(prox_threshold(2, 1))
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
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


def test_a_zipped_package_compiles_and_gives_the_same_number(tmp_path):
    root = Path(pie_sparse.__file__).parents[1]
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as archive:
        for file in root.glob("pie_sparse/**/*.py"):
            archive.write(file, file.relative_to(root))
    code = f"import sys; sys.path.insert(0, {archive.filename!r}); {THRESHOLD}"
    child = start(f"{code}; print(pie_sparse.__file__)", XDG_CACHE_HOME=str(tmp_path))
    number, origin = finish(child).splitlines()
    assert origin.startswith(archive.filename)
    assert float(number) == prox_threshold(2, 1)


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
