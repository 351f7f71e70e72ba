"""The combinations that do not work. The manual prints this table."""

from collections.abc import Mapping
from typing import NamedTuple

BOUNDED_GROUP = "a column in a group of several"
BOUNDS = "bounds or positive"
CERTIFY = "certify"
CLASSES = "over two classes"
CLASS_WEIGHT = "class_weight"
COX = "the Cox loss"
CUBIC = "splines without smooth"
DASK = "Dask input"
GROUPS = "feature_groups"
HINGE = "loss='hinge'"
INTERVALS = "confidence_intervals"
LOOKUP = "terms or to_sql"
MAX_FDR = "max_fdr"
NOT_SQUARES = "a loss other than least squares"
NO_LIKELIHOOD = "a loss that is no likelihood"
OFFSET = "offset"
OUTPUTS = "several targets"
RESAMPLING = "Tuning other than least squares' cross-validation"
RIDGE = "ridge"
SEARCH = "local_search"
SHARED = "shared_support"
STEPS = "solver='cd' or 'pg'"
SVM = "a support vector machine"


class Refusal(NamedTuple):
    """The subject cannot be combined with any of the others."""

    subject: str
    others: tuple[str, ...]
    remedy: str


REFUSALS = (
    Refusal(
        HINGE,
        (STEPS, RIDGE, SEARCH, GROUPS, SHARED, DASK),
        "It is solved by linear programmes: use loss='squared_hinge'.",
    ),
    Refusal(
        BOUNDED_GROUP,
        (BOUNDS,),
        "Bound only the columns that stand alone, by name: bounds=({'age': 0}, None) is "
        "positive=True for 'age'.",
    ),
    Refusal(SHARED, (BOUNDS, SEARCH), "They need a support for each output: leave one out."),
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
    Refusal(LOOKUP, (CUBIC,), "Set smooth=True, whose curves are lookup tables."),
    Refusal(INTERVALS, (SVM,), "Its coefficients estimate no effect: use the logistic loss."),
    Refusal(INTERVALS, (CLASSES, OUTPUTS), "Fit one target, or two classes, at a time."),
    Refusal(INTERVALS, (DASK,), "It needs its rows in memory: fit it on a sample."),
)


def refuse(facts: Mapping[str, object], explanations: Mapping[str, str] | None = None) -> None:
    """Raise an error if two of the entries that `facts` holds true cannot be combined.

    `explanations` has words to open the message with, for entries that the user did not ask for.
    """
    explanations = explanations or {}
    for subject, others, remedy in REFUSALS:
        for other in others:
            if facts.get(subject) and facts.get(other):
                kind = TypeError if subject == RESAMPLING else ValueError
                opening = explanations.get(subject, "") + explanations.get(other, "")
                raise kind(f"{opening}{subject} cannot take {other}. {remedy}")
