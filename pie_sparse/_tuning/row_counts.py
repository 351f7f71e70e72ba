"""Information criteria and false discovery rates take sample weights as counts of rows."""

from .._designs.data import Data, MomentData
from .._designs.design import Design
from .._inputs.schema import Schema
from .._warnings import warn

# Weights with a lower mean look like shares. Random ones between 0 and 1 stay above it.
LEAST_MEAN = 1.0 / 3.0
REMEDY = "Unless they are counts, divide them by their mean."


def mean_weight(schema: Schema, data: Data, design: Design) -> float:
    """Over the rows that have weight."""
    n_rows = data.n_rows if isinstance(data, MomentData) else schema.n_rows
    assert n_rows is not None
    return design.total_weight / n_rows


def warn_if_weights_are_shares(subject: str, mean: float | None) -> None:
    if mean is not None and mean < LEAST_MEAN:
        warn(
            f"{subject} counts each row as often as its sample_weight says, and the weights "
            f"average only {mean:.2g}. So the rows seem far fewer than they are, and too few "
            f"features are kept. {REMEDY}"
        )
