"""The settings that travel between the layers."""

from dataclasses import dataclass, replace

from .._arrays import Vector
from .._designs.columns import Scaling
from .._designs.data import Data
from .._designs.design import Design
from .._losses.loss import Loss
from .._scalar.roots import ADAPTIVE
from .layout import Structure


@dataclass(frozen=True, eq=False)
class Settings:
    """Everything that defines a fit, except the data and the penalty."""

    loss: Loss
    scaling: Scaling
    structure: Structure
    ridge: float | None  # None means the loss's default.
    solver: str
    start: float  # IRL1's start, or ADAPTIVE.
    local_search: bool
    tol: float
    max_iter: int
    verbose: int = 0
    keep_history: bool = False
    is_rough: bool = False  # Whether the fits are only for a fold's scores.
    finds_deviations: bool = True

    @classmethod
    def auxiliary(
        cls, loss: Loss, scaling: Scaling, structure: Structure, max_iter: int
    ) -> "Settings":
        """For a fit that only serves another, and so ignores the user's solver and ridge."""
        return cls(
            loss,
            scaling,
            structure,
            ridge=0.0,
            solver="cd",
            start=ADAPTIVE,
            local_search=False,
            tol=1e-6,
            max_iter=max_iter,
        )

    @property
    def adaptive(self) -> bool:
        return self.start == ADAPTIVE

    def design(self, data: Data, n_fits: int) -> Design:
        """The design that this many fits of each target will share."""
        return data.design(self.scaling, n_fits, self.loss.is_quadratic)

    def with_factors(self, factors: Vector | None) -> "Settings":
        return replace(self, structure=self.structure._replace(factors=factors))

    def rescaled(self, unit: float) -> "Settings":
        """The same settings, with any fixed start multiplied by `unit`."""
        return self if self.adaptive else replace(self, start=self.start * unit)
