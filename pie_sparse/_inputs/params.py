"""An estimator's parameters, as one value."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True, eq=False)
class Params:
    """The parameters that say how to read the data and what to minimise, still unchecked.

    The defaults stand in for the parameters that an estimator does not have.
    """

    owner: str  # The estimator or function that messages name.
    loss: str  # A key of `LOSSES`.
    allows_default_ridge: bool  # Whether `ridge` may be None.
    solver: Any
    init_strategy: Any
    init_value: Any
    ridge: Any
    penalty_factor: Any
    feature_groups: Any
    bounds: Any
    guide: Any
    positive: Any
    standardize: Any
    local_search: Any
    tol: Any
    max_iter: Any
    verbose: Any
    alpha: Any = None
    sigma: Any = None
    relative: Any = False
    power: Any = 1.5
    delta: Any = None
    ties: Any = "breslow"
    class_weight: Any = None
    shared_support: Any = False
    fit_intercept: Any = True  # Cox has no intercept, but its columns are centred all the same.
    keep_history: Any = False

    @classmethod
    def picked_from(cls, values: Mapping[str, Any], **others: Any) -> "Params":
        """Take the fields that `values` has. `others` add to them, or replace them."""
        return cls(**{name: values[name] for name in _FIELDS & values.keys()} | others)


_FIELDS = {field.name for field in fields(Params)}
