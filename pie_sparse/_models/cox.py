"""Cox's proportional hazards model: risks, survival curves and concordance."""

from typing import Any

from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Tags

from .._arrays import Indices, Matrix
from .._checks import public
from .._designs.design import Response
from .._inputs.survival import Survival, check_strata, check_survival
from .._inputs.validation import check_length, check_weights
from .._losses.risk_sets import RiskSets
from .base import LinearModel, lazy
from .docs import documented
from .plain import PlainModel
from .survival_curves import step_functions, survival_at


class SurvivalModel(LinearModel):
    # SelectFromModel keeps just the non-zero features only for a class that says this.
    penalty = "l1"
    # The columns are centred, though the partial likelihood has no intercept.
    fit_intercept = True
    shared_support = False
    _allows_default_ridge = True
    # For each event time: its stratum, the time, and the logarithm of the baseline hazard there.
    _baseline: Matrix

    def _choose_loss(self) -> str:
        return "cox"

    def _test_strata(self, given: Any) -> Indices | None:
        """The numbers of the test rows' strata, if a scorer has this model and gives none."""
        return self._test_rows.strata if given is None and self._test_rows else None

    @lazy
    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """The log relative risk, `X @ coef_ + offset`. A higher one means an earlier event."""
        return self._linear(X, offset)

    def predict_survival_function(
        self, X: Any, times: ArrayLike | None = None, *, strata: Any = None, offset: Any = None
    ) -> NDArray[Any]:
        """The probability of no event up to and at each time, from the training rows' baseline.

        Past the last event of the training rows it stays as it is there.

        Returns
        -------
        ndarray of shape (n_samples, n_times), or without `times` of shape (n_samples,)
            The second holds a step function for each row, as in scikit-survival: call it with
            times, or read its steps from `x` and `y`, and their range from `domain`.
        """
        risks = self._linear(X, offset)
        target = self._schema.target
        assert isinstance(target, Survival)
        numbers = self._test_strata(strata)
        if numbers is None:
            numbers = target.stratum_numbers(strata, risks.size)
        if times is None:
            return step_functions(self._baseline, risks, numbers)
        return survival_at(self._baseline, risks, numbers, times)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, strata: Any = None, offset: Any = None
    ) -> float:
        """Harrell's C: how often, of two rows, the one with the earlier event has the higher risk.

        Only rows of one stratum are compared, and a pair's weight is the product of its rows'.
        The risks include `offset`, so even a model without features can score above 0.5.
        It warns if the fit had strata, weights or an offset that are not given here.
        """
        risks = self._linear(X, offset)
        targets = check_survival(y)
        check_length(targets[0], risks.size)
        self._warn_if_unweighted(sample_weight)
        numbers = self._test_strata(strata)
        if numbers is None:
            self._schema.warn_if_left_out(type(self).__name__, strata=strata)
            _, numbers = check_strata(strata, risks.size)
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

    _tuner_name = "PiECoxCV"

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
