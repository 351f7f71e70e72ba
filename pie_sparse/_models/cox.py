"""What the Cox models share: strata, risks, survival curves and concordance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arrays import Indices, Matrix, Vector
from .._checks import as_floats, check_memory, public
from .._designs.data import Data, RowData
from .._designs.design import Response
from .._inputs.chunks import lazy
from .._inputs.survival import check_survival
from .._inputs.validation import check_labels_by_row, check_length, check_weights
from .._losses.cox import Cox
from .._losses.risk_sets import RiskSets
from .._path.models import Fits
from .base import LinearModel
from .docs import documented
from .plain import PlainModel


class SurvivalModel(LinearModel):
    # SelectFromModel keeps just the non-zero features only for a class that says this.
    penalty = "l1"
    # The columns are centred, though the partial likelihood has no intercept.
    fit_intercept, shared_support = True, False
    _noun, _has_default_ridge = "target", True
    _scored_strata: Indices | None = None  # As `_scored_offset`.

    def _choose_loss(self) -> str:
        return "cox"

    def _learn_targets(self, y: Any, weights: Vector) -> Matrix:
        targets = check_survival(y)
        check_length(targets[0], weights.size)
        if not targets[1] @ weights:
            raise ValueError(
                "y has no events among the rows with weight, so there is nothing to fit."
            )
        return targets

    def _learn_strata(self, strata: Any, n_rows: int) -> Indices | None:
        self.__dict__.pop("strata_", None)
        if strata is None:
            return None
        self.strata_, numbers = np.unique(
            check_labels_by_row("strata", strata, n_rows), return_inverse=True
        )
        return numbers

    def _encode(self, y: Any) -> Matrix:
        return check_survival(y)

    def _decode(self, targets: Matrix) -> NDArray[Any]:
        y = np.empty(targets.shape[1], [("event", bool), ("time", float)])
        y["time"], y["event"] = targets
        return y

    def _labels(self) -> list[Any]:
        return [None]

    def _kinds(self, targets: Matrix) -> NDArray[Any]:
        return np.where(targets[1] > 0.0, "event", "censored")

    def _shaped(self, coef: Matrix, intercept: Vector) -> tuple[Any, Any]:
        return coef[0], intercept[0]

    def _store_equations(self, model: Fits, data: Data) -> None:
        super()._store_equations(model, data)
        loss, columns, coef = self._loss(), model.coef.indices, model.coef.data
        assert isinstance(data, RowData) and isinstance(loss, Cox)
        self._baseline = loss.on(data.response).baseline((data.X[:, columns] @ coef)[None])

    def _strata_of(self, strata: Any, n_rows: int) -> Indices:
        """Their numbers in the fit."""
        if strata is None and self._scored_strata is not None:
            return self._scored_strata
        if (strata is None) == hasattr(self, "strata_"):
            raise ValueError("Give strata here if, and only if, the model was fitted with them.")
        if strata is None:
            return np.zeros(n_rows, np.intp)
        numbers = {label: number for number, label in enumerate(self.strata_.tolist())}
        labels = check_labels_by_row("strata", strata, n_rows).tolist()
        if unknown := [label for label in labels if label not in numbers]:
            raise ValueError(
                f"strata has {unknown[0]!r}, which the fit did not see, so it has no baseline."
            )
        return np.array([numbers[label] for label in labels], np.intp)

    @lazy
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """The log relative risk, `X @ coef_ + offset`. A higher one means an earlier event."""
        return self._linear(X, offset)

    def predict_survival_function(
        self, X: Any, times: ArrayLike, *, strata: Any = None, offset: Any = None
    ) -> NDArray[np.float64]:
        """The probability of no event up to and at each time, from the training rows' baseline.

        Returns
        -------
        ndarray of shape (n_samples, n_times)
            Past the last event of the training rows it stays as it is there.
        """
        risks, when = self._linear(X, offset), np.atleast_1d(as_floats("times", times))
        if when.ndim != 1 or np.isnan(when).any():
            raise ValueError(
                f"times must be a flat list of numbers, without NaN; got {times!r:.80}."
            )
        check_memory(
            f"Survival curves at {when.size:,} times",
            3.0 * risks.size * when.size,
            "Ask for fewer.",
        )
        numbers, curves = self._strata_of(strata, risks.size), np.empty((risks.size, when.size))
        for number in np.unique(numbers):
            _, event_times, hazards = self._baseline[:, self._baseline[0] == number]
            totals = np.logaddexp.accumulate(np.append(-np.inf, hazards))[
                event_times.searchsorted(when, "right")
            ]
            own = numbers == number
            curves[own] = np.exp(-np.exp(np.minimum(risks[own, None] + totals, 700.0)))
        return curves

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, strata: Any = None, offset: Any = None
    ) -> float:
        """Harrell's C: how often, of two rows, the one with the earlier event has the higher risk.

        Only rows of one stratum are compared, and a pair's weight is the product of its rows'.
        """
        check_is_fitted(self)
        risks, targets, numbers = self._linear(X, offset), check_survival(y), self._scored_strata
        check_length(targets[0], risks.size)
        if strata is not None:
            numbers = np.unique(
                check_labels_by_row("strata", strata, risks.size), return_inverse=True
            )[1]
        response = Response(targets, check_weights(sample_weight, risks.size), None, numbers)
        return RiskSets(response).concordance(risks)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = True
        return tags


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
