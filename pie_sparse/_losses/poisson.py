"""Half the Poisson deviance, for counts."""

from .._compiler.elementary import exp_and_expm1, log
from .._compiler.functions import inlined
from .log_link import LogLink


class Poisson(LogLink):
    ridge_share = 1e-4
    has_dispersion = False

    @inlined
    def row(self, y: float, z: float, parameter: float) -> tuple[float, float, float]:
        unit = y if y > 0.0 else 1.0
        excess = z - log(unit)
        ratio, ratio_less_one = exp_and_expm1(excess)
        mean = unit * ratio
        return y * (ratio_less_one - excess) if y > 0.0 else mean, mean - y, mean
