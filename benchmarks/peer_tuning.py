"""Cross-validate any peer's path on given folds, so that it can get the same caps and rules."""

from collections.abc import Callable
from typing import Any, NamedTuple

import adelie_paths
import numpy as np
from glum import GeneralizedLinearRegressor
from scipy import sparse
from scipy.special import logsumexp
from sklearn.linear_model import LogisticRegression, enet_path
from sklearn.svm import l1_min_c
from sksurv.linear_model import CoxnetSurvivalAnalysis


class PeerPath(NamedTuple):
    strengths: np.ndarray
    coefs: np.ndarray  # By model, column and output.
    intercepts: Any  # By model and output.

    def predict(self, X: Any) -> list[np.ndarray]:
        """Each model's linear predictor, by row and, if there are several, by output."""
        pairs = zip(self.coefs, self.intercepts, strict=True)
        return [np.squeeze(X @ coef + intercept) for coef, intercept in pairs]


# From X, y and the strengths, or None for the peer's own grid.
Solver = Callable[[Any, Any, Any], PeerPath]
Loss = Callable[[Any, np.ndarray], float]


class Tuned(NamedTuple):
    path: PeerPath
    fold_losses: np.ndarray  # By model and fold.
    sizes: np.ndarray

    def choose(self, max_features: float = np.inf, rule: str = "min") -> int:
        means = np.where(self.sizes <= max_features, self.fold_losses.mean(axis=1), np.inf)
        best = int(np.nanargmin(means))
        if rule == "min":
            return best
        gaps = self.fold_losses - self.fold_losses[best]
        errors = gaps.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1])
        is_close = (means - means[best] <= 0.5 * errors) & (self.sizes >= min(self.sizes[best], 1))
        return int(np.flatnonzero(is_close)[self.sizes[is_close].argmin()])

    def outcome(self, X: Any, y: Any, loss: Loss, **choice: Any) -> tuple[float, int]:
        """The chosen model's loss on these rows, and its size."""
        row = self.choose(**choice)
        return loss(y, self.path.predict(X)[row]), self.sizes[row]


def tune(solver: Solver, loss: Loss, X: Any, y: Any, folds: Any, groups: Any = None) -> Tuned:
    whole, by_fold = solver(X, y, None), []
    for train, test in folds:
        own = [
            loss(y[test], z) for z in solver(X[train], y[train], whole.strengths).predict(X[test])
        ]
        by_fold.append(own + [np.nan] * (whole.strengths.size - len(own)))
    labels = np.arange(X.shape[1]) if groups is None else np.asarray(groups)
    sizes = [np.unique(labels[kept]).size for kept in whole.coefs.any(axis=2)]
    return Tuned(whole, np.transpose(by_fold), np.array(sizes))


def squared_error(y: np.ndarray, z: np.ndarray) -> float:
    return float(np.mean((y - z) ** 2))


def log_loss(y: np.ndarray, z: np.ndarray) -> float:
    """For classes that are numbered from 0."""
    z = np.c_[np.zeros(len(z)), z] if z.ndim == 1 else z
    return float(np.mean(logsumexp(z, axis=1) - z[np.arange(y.size), y.astype(int)]))


def elastic_net(X: np.ndarray, y: np.ndarray, strengths: Any, l1_ratio: float = 1.0) -> PeerPath:
    """The grid and solver of `LassoCV`, `ElasticNetCV` and `MultiTaskLassoCV`."""
    means, level = X.mean(axis=0), y.mean(axis=0)
    given = {"eps": 1e-3 if X.shape[0] > X.shape[1] else 1e-2}
    given = given if strengths is None else {"alphas": strengths}
    strengths, coefs, _ = enet_path(X - means, y - level, l1_ratio=l1_ratio, **given)
    coefs = coefs.T.reshape(strengths.size, X.shape[1], -1)
    return PeerPath(strengths, coefs, level - means @ coefs)


def l1_logistic(X: Any, y: np.ndarray, strengths: Any) -> PeerPath:
    """liblinear, with its penalty on the intercept made small."""
    if strengths is None:
        least = l1_min_c(X, y, loss="log", fit_intercept=False)
        strengths = np.geomspace(1.0, 1e-3, 30) / (least * y.size)
    options = {"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 10.0, "random_state": 0}
    fits = [LogisticRegression(C=1.0 / (s * y.size), **options).fit(X, y) for s in strengths]
    coefs, intercepts = (np.array([getattr(m, k).T for m in fits]) for k in ("coef_", "intercept_"))
    return PeerPath(strengths, coefs, intercepts)


def by_adelie(X: Any, y: Any, strengths: Any, **options: Any) -> PeerPath:
    X = sparse.csc_matrix(X) if sparse.issparse(X) else np.asfortranarray(X)
    state = adelie_paths.path(X, y, strengths, n_slopes=30, **options)
    return PeerPath(state.lmdas, adelie_paths.coefs_of(state, X.shape[1]), state.intercepts)


def coxnet(X: np.ndarray, y: np.ndarray, strengths: Any) -> PeerPath:
    options = {"alpha_min_ratio": 0.05 if X.shape[1] > y.size / 2 else 0.003, "n_alphas": 30}
    model = CoxnetSurvivalAnalysis(l1_ratio=1.0, alphas=strengths, **options).fit(X, y)
    return PeerPath(model.alphas_, model.coef_.T[:, :, None], np.zeros(model.alphas_.size))


def by_glum(X: np.ndarray, y: np.ndarray, strengths: Any, family: Any) -> PeerPath:
    """A second column of `y` is the offset."""
    y, offset = (y, None) if y.ndim == 1 else y.T.copy()
    grid = (
        {"n_alphas": 30, "min_alpha_ratio": 0.01} if strengths is None else {"alpha": [*strengths]}
    )
    model = GeneralizedLinearRegressor(
        family=family, link="log", l1_ratio=1.0, alpha_search=True, **grid
    ).fit(X, y, offset=offset)
    return PeerPath(np.array(model._alphas), model.coef_path_[:, :, None], model.intercept_path_)


def by_skglm(X: np.ndarray, y: np.ndarray, strengths: Any, make: Callable[..., Any]) -> PeerPath:
    """`make` gives an estimator with warm starts."""
    if strengths is None:
        pulls = (X.T @ (y - y.mean(axis=0))).reshape(X.shape[1], -1) / len(y)
        strengths = np.linalg.norm(pulls, axis=1).max() * np.geomspace(1.0, 0.02, 30)
    model, coefs, intercepts = make(), [], []
    for strength in strengths:
        getattr(model, "penalty", model).alpha = strength
        coefs.append(model.fit(X, y).coef_.T.reshape(X.shape[1], -1).copy())
        intercepts.append(np.copy(model.intercept_))
    return PeerPath(strengths, np.array(coefs), intercepts)
