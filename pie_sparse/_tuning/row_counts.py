"""Information criteria and false discovery rates take sample weights as counts of rows."""

import numpy as np

from .._designs.data import Data, MomentData, RowData
from .._designs.design import Design
from .._inputs.schema import Schema
from .._losses.loss import Loss
from .._path.results import Models
from .._warnings import warn

# Weights with a lower mean look like shares. Random ones between 0 and 1 stay above it.
LEAST_MEAN = 1.0 / 3.0
REMEDY = "Unless they are counts, divide them by their mean."


def mean_weight(schema: Schema, data: Data, design: Design) -> float:
    """Over the rows that have weight."""
    n_rows = data.n_rows if isinstance(data, MomentData) else schema.n_rows
    assert n_rows is not None
    return design.total_weight / n_rows


def design_effect(data: Data, loss: Loss, model: Models) -> float:
    """How much more the score varies than if the weights were counts, judged by one model.

    Weights with fractions are exposures or sampling weights. A row then adds its weighted residual
    once, and not its residual several times over.
    """
    if not isinstance(data, RowData) or not (data.weights % 1.0).any():
        return 1.0
    used = model.features(0)
    z = (data.X[:, used] @ model.coef[:, used].toarray().T + model.intercepts[0]).T
    bound = loss.on(data.response)
    bound.evaluate(np.ascontiguousarray(z, np.float64))
    is_counted = data.weights > 0.0
    weights = data.weights[is_counted]
    squares = bound.gradient[:, is_counted] ** 2
    as_counts = squares @ (1.0 / weights) * min(weights.mean(), 1.0)
    # A fit bends towards its heavy rows, so raise each residual by its leverage over the mean.
    curvatures = bound.curvature[:, is_counted] + 1e-300
    leverages = (used.size + 1.0) * curvatures / curvatures.sum(axis=1, keepdims=True)
    squares *= ((1.0 + leverages) / (1.0 + leverages.mean())) ** 2
    ratios = np.divide(squares.sum(axis=1), as_counts, np.ones(len(z)), where=as_counts > 0.0)
    return float(ratios.mean())


def warn_if_weights_are_shares(subject: str, mean: float | None) -> None:
    if mean is not None and mean < LEAST_MEAN:
        warn(
            f"{subject} counts each row as often as its sample_weight says, and the weights "
            f"average only {mean:.2g}. So the rows seem far fewer than they are, and too few "
            f"features are kept. {REMEDY}"
        )
