"""The losses, and the one table that looks them up by name."""

from . import (
    cox,
    gamma,
    hinge,
    huber,
    logistic,
    multinomial,
    poisson,
    squared_error,
    squared_hinge,
    tweedie,
)
from .loss import Loss

LOSSES: dict[str, type[Loss]] = {
    "squared_error": squared_error.SquaredError,
    "huber": huber.Huber,
    "poisson": poisson.Poisson,
    "gamma": gamma.Gamma,
    "tweedie": tweedie.Tweedie,
    "squared_hinge": squared_hinge.SquaredHinge,
    "hinge": hinge.Hinge,
    "logistic": logistic.Logistic,
    "multinomial": multinomial.Multinomial,
    "cox": cox.Cox,
}
