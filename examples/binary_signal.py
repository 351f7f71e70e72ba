"""Recover 200 bits from fewer Gaussian measurements, with and without the bounds 0 and 1."""

import numpy as np
from options import parse, save
from recovery_curves import report
from scipy.optimize import linprog

from pie_sparse import PiELasso

arguments = parse(__file__, __doc__)
N_BITS = 200
N_ONES = 50
COUNTS = [50, 100] if arguments.small else list(range(60, 131, 10))
N_TRIALS = 2 if arguments.small else 20


def pie(A: np.ndarray, b: np.ndarray, bounds: tuple[float, float] | None) -> np.ndarray:
    # Without noise alpha can be tiny.
    return PiELasso(1e-5, 0.5, bounds=bounds, fit_intercept=False).fit(A, b).coef_


METHODS = {
    "PiE, unbounded": lambda A, b: pie(A, b, None),
    "l1 within [0, 1]": lambda A, b: linprog(np.ones(N_BITS), A_eq=A, b_eq=b, bounds=(0, 1)).x,
    "PiE within [0, 1]": lambda A, b: pie(A, b, (0, 1)),
}

rng = np.random.default_rng(0)
shares = {name: np.zeros(len(COUNTS)) for name in METHODS}
for position, count in enumerate(COUNTS):
    for _ in range(N_TRIALS):
        A = rng.standard_normal((count, N_BITS))
        bits = rng.permutation(N_BITS) < N_ONES
        for name, recover in METHODS.items():
            shares[name][position] += np.array_equal(recover(A, A @ bits) > 0.5, bits) / N_TRIALS

figure = report(shares, COUNTS, "measurements", f"share of {N_TRIALS} signals with every bit right")
save(figure, arguments)
