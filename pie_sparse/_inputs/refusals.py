"""The combinations that do not work. The manual prints this table."""

from typing import NamedTuple

HINGE, COX, DASK = "loss='hinge'", "the Cox loss", "Dask input"
GROUPS, SHARED = "feature_groups", "shared_support"
RIDGE, SEARCH, BOUNDS = "ridge", "local_search", "bounds or positive"
STEPS, CLASSES = "solver='cd' or 'pg'", "over two classes"
OFFSET, MAX_FDR, CERTIFY = "offset", "max_fdr", "certify"
NOT_SQUARES, NO_LIKELIHOOD = "a loss other than least squares", "a loss that is no likelihood"
CLASS_WEIGHT = "class_weight"
RESAMPLING = "Tuning other than least squares' cross-validation"


class Refusal(NamedTuple):
    subject: str
    others: tuple[str, ...]
    remedy: str


REFUSALS = (
    Refusal(
        HINGE,
        (STEPS, RIDGE, SEARCH, GROUPS, SHARED, DASK),
        "It is solved by linear programmes: use loss='squared_hinge'.",
    ),
    Refusal(GROUPS, (BOUNDS, SEARCH), "They act on single coefficients: leave one of the two out."),
    Refusal(SHARED, (BOUNDS, SEARCH), "They act on single coefficients: leave one of the two out."),
    Refusal(COX, (DASK,), "It needs its rows in memory: pass a sample."),
    Refusal(
        RESAMPLING,
        (DASK,),
        "It needs its rows in memory: tune on a sample, then fit the plain estimator.",
    ),
    Refusal(OFFSET, (CLASSES,), "Fit one class against the rest at a time."),
    Refusal(
        MAX_FDR, (NO_LIKELIHOOD,), "Use the logistic loss for classes, or use StabilitySelection."
    ),
    Refusal(MAX_FDR, (CLASS_WEIGHT,), "Leave the classes unweighted, or use StabilitySelection."),
    Refusal(
        CERTIFY,
        (NOT_SQUARES, GROUPS, SHARED),
        "Only least-squares fits of single coefficients have a bound.",
    ),
)


def refuse(facts: dict[str, object]) -> None:
    """`facts` says which of the table's entries hold."""
    for subject, others, remedy in REFUSALS:
        for other in others:
            if facts.get(subject) and facts.get(other):
                kind = TypeError if subject == RESAMPLING else ValueError
                raise kind(f"{subject} cannot take {other}. {remedy}")
