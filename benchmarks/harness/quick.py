"""Run every script with `--quick`, and show only failures and warnings.

Two processes take the scripts in turn, so that the peers are imported and compiled only twice.
"""

import contextlib
import io
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

FOLDER = Path(__file__).parents[1]


def run(script: Path) -> None:
    print(f"{script.name} --quick", flush=True)
    sys.argv = [str(script), "--quick"]
    sys.path[0] = str(FOLDER)
    with contextlib.redirect_stdout(io.StringIO()):
        runpy.run_path(str(script), run_name="__main__")


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(run, sorted(FOLDER.glob("*.py"), reverse=True)))
