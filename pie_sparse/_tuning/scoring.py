"""Scorers, and the error of a mean score."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import get_routing_for_object

from .._arrays import Matrix
from .._inputs.validation import take_rows


def check_scorer(estimator: Any, scoring: Any) -> Any:
    """The scorer, or None for the held-out loss."""
    if scoring is None:
        return None
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be None, one name or one callable; got {scoring!r}.")
    return check_scoring(estimator, scoring)


def standard_error(scores: Matrix, repeats: float) -> Any:
    """The standard error of the mean over the folds, which are the last axis.

    Each row of the data was tested `repeats` times. That steadies the mean, but adds no data.
    """
    return scores.std(axis=-1) * np.sqrt(repeats / max(scores.shape[-1] - 1, 1))


def wants_weights(scorer: Any) -> bool:
    """True unless the scorer declines the weights, or asks for others, by metadata routing."""
    request = getattr(get_routing_for_object(scorer), "score", None)
    return request is None or request.requests.get("sample_weight") in (None, True, "sample_weight")


def apply_scorer(scorer: Any, estimator: Any, X: Any, y: Any, **options: Any) -> float:
    """Call a scorer, also on test rows that lack a class.

    A metric of probabilities refuses those, so each missing class gets a row without weight.
    """
    try:
        return scorer(estimator, X, y, **options)
    except TypeError as error:
        if not (options and "sample_weight" in str(error)):
            raise
        raise ValueError("With sample_weight, scoring must accept sample_weight too.") from error
    except ValueError:
        if not hasattr(estimator, "classes_"):
            raise
        missing = np.setdiff1d(estimator.classes_, y)
        if not missing.size:
            raise
    rows = np.append(np.arange(len(y)), np.zeros(missing.size, int))
    weights = np.append(options.get("sample_weight", np.ones(len(y))), np.zeros(missing.size))
    with config_context(enable_metadata_routing=False):
        return scorer(estimator, take_rows(X, rows), np.append(y, missing), sample_weight=weights)
