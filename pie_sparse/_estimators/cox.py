"""Cox's proportional hazards model with the PiE penalty."""

from typing import Any

from .._checks import public
from .docs import documented
from .plain import PlainModel
from .survival import SurvivalModel


@public
@documented
class PiECox(SurvivalModel, PlainModel):
    """Sparse survival regression with the piece-wise exponential penalty.

    With sample weights `s`, it minimises

        -log partial likelihood(X @ w + offset) / sum(s)
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    There is no intercept, so `intercept_` is 0. The likelihood can rise for ever if features order
    the times perfectly, so `ridge=None` is 1e-4 of the columns' median curvature.

    Parameters
    ----------
    $penalty
    $ties
    $options
    $lone

    Attributes
    ----------
    strata_ : ndarray
        Their labels. Only if the fit had strata.
    $history
    $attributes
    """

    _tuned = "PiECoxCV"

    def __init__(
        self,
        alpha: float = 0.01,
        sigma: float = 1.0,
        *,
        ties: str = "breslow",
        relative: bool = False,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float | None = None,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        bounds: Any = None,
        guide: str | None = None,
        positive: bool = False,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        keep_history: bool = False,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())

    @documented
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, strata: Any = None, offset: Any = None
    ) -> "PiECox":
        """Fit the model.

        Parameters
        ----------
        $survival
        $offset
        """
        return self._fit(X, y, sample_weight, offset, strata)
