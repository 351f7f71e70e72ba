"""Grids of penalties, scaled to the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Vector
from .._checks import check_count, check_memory, check_number, check_numbers
from .._problem.problem import Problem
from .._scalar.penalty import Penalty
from .paths import largest_alpha
from .penalties import Family, FixedConcavity, FixedSigma, threshold_of

DEFAULT_CONCAVITIES = (0.03, 0.1, 0.33, 1.0, 3.0)
EPS = 1e-3


def check_list(name: str, values: Any, *, positive: bool = True) -> Vector:
    """One number or a list of them, without repeats and in rising order."""
    array = np.atleast_1d(check_numbers(name, values, positive=positive))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a flat, non-empty list of numbers; got {values!r}.")
    return np.unique(array)


def check_families(sigmas: Any, concavities: Any) -> list[Family]:
    if sigmas is not None and concavities is not None:
        raise ValueError("Give sigmas or concavities, not both: each determines the other.")
    if sigmas is not None:
        return [FixedSigma(sigma) for sigma in check_list("sigmas", sigmas)[::-1].tolist()]
    given = check_list("concavities", DEFAULT_CONCAVITIES if concavities is None else concavities)
    return [FixedConcavity(concavity) for concavity in given.tolist()]


@dataclass(frozen=True, eq=False)
class Grid:
    """For each family a path of penalties: at the given alphas, or at `size` thresholds."""

    families: Sequence[Family]
    size: int
    eps: float
    alphas: Vector | None  # Falling.

    @classmethod
    def checked(cls, families: Sequence[Family], alphas: Any, eps: Any) -> "Grid":
        if isinstance(alphas, int | np.integer):
            size = check_count("alphas", alphas)
            check_memory(f"alphas={size:,}", 200.0 * size * len(families), "Ask for fewer.")
            if eps is not None and not check_number("eps", eps, positive=True) < 1.0:
                raise ValueError(f"eps must lie between 0 and 1; got {eps!r}.")
            return cls(families, size, EPS if eps is None else float(eps), None)
        if eps is not None:
            raise ValueError(
                "eps sets the range of an automatic grid: omit it when listing alphas."
            )
        given = check_list("alphas", alphas, positive=False)[::-1]
        return cls(families, given.size, EPS, given)

    @property
    def is_automatic(self) -> bool:
        return self.alphas is None

    @property
    def n_penalties(self) -> int:
        return self.size * len(self.families)

    def penalties(self, problems: Sequence[Problem]) -> list[list[Penalty]]:
        """Each path's penalties. An automatic grid starts where every model is just empty."""
        mean = problems[0].curvature
        if self.alphas is not None:
            alphas = self.alphas.tolist()
            return [[family.at_alpha(alpha, mean) for alpha in alphas] for family in self.families]
        top = max(
            threshold_of(family.at_alpha(largest_alpha(problem, family), mean), mean)
            for problem in problems
            for family in self.families
        )
        thresholds = (top or 1.0) * self.eps ** np.linspace(0.0, 1.0, self.size)
        return [family.at_thresholds(thresholds, mean) for family in self.families]
