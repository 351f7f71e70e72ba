"""How dense a signal can be recovered exactly from 128 Gaussian measurements of 256 values?"""

import numpy as np
from options import parse, save
from recovery_curves import report
from scipy.optimize import linprog
from sklearn.linear_model import orthogonal_mp

from pie_sparse import PiELasso

arguments = parse(__file__, __doc__)
SIZES = [30, 62] if arguments.small else list(range(30, 79, 8))
N_TRIALS = 2 if arguments.small else 20


def basis_pursuit(A: np.ndarray, b: np.ndarray, size: int) -> np.ndarray:
    parts = linprog(np.ones(2 * 256), A_eq=np.c_[A, -A], b_eq=b, options={"presolve": False}).x
    return parts[:256] - parts[256:]


def matching_pursuit(A: np.ndarray, b: np.ndarray, size: int) -> np.ndarray:
    # It needs columns of unit norm, and is told the number of non-zeros.
    return orthogonal_mp(A / 128**0.5, b / 128**0.5, n_nonzero_coefs=size)


def pie(A: np.ndarray, b: np.ndarray, **start: object) -> np.ndarray:
    # Without noise alpha can be tiny, and sigma is a fraction of a typical non-zero.
    return PiELasso(1e-5, 0.3, fit_intercept=False, **start).fit(A, b).coef_


METHODS = {
    "basis pursuit": basis_pursuit,
    "orthogonal matching pursuit": matching_pursuit,
    "PiE, IRL1 from 0": lambda A, b, size: pie(
        A, b, solver="irl1", init_strategy="fixed", init_value=0
    ),
    "PiE, IRL1 from the adaptive start": lambda A, b, size: pie(A, b, solver="irl1"),
    "PiE, coordinate descent": lambda A, b, size: pie(A, b),
}

rng = np.random.default_rng(0)
shares = {name: np.zeros(len(SIZES)) for name in METHODS}
for position, size in enumerate(SIZES):
    for _ in range(N_TRIALS):
        A = rng.standard_normal((128, 256))
        signal = np.zeros(256)
        signal[rng.choice(256, size, replace=False)] = rng.standard_normal(size)
        for name, recover in METHODS.items():
            error = np.linalg.norm(recover(A, A @ signal, size) - signal) / np.linalg.norm(signal)
            shares[name][position] += (error < 1e-3) / N_TRIALS

figure = report(shares, SIZES, "non-zeros", f"share of {N_TRIALS} signals recovered to within 0.1%")
save(figure, arguments)
