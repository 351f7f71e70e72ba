"""Hand a tuner's requests for metadata on to the plain estimator that stands for it."""

from typing import Any, TypeVar

from sklearn import config_context
from sklearn.utils.metadata_routing import get_routing_for_object

ROUTED = ("fit", "predict", "predict_proba", "predict_log_proba", "decision_function", "score")

Estimator = TypeVar("Estimator")


def _requests(routing: Any, method: str) -> dict[str, Any]:
    return getattr(routing, method).requests if hasattr(routing, method) else {}


def with_requests_of(tuner: Any, plain: Estimator) -> Estimator:
    """Give `plain` the tuner's request for each argument that both have."""
    given = get_routing_for_object(tuner)
    present = get_routing_for_object(plain)
    for method in ROUTED:
        wanted = _requests(given, method)
        own = _requests(present, method)
        # Setting even a default would put one of scikit-learn's private objects into pickles.
        changes = {name: wanted[name] for name in own if wanted.get(name, own[name]) != own[name]}
        if changes:
            with config_context(enable_metadata_routing=True):
                getattr(plain, f"set_{method}_request")(**changes)
    return plain
