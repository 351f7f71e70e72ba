"""The kinds of `y`, and how each becomes the rows of numbers that a loss takes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._arrays import Matrix, Vector
from .._records import Record
from .validation import check_numeric_target, column_names


class Target(Record, ABC):
    """What a fit has learnt about `y`. An *output* is one row of `coef_`."""

    noun: ClassVar[str] = "target"  # What tables and messages call an output.

    @property
    def labels(self) -> list[Any]:
        """Each output's class, or its target's name. A lone target has None."""
        return [None]

    @abstractmethod
    def encode(self, y: Any) -> Matrix:
        """A user's `y` as `Response.targets`."""

    @abstractmethod
    def decode(self, targets: Matrix) -> NDArray[Any]:
        """The inverse of `encode`."""

    def shaped(self, coef: Matrix, intercepts: Vector) -> tuple[Any, Any]:
        """`coef_` and `intercept_` in the shapes that scikit-learn uses."""
        return coef[0], intercepts[0]

    def stratification(self, targets: Matrix) -> NDArray[Any] | None:
        """The labels to stratify folds by, if any."""
        return None

    def weighted(self, targets: Matrix, weights: Vector, training: Vector | None = None) -> Vector:
        """The weights times those of their rows' classes.

        Classes are balanced under the `training` weights, which are by default the same.
        """
        return weights

    def attributes(self) -> dict[str, Any]:
        """The public fitted attributes that describe `y`."""
        return {}


@dataclass(frozen=True, eq=False)
class Numbers(Target):
    """The target of a regression."""

    names: list[str] | None  # None if `y` had one dimension.

    @classmethod
    def of(cls, y: Any, shape: tuple[int, ...]) -> "Numbers":
        if len(shape) != 2:
            return cls(None)
        return cls([str(name) for name in column_names(y) or range(shape[1])])

    @property
    def labels(self) -> list[Any]:
        return self.names or [None]

    def encode(self, y: Any) -> Matrix:
        return np.array(check_numeric_target(y).T, order="C", ndmin=2)

    def decode(self, targets: Matrix) -> NDArray[Any]:
        return targets.T if self.names else targets[0]

    def shaped(self, coef: Matrix, intercepts: Vector) -> tuple[Any, Any]:
        return (coef, intercepts) if self.names else super().shaped(coef, intercepts)
