"""The full size, whose figures the manual has, and the quick size, which only shows that all runs.

With `--quick` the functions that make or read data shrink them, and `harness.runs` cuts the
repeats. So a script needs `sized` only for other costs, such as the length of a grid.
"""

import math
import sys
from typing import TypeVar

Value = TypeVar("Value")

# Read on import, ahead of the parser, so that constants can depend on it.
IS_QUICK = "--quick" in sys.argv


def sized(full: Value, *, quick: Value) -> Value:
    return quick if IS_QUICK else full


def shrunk(length: int) -> int:
    """A number of rows or columns. In a quick run 100 becomes 30, and 20,000 becomes 470.

    Lengths keep their order, so wide data stay wide, and they are multiples of ten, so that groups
    of columns stay whole.
    """
    return sized(length, quick=10 * round(math.sqrt(length) / 3))


# Options for any of the package's tuners. At full size they keep their defaults.
TUNER_GRID = sized({}, quick={"alphas": 4, "concavities": [1.0]})
