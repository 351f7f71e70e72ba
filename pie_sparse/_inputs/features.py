"""The names and groups of the columns of `X`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._arrays import Indices
from .._designs.roughness import Roughness
from .._records import Record

Names = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Contrasts(Record):
    """The columns whose coefficients are not the change for one unit more."""

    factors: list[Indices]  # Each one's dummies, with the reference level first.
    gaps: dict[int, str]  # Indicators of a missing number, and the value that stands in for it.
    splines: list[int]


class CodedColumns(NamedTuple):
    """The `X` that `ByVariable` gives its estimator. A frame would be slow, and never sparse."""

    values: Any
    features: "Features"


def default_names(columns: Indices) -> Names:
    return np.array([f"x{column}" for column in columns.tolist()], object)


def check_names(feature_names: Any, n_features: int) -> Names:
    names = np.asarray(feature_names, object)
    if names.shape != (n_features,):
        raise ValueError(
            f"feature_names must have {n_features} entries, one for each feature; got shape "
            f"{names.shape}."
        )
    return names


def names_match(fitted: list[Any], given: list[Any]) -> bool:
    """Whether a frame has the fit's names. If not, scikit-learn should check it.

    That checks only names that are text, so a mismatch of integers or tuples is an error here.
    """
    expected = [str(name) for name in fitted]
    found = [str(name) for name in given]
    if found == expected:
        return True
    # pandas numbers the columns that have no names.
    were_numbered = fitted == list(range(len(fitted))) and set(found).isdisjoint(expected)
    if were_numbered or all(isinstance(name, str) for name in fitted):
        return False
    raise ValueError(
        "The feature names should match those that were passed during fit, in their order: "
        f"{fitted!r:.200}; got {given!r:.200}."
    )


@dataclass(frozen=True, eq=False)
class Features(Record):
    """The columns of a fit. A *feature* enters or leaves whole: a group, or else a column."""

    n_columns: int
    names: Names | None = None
    contrasts: Contrasts | None = None  # Only for `CodedColumns`.
    groups: Indices | None = None  # Each column's group, numbered from 0.
    group_labels: list[Any] = field(default_factory=list)
    # These two are only for `CodedColumns`, too. First, the columns of each curve or cubic spline.
    b_splines: list[Indices] = field(default_factory=list)
    roughness: list[Roughness] = field(default_factory=list)

    @classmethod
    def of(cls, X: Any, n_columns: int) -> "Features":
        if isinstance(X, CodedColumns):
            return X.features
        if type(X) is np.ndarray:
            return cls(n_columns)
        blank = BaseEstimator()  # scikit-learn reads a frame's names only onto an estimator.
        validate_data(blank, X, skip_check_array=True)
        return cls(n_columns, getattr(blank, "feature_names_in_", None))

    @property
    def is_coded(self) -> bool:
        """Whether the names are those of `CodedColumns`, and not a frame's."""
        return self.contrasts is not None

    @property
    def frame_names(self) -> Names | None:
        return None if self.is_coded else self.names

    def attributes(self) -> dict[str, Any]:
        """The fitted attributes in which scikit-learn looks for the columns."""
        if self.frame_names is None:
            return {"n_features_in_": self.n_columns}
        return {"n_features_in_": self.n_columns, "feature_names_in_": self.frame_names}

    def selection(self, columns: Indices) -> dict[str, Names]:
        """The fitted attributes that name these selected columns, and their groups."""
        attributes = {"selected_features_": self.names_of(columns)}
        if self.groups is not None:
            attributes["selected_groups_"] = self.labels()[np.unique(self.groups[columns])]
        return attributes

    def names_of(self, columns: Indices) -> Names:
        return default_names(columns) if self.names is None else self.names[columns]

    def all_names(self, given: Any = None) -> Names:
        """Each column's name. `given` is a user's `feature_names`, which replaces them."""
        if given is None:
            return self.names_of(np.arange(self.n_columns))
        return check_names(given, self.n_columns)

    def labels(self, given: Any = None) -> Names:
        """Each feature's label: its group's, or without groups the column's name."""
        if self.groups is None:
            return self.all_names(given)
        return np.fromiter(self.group_labels, object)

    @property
    def of_columns(self) -> Indices:
        """Each column's feature."""
        return np.arange(self.n_columns) if self.groups is None else self.groups

    @property
    def is_rough(self) -> NDArray[np.bool_]:
        """Which columns' coefficients a roughness holds back."""
        mask = np.zeros(self.n_columns, bool)
        for each in self.roughness:
            mask[each.columns] = each.is_of_levels or each.matrix.diagonal() > 0.0
        return mask

    @property
    def noun(self) -> str:
        if self.groups is None:
            return "features"
        return "variables" if self.is_coded else "groups"
