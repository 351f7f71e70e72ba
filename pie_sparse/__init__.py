"""Sparse regression and classification with the piece-wise exponential (PiE) penalty."""

from ._estimators.lasso import PiELasso
from ._estimators.logistic import PiELogisticRegression
from ._estimators.path import PiEPath, pie_path
from ._estimators.svm import PiESVM
from ._scalar.irl1 import (
    DeviationRegion,
    deviation_region,
    irl1_error_bounds,
    irl1_iterates,
    irl1_limit,
)
from ._scalar.prox import pie_penalty, pie_prox, prox_threshold, stationary_points

__version__ = "0.1.0"
