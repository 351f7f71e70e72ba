"""Sparse regression and classification with the piece-wise exponential (PiE) penalty."""

from . import plot
from ._inspection.certify import Certificate, certify
from ._inspection.deviations import count_deviations, deviation_table
from ._inspection.feature_report import feature_report
from ._inspection.param_grid import pie_param_grid
from ._inspection.stability import StabilitySelection
from ._inspection.starts import compare_init_strategies
from ._inspection.verdict import InitComparison
from ._intervals.confidence import confidence_intervals
from ._models.classifiers import PiELogisticRegression, PiESVM
from ._models.cox import PiECox
from ._models.pie_path import PiEPath, pie_path
from ._models.regressors import PiELasso, PiERegressor
from ._scalar.irl1 import (
    DeviationRegion,
    deviation_region,
    irl1_error_bounds,
    irl1_iterates,
    irl1_limit,
)
from ._scalar.penalty import pie_penalty
from ._scalar.prox import pie_prox, prox_threshold, stationary_points
from ._table import Table
from ._tuning.criteria import PiELassoIC
from ._tuning.estimators import (
    PiECoxCV,
    PiELassoCV,
    PiELogisticRegressionCV,
    PiERegressorCV,
    PiESVMCV,
)
from ._variables.by_variable import ByVariable

__version__ = "0.1.0"

__all__ = [
    "ByVariable",
    "Certificate",
    "DeviationRegion",
    "InitComparison",
    "PiECox",
    "PiECoxCV",
    "PiELasso",
    "PiELassoCV",
    "PiELassoIC",
    "PiELogisticRegression",
    "PiELogisticRegressionCV",
    "PiEPath",
    "PiERegressor",
    "PiERegressorCV",
    "PiESVM",
    "PiESVMCV",
    "StabilitySelection",
    "Table",
    "certify",
    "compare_init_strategies",
    "confidence_intervals",
    "count_deviations",
    "deviation_region",
    "deviation_table",
    "feature_report",
    "irl1_error_bounds",
    "irl1_iterates",
    "irl1_limit",
    "pie_param_grid",
    "pie_path",
    "pie_penalty",
    "pie_prox",
    "plot",
    "prox_threshold",
    "stationary_points",
]
