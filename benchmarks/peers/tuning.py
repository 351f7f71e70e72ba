"""Cross-validate the peers on the folds that our tuners get, with the same caps and rules."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from harness.scores import Loss
from problems.preparation import Split


class PeerPath(NamedTuple):
    strengths: np.ndarray
    coefs: np.ndarray  # Indexed by model, column and output.
    intercepts: Any  # Indexed by model and output.

    def predict(self, X: Any) -> list[np.ndarray]:
        """Each model's linear predictor, by row and, if there are several, by output."""
        pairs = zip(self.coefs, self.intercepts, strict=True)
        return [np.squeeze(X @ coef + intercept) for coef, intercept in pairs]


# Fits a path to X and y at the given strengths, or on the peer's own grid if they are None.
InnerSolver = Callable[[Any, Any, Any], PeerPath]


class Tuned(NamedTuple):
    path: PeerPath
    fold_losses: np.ndarray  # Indexed by model and fold.
    sizes: np.ndarray

    def choose(self, max_features: float = np.inf, rule: str = "min") -> int:
        """The position of the best model, or by the rule "paired" of the smallest close to it."""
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
        chosen = self.choose(**choice)
        return loss(y, self.path.predict(X)[chosen]), self.sizes[chosen]


def tune(
    solver: InnerSolver, loss: Loss, X: Any, y: Any, folds: Iterable[Split], groups: Any = None
) -> Tuned:
    """Fit a path to all the rows, and score its strengths on each fold. Sizes count `groups`."""
    whole = solver(X, y, None)
    by_fold = []
    for train, test in folds:
        path = solver(X[train], y[train], whole.strengths)
        losses = [loss(y[test], z) for z in path.predict(X[test])]
        # Some peers end a fold's path early.
        by_fold.append(losses + [np.nan] * (whole.strengths.size - len(losses)))
    labels = np.arange(X.shape[1]) if groups is None else np.asarray(groups)
    sizes = [np.unique(labels[kept]).size for kept in whole.coefs.any(axis=2)]
    return Tuned(whole, np.transpose(by_fold), np.array(sizes))


def tune_abess(model: Any, X: Any, y: np.ndarray, folds: Iterable[Split]) -> Any:
    """Fit one of abess's estimators, which cross-validate themselves, on these folds."""
    fold_numbers = np.empty(y.size, int)
    for number, (_, test) in enumerate(folds):
        fold_numbers[test] = number
    return model.fit(X, y, cv_fold_id=fold_numbers)
