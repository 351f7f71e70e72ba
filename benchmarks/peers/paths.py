"""The peers' l1 paths with an intercept, as the solvers that `tuning.tune` takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from glum import GeneralizedLinearRegressor
from harness.size import sized
from scipy import sparse
from sklearn.linear_model import LogisticRegression, enet_path
from sklearn.svm import l1_min_c
from sksurv.linear_model import CoxnetSurvivalAnalysis

from peers import adelie_solvers
from peers.tuning import PeerPath

N_STRENGTHS = sized(30, quick=4)
SUBSET_SIZES = sized([1, 2, 3, 4, 5, 7, 10, 14, 20], quick=[2, 5])


def elastic_net(X: np.ndarray, y: np.ndarray, strengths: Any, l1_ratio: float = 1.0) -> PeerPath:
    """The grid and solver of `LassoCV`, `ElasticNetCV` and `MultiTaskLassoCV`."""
    X_mean = X.mean(axis=0)
    y_mean = y.mean(axis=0)
    if strengths is None:
        grid = {"eps": 1e-3 if X.shape[0] > X.shape[1] else 1e-2}
    else:
        grid = {"alphas": strengths}
    strengths, coefs, _ = enet_path(X - X_mean, y - y_mean, l1_ratio=l1_ratio, **grid)
    coefs = coefs.T.reshape(strengths.size, X.shape[1], -1)
    return PeerPath(strengths, coefs, y_mean - X_mean @ coefs)


def l1_logistic(X: Any, y: np.ndarray, strengths: Any) -> PeerPath:
    """liblinear, with its penalty on the intercept made small."""
    if strengths is None:
        least_c = l1_min_c(X, y, loss="log", fit_intercept=False)
        strengths = np.geomspace(1.0, 1e-3, N_STRENGTHS) / (least_c * y.size)
    options = {"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 10.0, "random_state": 0}
    fits = [LogisticRegression(C=1.0 / (s * y.size), **options).fit(X, y) for s in strengths]
    coefs = np.array([fit.coef_.T for fit in fits])
    return PeerPath(strengths, coefs, np.array([fit.intercept_ for fit in fits]))


def l1_multinomial(X: np.ndarray, y: np.ndarray, strengths: Any) -> PeerPath:
    """The solver of `LogisticRegressionCV`, with its warm starts and its cap on passes."""
    if strengths is None:
        strengths = np.geomspace(0.3, 1e-4, sized(10, quick=4))
    model = LogisticRegression(l1_ratio=1, solver="saga", warm_start=True, random_state=0)
    coefs, intercepts = [], []
    for strength in strengths:
        model.set_params(C=1.0 / (strength * y.size)).fit(X, y)
        coefs.append(model.coef_.T.copy())
        intercepts.append(model.intercept_.copy())
    return PeerPath(strengths, np.array(coefs), intercepts)


def by_adelie(X: Any, y: Any, strengths: Any, **options: Any) -> PeerPath:
    X = sparse.csc_matrix(X) if sparse.issparse(X) else np.asfortranarray(X)
    state = adelie_solvers.path(X, y, strengths, **{"n_strengths": N_STRENGTHS} | options)
    return PeerPath(state.lmdas, adelie_solvers.coefs_of(state, X.shape[1]), state.intercepts)


def fine_lasso(X: Any, y: np.ndarray, strengths: Any, loss: str) -> PeerPath:
    """The Lasso with a free intercept and 100 strengths, so that few sizes are missed."""
    eps = sized(1e-3 if X.shape[0] > X.shape[1] else 1e-2, quick=0.2)
    grid = {"eps": eps, "n_strengths": sized(100, quick=4)}
    # On correlated columns the default tolerance leaves stray features, which use up a limit.
    return by_adelie(X, y, strengths, loss=loss, tol=1e-10, max_iters=10**7, **grid)


def best_subsets(X: Any, y: np.ndarray, sizes: Any, kind: Any) -> PeerPath:
    """One of abess's estimators, whose strengths are numbers of features."""
    if sizes is None:
        sizes = np.unique(np.minimum(SUBSET_SIZES, X.shape[1]))
    X = X.toarray() if sparse.issparse(X) else X  # It is five times as fast on dense input.
    varies = np.ptp(X, axis=0) > 0  # It refuses a constant column.
    columns = X[:, varies]
    fits = [kind(support_size=[min(size, varies.sum())]).fit(columns, y) for size in sizes]
    coefs = np.zeros((len(fits), X.shape[1], 1))
    coefs[:, varies, 0] = [fit.coef_ for fit in fits]
    return PeerPath(sizes, coefs, np.array([fit.intercept_ for fit in fits]))


def coxnet(X: np.ndarray, y: np.ndarray, strengths: Any) -> PeerPath:
    eps = 0.05 if X.shape[1] > y.size / 2 else 0.003
    grid = {"alphas": strengths, "alpha_min_ratio": eps, "n_alphas": N_STRENGTHS}
    model = CoxnetSurvivalAnalysis(l1_ratio=1.0, **grid).fit(X, y)
    return PeerPath(model.alphas_, model.coef_.T[:, :, None], np.zeros(model.alphas_.size))


def by_glum(X: np.ndarray, y: np.ndarray, strengths: Any, family: Any) -> PeerPath:
    """A model with a log link. A second column of `y` is the offset."""
    offset = None
    if y.ndim == 2:
        y, offset = y.T.copy()
    if strengths is None:
        grid = {"n_alphas": N_STRENGTHS, "min_alpha_ratio": 0.01}
    else:
        grid = {"alpha": list(strengths)}
    model = GeneralizedLinearRegressor(
        family=family, link="log", l1_ratio=1.0, alpha_search=True, **grid
    )
    model.fit(X, y, offset=offset)
    return PeerPath(np.array(model._alphas), model.coef_path_[:, :, None], model.intercept_path_)


def by_skglm(X: np.ndarray, y: np.ndarray, strengths: Any, make: Callable[[], Any]) -> PeerPath:
    """The path of the estimator that `make` returns, which should have warm starts on."""
    if strengths is None:
        gradients = (X.T @ (y - y.mean(axis=0))).reshape(X.shape[1], -1) / len(y)
        strengths = np.linalg.norm(gradients, axis=1).max() * np.geomspace(1.0, 0.02, N_STRENGTHS)
    model = make()
    coefs, intercepts = [], []
    for strength in strengths:
        getattr(model, "penalty", model).alpha = strength
        coefs.append(model.fit(X, y).coef_.T.reshape(X.shape[1], -1).copy())
        intercepts.append(np.copy(model.intercept_))
    return PeerPath(strengths, np.array(coefs), intercepts)
