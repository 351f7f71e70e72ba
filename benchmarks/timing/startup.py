"""What a new process pays: compiling the first time, and loading from the cache afterwards."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from harness.runs import race
from harness.size import sized
from harness.tables import ROOT, publish, seconds

# A quick run cannot wait for a process with an empty cache to compile.
JIT_SETTING = sized({}, quick={"NUMBA_DISABLE_JIT": "1"})
IMPORTS = "import sklearn.linear_model, numba"
FIT = """
import numpy, pie_sparse
X = numpy.random.default_rng(0).standard_normal((100, 20))
pie_sparse.PiELasso().fit(X, X[:, 0])
"""


def _python(code: str, cache: str, folder: Path = ROOT) -> None:
    """Run code in a new process, which imports the package from `folder`."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache, **JIT_SETTING}
    subprocess.run([sys.executable, "-c", code], env=environment, cwd=folder, check=True)


def first_fit_seconds(folder: Path) -> float:
    """The time to import the package from `folder` and fit once, with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        _python(FIT, cache, folder)
        return time.perf_counter() - start


def startup(write: bool) -> None:
    first = first_fit_seconds(ROOT)
    with tempfile.TemporaryDirectory() as cache:
        runners = {"fit": partial(_python, FIT, cache), "imports": partial(_python, IMPORTS, cache)}
        times, _ = race(runners, budget=10.0)
    row = {
        "compiling, first fit ever": seconds(first - times["fit"]),
        "import and small fit afterwards": seconds(times["fit"]),
        "over importing sklearn.linear_model and numba": f"{times['fit'] / times['imports']:.2f}",
    }
    publish("startup", [row], write)
