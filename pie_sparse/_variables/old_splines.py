"""Keep models of format 2 loadable with SciPy 1.18 and later.

Their cubic splines hold SciPy's `BSpline` objects, whose state was then a dict. Newer SciPy refuses
that while `pickle` is still reading, before any migration of ours can run. Later formats hold none.
"""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline


def accept_old_splines() -> None:
    """Let `BSpline` take its old state too. What it accepts already is passed on unchanged."""
    set_state = vars(BSpline).get("__setstate__")
    if set_state is None:
        return

    def set_either_state(spline: Any, state: Any) -> None:
        if isinstance(state, dict):
            old = {name.lstrip("_"): value for name, value in state.items()}
            coef = np.moveaxis(old["c"], 0, old["axis"])
            BSpline.__init__(spline, old["t"], coef, old["k"], old["extrapolate"], old["axis"])
        else:
            set_state(spline, state)

    BSpline.__setstate__ = set_either_state
