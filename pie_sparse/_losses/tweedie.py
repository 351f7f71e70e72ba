"""Half the Tweedie deviance, for amounts that are often zero."""

from typing import Any

import numpy as np

from .._checks import check_number
from .._kernels.compile import Matrix
from .log_link import LogLink, exp, log_of


class Tweedie(LogLink):
    parameters, ridge_share = ("power",), 1e-4

    def __init__(self, power: Any = 1.5) -> None:
        if not 1.0 < check_number("power", power) < 2.0:
            raise ValueError(
                f"power must lie between 1 and 2; got {power!r}. The ends are loss='poisson' and "
                "'gamma'."
            )
        self.up, self.down = 2.0 - float(power), float(power) - 1.0

    def values(self, y: Matrix, z: Matrix) -> Matrix:
        excess = z - log_of(y)
        over, under = (
            np.expm1(np.minimum(k * excess, 300.0)) / abs(k) for k in (self.up, -self.down)
        )
        return np.where(y > 0.0, y**self.up * (over + under), exp(self.up * z) / self.up)

    def slopes(self, y: Matrix, z: Matrix) -> Matrix:
        return exp(self.up * z) - y * exp(-self.down * z)

    def bends(self, y: Matrix, z: Matrix) -> Matrix:
        return self.up * exp(self.up * z) + self.down * y * exp(-self.down * z)
