"""skglm's solvers and estimators, all with warm starts.

The paths fit no intercept, and return their coefficients with a column for each model.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any
from unittest import mock

import numpy as np
from harness.size import sized
from numba import float64, njit
from scipy import sparse


@contextmanager
def _numba_off() -> Iterator[None]:
    """What is imported in this context stays plain Python."""
    with (
        mock.patch("numba.config.DISABLE_JIT", True),
        mock.patch("numba.experimental.jitclass", lambda spec: lambda cls: cls),
        mock.patch("numba.types.bool_", np.bool_),
    ):
        yield


# skglm has no cache, and would compile for far longer than a quick run takes.
with sized(nullcontext, quick=_numba_off)():
    from skglm import GeneralizedLinearEstimator, GroupLasso, MultiTaskLasso
    from skglm.datafits import Huber, Logistic, Quadratic
    from skglm.penalties import L1, MCPenalty, WeightedL1
    from skglm.penalties.base import BasePenalty
    from skglm.solvers import AndersonCD, ProxNewton
    from skglm.utils.jit_compilation import compiled_clone


@njit
def _prox(tau: float, alpha: float, sigma: float) -> float:
    """The PiE penalty's prox, by Newton's method. It shares no code with the package."""
    size = abs(tau)
    strength = alpha / sigma
    if size <= strength and (strength <= sigma or (size + 0.5 * sigma) ** 2 <= 2.0 * alpha):
        return 0.0
    x = size
    for _ in range(50):
        derivative = strength * math.exp(-x / sigma)
        if derivative >= sigma:
            return 0.0
        step = (x - size + derivative) / (1.0 - derivative / sigma)
        x -= step
        if x <= 0.0:
            return 0.0
        if step <= 1e-9 * x:
            break
    beats_zero = x * (size - 0.5 * x) > -alpha * math.expm1(-x / sigma)
    return math.copysign(x, tau) if beats_zero else 0.0


class PiEPenalty(BasePenalty):
    """The PiE penalty in the form that skglm's solvers take."""

    def __init__(self, alpha: float, sigma: float) -> None:
        self.alpha = alpha
        self.sigma = sigma

    def get_spec(self) -> tuple[Any, ...]:
        return (("alpha", float64), ("sigma", float64))

    def params_to_dict(self) -> dict[str, float]:
        return {"alpha": self.alpha, "sigma": self.sigma}

    def value(self, w: np.ndarray) -> float:
        return -self.alpha * np.sum(np.expm1(-np.abs(w[w != 0]) / self.sigma))

    def prox_1d(self, value: float, stepsize: float, j: int) -> float:
        return _prox(value, self.alpha * stepsize, self.sigma)

    def subdiff_distance(self, w: np.ndarray, grad: np.ndarray, ws: np.ndarray) -> np.ndarray:
        derivatives = self.alpha / self.sigma * np.exp(-np.abs(w[ws]) / self.sigma)
        at_zero = np.maximum(np.abs(grad) - derivatives, 0.0)
        return np.where(w[ws] == 0, at_zero, np.abs(grad + np.sign(w[ws]) * derivatives))

    def is_penalized(self, n_features: int) -> np.ndarray:
        return np.ones(n_features, np.bool_)

    def generalized_support(self, w: np.ndarray) -> np.ndarray:
        return w != 0


def _path(X: Any, y: np.ndarray, solver: Any, datafit: Any, penalties: Iterable[Any]) -> np.ndarray:
    datafit = compiled_clone(datafit)
    w = np.zeros(X.shape[1])
    Xw = np.zeros(X.shape[0])
    coefs = []
    for penalty in penalties:
        # `_solve` on compiled objects is what skglm's own paths call; `solve` adds checks.
        w = solver._solve(X, y, datafit, compiled_clone(penalty), w, Xw)[0]
        coefs.append(w.copy())
    return np.array(coefs).T


def least_squares_pie(X: Any, y: np.ndarray, alphas: Any, sigmas: Any) -> np.ndarray:
    solver = AndersonCD(ws_strategy="fixpoint", fit_intercept=False)
    return _path(X, y, solver, Quadratic(), map(PiEPenalty, alphas, sigmas))


def logistic_pie(X: Any, y: np.ndarray, alphas: Any, sigmas: Any, newton: bool) -> np.ndarray:
    options = {"ws_strategy": "fixpoint", "fit_intercept": False}
    # With their default limits both solvers can stall on separable data. The tables show the
    # objectives that they reach within these.
    if newton:
        solver = ProxNewton(max_iter=10, max_pn_iter=20, **options)
    else:
        solver = AndersonCD(max_iter=10, max_epochs=1000, **options)
    return _path(X, y, solver, Logistic(), map(PiEPenalty, alphas, sigmas))


def mcp(X: Any, y: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    penalties = (MCPenalty(strength, 3.0) for strength in strengths)
    return _path(X, y, AndersonCD(fit_intercept=False), Quadratic(), penalties)


def reweighted(X: Any, y: np.ndarray, alphas: Any, sigmas: Any) -> np.ndarray:
    """The five rounds of skglm's `IterativeReweightedL1`, with the warm starts that it lacks."""
    solver = AndersonCD(fit_intercept=False)
    datafit = compiled_clone(Quadratic())
    # The first round is a Lasso. It updates these in place, and so starts from the last Lasso.
    lasso_start = np.zeros(X.shape[1]), np.zeros(X.shape[0])
    coefs = []
    for alpha, sigma in zip(alphas, sigmas, strict=True):
        weights = np.ones(X.shape[1])
        w, Xw = lasso_start
        for _ in range(5):
            penalty = compiled_clone(WeightedL1(alpha / sigma, weights))
            w = solver._solve(X, y, datafit, penalty, w, Xw)[0].copy()
            Xw = Xw.copy()
            weights = np.exp(-np.abs(w) / sigma)
        coefs.append(w)
    return np.array(coefs).T


def l1_huber(delta: float) -> GeneralizedLinearEstimator:
    return GeneralizedLinearEstimator(Huber(delta), L1(1.0), AndersonCD(warm_start=True))


def group_lasso(group_size: int) -> GroupLasso:
    return GroupLasso(group_size, warm_start=True)


def multi_task_lasso() -> MultiTaskLasso:
    return MultiTaskLasso(warm_start=True)


@cache
def compile_for_sparse_data() -> None:
    """skglm compiles anew for sparse input, which must not land in a timed run."""
    X = sparse.identity(3, format="csc")
    y = np.array([1.0, -1.0, 1.0])
    small = np.array([0.01])
    least_squares_pie(X, y, small, small)
    reweighted(X, y, small, small)
    for newton in (False, True):
        logistic_pie(X, y, small, small, newton)
