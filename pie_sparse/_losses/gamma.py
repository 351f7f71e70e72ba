"""Half the gamma deviance, for positive amounts."""

from .._compiler.elementary import exp_and_expm1, log
from .._compiler.functions import inlined
from .log_link import LogLink


class Gamma(LogLink):
    power = 2.0
    allows_zero = False
    ratio = "mean_ratio"

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        excess = z - log(y)
        ratio, ratio_less_one = exp_and_expm1(-excess)
        return ratio_less_one + excess, -ratio_less_one, ratio
