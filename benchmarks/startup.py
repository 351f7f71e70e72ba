"""What a new process pays: compiling the first time, and loading afterwards."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from harness import publish, race, seconds

FIT = (
    "import numpy, pie_sparse; X = numpy.random.default_rng(0).standard_normal((100, 20)); "
    "pie_sparse.PiELasso().fit(X, X[:, 0])"
)


def startup(write: bool) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}

        def python(code: str) -> None:
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)

        start = time.perf_counter()
        python(FIT)
        first = time.perf_counter() - start
        imports = partial(python, "import sklearn.linear_model, numba")
        times = race({"fit": partial(python, FIT), "imports": imports}, budget=10.0)[0]
    row = {
        "compiling, first fit ever": seconds(first - times["fit"]),
        "import and small fit afterwards": seconds(times["fit"]),
        "over importing sklearn.linear_model and numba": f"{times['fit'] / times['imports']:.2f}",
    }
    publish("startup", [row], write)
