"""Half the Tweedie deviance, for amounts that are often zero."""

from typing import Any

from .._checks import check_number
from .._compiler.elementary import exp, exp_and_expm1, log
from .._compiler.functions import inlined
from .._designs.design import Response
from .log_link import LogLink


class Tweedie(LogLink):
    parameters = ("power",)
    ridge_share = 1e-4

    def __init__(self, power: Any = 1.5) -> None:
        if not 1.0 < check_number("power", power) < 2.0:
            raise ValueError(
                f"power must lie between 1 and 2; got {power!r}. "
                "The ends are loss='poisson' and 'gamma'."
            )
        self.power = float(power)

    def on(self, response: Response, targets: slice = slice(None), origin: Any = None) -> "Tweedie":
        loss = super().on(response, targets, origin)
        loss.parameter[:] = self.power
        return loss

    @inlined
    def row(self, y: float, z: float, power: float) -> tuple[float, float, float]:
        up = 2.0 - power
        down = power - 1.0
        log_y = log(y if y > 0.0 else 1.0)
        over, over_less_one = exp_and_expm1(up * (z - log_y))
        under, under_less_one = exp_and_expm1(-down * (z - log_y))
        unit = exp(up * log_y)
        value = over_less_one / up + under_less_one / down if y > 0.0 else over / up
        under = under if y > 0.0 else 0.0
        return unit * value, unit * (over - under), unit * (up * over + down * under)
