"""A linear support vector machine with the PiE penalty."""

from collections.abc import Mapping
from typing import Any

from .._checks import public
from .classifier import MarginClassifier
from .docs import documented
from .plain import PlainModel


@public
@documented
class PiESVM(MarginClassifier, PlainModel):
    """A sparse linear support vector machine with the piece-wise exponential penalty.

    With labels `y` of -1 or 1 and weights `s`, it minimises

        sum(s * max(0, 1 - y * (X @ w + b))**q) / sum(s)
            + alpha * sum(penalty_factor * (1 - exp(-|w| / sigma))) + ridge / 2 * sum(w**2)

    where `q` is 2 for the squared hinge and 1 for the hinge. Over two classes are fitted
    one-vs-rest.

    Parameters
    ----------
    $penalty
    loss : {"squared_hinge", "hinge"}
        The hinge is solved by IRL1 over linear programmes, and takes no ridge.
    $class_weight
    n_jobs : int, optional
        How many classes to fit at once, in threads.
    $options
    $outputs
    $lone

    Attributes
    ----------
    classes_ : ndarray
    $history
    $attributes
    """

    _tuned = "PiESVMCV"

    def __init__(
        self,
        alpha: float = 0.01,
        sigma: float = 1.0,
        *,
        relative: bool = False,
        loss: str = "squared_hinge",
        class_weight: Mapping[Any, float] | str | None = None,
        n_jobs: int | None = None,
        solver: str = "auto",
        init_strategy: str = "adaptive",
        init_value: float = 1.0,
        ridge: float = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        shared_support: bool = False,
        bounds: Any = None,
        guide: str | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool | None = None,
        local_search: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        keep_history: bool = False,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self._keep(locals())
