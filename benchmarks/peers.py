"""Other solvers, each in its preferred memory order, with warm starts and no intercept.

Each function returns the coefficients, one column for each model.
"""

import math
import os
import warnings
from typing import Any

import celer
import numpy as np
from abess import LinearRegression
from numba import float64, njit
from scipy import sparse
from skglm.datafits import Logistic, Quadratic
from skglm.penalties import MCPenalty, WeightedL1
from skglm.penalties.base import BasePenalty
from skglm.solvers import AndersonCD, ProxNewton
from skglm.utils.jit_compilation import compiled_clone
from sklearn.linear_model import lasso_path

# Left unset, importing adelie pins this process and its workers to one core.
os.environ.setdefault("OMP_PROC_BIND", "FALSE")
import adelie


def preferred(X: Any) -> Any:
    return X if sparse.issparse(X) else np.asfortranarray(X)


@njit
def _prox(tau: float, alpha: float, sigma: float) -> float:
    size, slope = abs(tau), alpha / sigma
    if size <= slope and (slope <= sigma or (size + 0.5 * sigma) ** 2 <= 2.0 * alpha):
        return 0.0
    x = size
    for _ in range(50):
        pull = slope * math.exp(-x / sigma)
        if pull >= sigma:
            return 0.0
        step = (x - size + pull) / (1.0 - pull / sigma)
        x -= step
        if x <= 0.0:
            return 0.0
        if step <= 1e-9 * x:
            break
    gains = x * (size - 0.5 * x) > -alpha * math.expm1(-x / sigma)
    return math.copysign(x, tau) if gains else 0.0


class PiEPenalty(BasePenalty):
    """The PiE penalty in the form that skglm's solvers take."""

    def __init__(self, alpha: float, sigma: float) -> None:
        self.alpha, self.sigma = alpha, sigma

    def get_spec(self) -> tuple[Any, ...]:
        return (("alpha", float64), ("sigma", float64))

    def params_to_dict(self) -> dict[str, float]:
        return {"alpha": self.alpha, "sigma": self.sigma}

    def value(self, w: np.ndarray) -> float:
        return -self.alpha * np.sum(np.expm1(-np.abs(w[w != 0]) / self.sigma))

    def prox_1d(self, value: float, stepsize: float, j: int) -> float:
        return _prox(value, self.alpha * stepsize, self.sigma)

    def subdiff_distance(self, w: np.ndarray, grad: np.ndarray, ws: np.ndarray) -> np.ndarray:
        slopes = self.alpha / self.sigma * np.exp(-np.abs(w[ws]) / self.sigma)
        at_zero = np.maximum(np.abs(grad) - slopes, 0.0)
        return np.where(w[ws] == 0, at_zero, np.abs(grad + np.sign(w[ws]) * slopes))

    def is_penalized(self, n_features: int) -> np.ndarray:
        return np.ones(n_features, np.bool_)

    def generalized_support(self, w: np.ndarray) -> np.ndarray:
        return w != 0


def _skglm_path(X: Any, y: np.ndarray, solver: Any, datafit: Any, penalties: Any) -> np.ndarray:
    # `_solve` on compiled objects is what skglm's own paths call; `solve` adds checks.
    w, Xw, coefs = np.zeros(X.shape[1]), np.zeros(X.shape[0]), []
    datafit = compiled_clone(datafit)
    for penalty in penalties:
        w = solver._solve(X, y, datafit, compiled_clone(penalty), w, Xw)[0]
        coefs.append(w.copy())
    return np.array(coefs).T


def skglm_pie(X: Any, y: np.ndarray, alphas: Any, sigmas: Any) -> np.ndarray:
    solver = AndersonCD(ws_strategy="fixpoint", fit_intercept=False)
    return _skglm_path(X, y, solver, Quadratic(), map(PiEPenalty, alphas, sigmas))


def skglm_logistic_pie(X: Any, y: np.ndarray, alphas: Any, sigmas: Any, newton: bool) -> np.ndarray:
    options = {"ws_strategy": "fixpoint", "fit_intercept": False}
    # With the default limits they can stall on separable data. The objectives are checked.
    solver = (
        ProxNewton(max_iter=10, max_pn_iter=20, **options)
        if newton
        else AndersonCD(max_iter=10, max_epochs=1000, **options)
    )
    return _skglm_path(X, y, solver, Logistic(), map(PiEPenalty, alphas, sigmas))


def skglm_mcp(X: Any, y: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    penalties = (MCPenalty(slope, 3.0) for slope in slopes)
    return _skglm_path(X, y, AndersonCD(fit_intercept=False), Quadratic(), penalties)


def skglm_reweighted(X: Any, y: np.ndarray, alphas: Any, sigmas: Any) -> np.ndarray:
    """The five rounds of skglm's `IterativeReweightedL1`, with the warm starts that it lacks."""
    solver, datafit = AndersonCD(fit_intercept=False), compiled_clone(Quadratic())
    w, Xw, coefs = np.zeros(X.shape[1]), np.zeros(X.shape[0]), []
    for alpha, sigma in zip(alphas, sigmas, strict=True):
        weights, start = np.ones(w.size), (w, Xw)
        for _ in range(5):
            penalty = compiled_clone(WeightedL1(alpha / sigma, weights))
            last = solver._solve(X, y, datafit, penalty, *start)[0]
            weights, start = np.exp(-np.abs(last) / sigma), (last.copy(), start[1].copy())
        coefs.append(last)
    return np.array(coefs).T


def compile_for_sparse_data() -> None:
    """skglm compiles anew for sparse input, which must not land in a timed run."""
    X, y, small = sparse.identity(3, format="csc"), np.array([1.0, -1.0, 1.0]), np.array([0.01])
    for solve in (skglm_pie, skglm_reweighted):
        solve(X, y, small, small)
    for newton in (False, True):
        skglm_logistic_pie(X, y, small, small, newton)
    skglm_mcp(X, y, small)


def sklearn_lasso(X: Any, y: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    return lasso_path(X, y, alphas=slopes, copy_X=False)[1]


def celer_lasso(X: Any, y: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    return celer.celer_path(X, y, "lasso", alphas=slopes, tol=1e-4, prune=True)[1]


def adelie_lasso(X: Any, y: np.ndarray, slopes: np.ndarray) -> Any:
    """Its coefficients are sparse, and are left so while the clock runs."""
    options = {"lmda_path": slopes, "early_exit": False, "progress_bar": False}
    if not sparse.issparse(X) and X.shape[0] > X.shape[1]:
        covariances = np.asfortranarray(X.T @ X / y.size)
        return adelie.solver.gaussian_cov(
            covariances, X.T @ y / y.size, rdev_tol=0, **options
        ).betas.T
    matrix = adelie.matrix.sparse(X) if sparse.issparse(X) else X
    return adelie.grpnet(matrix, adelie.glm.gaussian(y), intercept=False, **options).betas.T


def abess_path(X: Any, y: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """abess fits every size, but returns only the best model."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return LinearRegression(support_size=sizes, fit_intercept=False).fit(X, y).coef_


LASSOS = {"scikit-learn": sklearn_lasso, "celer": celer_lasso, "adelie": adelie_lasso}
