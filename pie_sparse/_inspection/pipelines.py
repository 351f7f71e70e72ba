"""What a pipeline's steps make of the training rows and of the columns' names."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.utils import get_tags

from .._inputs.features import Features, default_names
from .._warnings import warn

# Two ways to compute one column can differ by this share of its largest value, in float32.
ROUNDING = 1e-5


def fit_transform(step: Any, X: Any, y: Any) -> Any:
    """Fit a step as a pipeline does."""
    if hasattr(step, "fit_transform"):
        return step.fit_transform(X, y)
    return step.fit(X, y).transform(X)


def supervised_parts(step: Any) -> list[Any]:
    """The transformers that learn from the target: the step itself, or any inside it."""
    parts = [step, *step.get_params().values()] if isinstance(step, BaseEstimator) else []
    return [part for part in parts if isinstance(part, BaseEstimator) and _is_supervised(part)]


def _is_supervised(part: BaseEstimator) -> bool:
    if isinstance(part, SelectorMixin):  # Most use the target without requiring it.
        return not isinstance(part, VarianceThreshold)
    return hasattr(part, "transform") and get_tags(part).target_tags.required


def training_output(step: Any, X: Any, y: Any) -> tuple[Any, bool]:
    """What a fitted step passed on for its training rows, and whether it cross-fits them.

    An encoder such as `TargetEncoder` keeps each row's own target out of that row's code, but only
    in `fit_transform`. So a copy is fitted, which draws other folds unless they are seeded.
    """
    plain = step.transform(X)
    if all(isinstance(part, SelectorMixin) for part in supervised_parts(step)):
        return plain, False
    copy = clone(step)
    try:
        output = fit_transform(copy, X, y)
    except (TypeError, ValueError) as error:  # It may have been routed other arguments.
        warn(
            f"{type(step).__name__} cannot be fitted to X and y alone ({error}), so its transform "
            "is used, which can leak the target. Pass the PiE estimator itself, with the columns "
            "that it was fitted to."
        )
        return plain, False
    return (plain, False) if _are_alike(output, copy.transform(X)) else (output, True)


def _are_alike(one: Any, other: Any) -> bool:
    if sparse.issparse(one):
        return not (abs(one - other).max(axis=0) > ROUNDING * abs(one).max(axis=0)).nnz
    pairs = zip(np.asarray(one).T, np.asarray(other).T, strict=True)
    return all(_are_alike_columns(*pair) for pair in pairs)


def _are_alike_columns(one: Any, other: Any) -> bool:
    try:
        one, other = np.nan_to_num([one.astype(float), other.astype(float)])
    except (TypeError, ValueError):  # Text is no code of the target.
        return True
    return bool(np.abs(one - other).max() <= ROUNDING * np.abs(one).max())


def names_after(steps: Sequence[Any]) -> dict[str, Any]:
    """The names that fitted steps give to their output's columns, by their defaults: "x0", ..."""
    names = None
    for step in steps:
        try:
            names = step.get_feature_names_out(
                None if hasattr(step, "feature_names_in_") else names
            )
        except (AttributeError, TypeError, ValueError):  # It, or a part of it, gives no names.
            names = None
    if names is None:
        return {}
    return dict(zip(default_names(np.arange(len(names))), names, strict=True))


def renamed(features: Features, names: dict[str, Any]) -> Features:
    """The features with `names_after`'s names, also for columns that are a group alone."""
    if not names:
        return features
    return replace(
        features,
        names=np.fromiter((names.get(name, name) for name in features.all_names()), object),
        group_labels=[names.get(label, label) for label in features.group_labels],
    )
