"""Class labels and class weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._arrays import Indices, Matrix, Vector
from .._checks import check_number
from .targets import Target
from .validation import check_finite

TRIALS = (
    "For successes out of trials, give each row twice: X = np.vstack([X, X]), y = [1] * n + "
    "[0] * n, and sample_weight = np.r_[successes, failures]. In cross-validation, keep the two "
    "together with groups = np.tile(np.arange(n), 2)."
)


def check_labels(y: Any) -> NDArray[Any]:
    """`y` as a flat array, in its own type."""
    try:
        converted = column_or_1d(y, warn=True)
    except ValueError as error:
        if np.asarray(y, object).shape[1:] != (2,):
            raise
        raise ValueError(f"{error} A classifier takes one label for each row. {TRIALS}") from None
    is_list = isinstance(y, list | tuple)
    # That turns lists of mixed types into strings, and nullable integers and booleans into floats.
    labels = np.asarray(y, dtype=object if is_list else None).ravel()
    if labels.dtype == object:
        _check_objects(labels)
    if is_list:
        labels = converted
    if labels.dtype.kind == "f":
        check_finite("y", labels)
    return labels


def check_discrete(labels: NDArray[Any]) -> None:
    """Refuse a regression's target."""
    if labels.dtype.kind in "fO" and _are_shares(labels):
        raise ValueError(f"y holds continuous shares, where a classifier needs labels. {TRIALS}")
    check_classification_targets(labels)


def _are_shares(labels: NDArray[Any]) -> bool:
    if not (labels.size and isinstance(labels[0], Real)):
        return False
    return bool(labels.min() >= 0 and labels.max() <= 1 and (labels % 1).any())


def _check_objects(labels: NDArray[np.object_]) -> None:
    distinct = set(labels)
    if any(not isinstance(label, str | bytes | int | np.generic) for label in distinct):
        try:
            check_finite("y", labels.astype(np.float64))
        except (TypeError, ValueError):
            raise ValueError(
                "Input y contains NaN, None or infinity, or other values that are not labels."
            ) from None
    if len({isinstance(label, str) for label in distinct}) > 1:
        raise ValueError("y mixes strings with other labels: convert them all to one type.")


def _check_class_weight(given: Any, labels: list[Any], classes: list[Any]) -> None:
    """`labels` are all that `y` has, and `classes` those of them that have weight."""
    if given is None or (isinstance(given, str) and given == "balanced"):
        return
    if not isinstance(given, Mapping):
        raise ValueError(f"class_weight must be a dict, 'balanced' or None; got {given!r}.")
    for label, weight in given.items():
        check_number(f"class_weight[{label!r}]", weight)
    unknown = [label for label in given if label not in labels]
    if unknown and any(label not in given for label in labels):
        raise ValueError(f"class_weight names {unknown}, but the classes are {labels}.")
    if sum(given.get(label, 1.0) > 0.0 for label in classes) < 2:
        raise ValueError("class_weight must leave at least 2 classes with weight.")


def class_numbers(targets: Matrix) -> Indices:
    """Each row's position in `classes_`, from its targets or its scores."""
    return targets.argmax(axis=0) if len(targets) > 1 else (targets[0] > 0.0).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Classes(Target):
    """Each output is 1 for its class and -1 for the rest. Two classes have one output."""

    noun = "class"

    classes: NDArray[Any]
    class_weight: Any

    @classmethod
    def of(cls, labels: NDArray[Any], weights: Vector, class_weight: Any) -> "Classes":
        """A class whose rows all have zero weight is dropped with them."""
        classes = np.unique(labels[weights > 0.0])
        if classes.size < 2:
            raise ValueError(
                f"y has only one class, {classes.tolist()[0]!r}, among the rows with weight; "
                "a classifier needs at least 2 classes."
            )
        _check_class_weight(class_weight, np.unique(labels).tolist(), classes.tolist())
        return cls(classes, class_weight)

    @property
    def _outputs(self) -> NDArray[Any]:
        return self.classes[1:] if self.classes.size == 2 else self.classes

    @property
    def labels(self) -> list[Any]:
        return self._outputs.tolist()

    def encode(self, y: Any) -> Matrix:
        return self.signs(check_labels(y))

    def signs(self, labels: NDArray[Any]) -> Matrix:
        """Encode labels that have been checked."""
        return np.where(labels == self._outputs[:, None], 1.0, -1.0)

    def decode(self, targets: Matrix) -> NDArray[Any]:
        return self.classes[class_numbers(targets)]

    def shaped(self, coef: Matrix, intercepts: Vector) -> tuple[Any, Any]:
        return coef, intercepts

    def stratification(self, targets: Matrix) -> NDArray[Any]:
        return self.decode(targets)

    def factors(self, targets: Matrix, weights: Vector) -> Vector:
        """Each class's weight, for training rows with these targets and sample weights."""
        if self.class_weight is None:
            return np.ones(self.classes.size)
        if isinstance(self.class_weight, Mapping):
            given = [self.class_weight.get(label, 1.0) for label in self.classes.tolist()]
            return np.array(given, float)
        totals = np.bincount(class_numbers(targets), weights, self.classes.size)
        return totals.mean() / np.where(totals > 0.0, totals, totals.mean())

    def weighted(self, targets: Matrix, weights: Vector, training: Vector | None = None) -> Vector:
        factors = self.factors(targets, weights if training is None else training)
        return weights * factors[class_numbers(targets)]

    def attributes(self) -> dict[str, Any]:
        return {"classes_": self.classes}
