"""interpret's explainable boosting machine (EBM), and scikit-learn's gradient boosting."""

from typing import Any

import numpy as np
import pandas as pd
from harness.size import sized
from interpret.glassbox import ExplainableBoostingClassifier, ExplainableBoostingRegressor
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder

# The defaults, but for interactions and threads.
EBM = {"interactions": 0, "n_jobs": 1} | sized({}, quick={"outer_bags": 1, "max_rounds": 3})


def fit_ebm(frame: pd.DataFrame, y: np.ndarray, loss: str, offset: Any = None) -> Any:
    if loss == "logistic":
        return ExplainableBoostingClassifier(**EBM).fit(frame, y)
    objective = {"squared_error": "rmse", "poisson": "poisson_deviance"}[loss]
    return ExplainableBoostingRegressor(objective=objective, **EBM).fit(frame, y, init_score=offset)


def most_important(ebm: Any, count: int) -> list[str]:
    return [ebm.term_names_[k] for k in np.argsort(-ebm.term_importances())[:count]]


def fit_trees(frame: pd.DataFrame, y: np.ndarray, loss: str) -> Any:
    """Trees of any interaction, which stop early by a tenth of the rows."""
    levels = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=np.nan)
    text = make_column_selector(dtype_exclude="number")
    coding = make_column_transformer((levels, text), remainder="passthrough")
    kind = HistGradientBoostingClassifier if loss == "logistic" else HistGradientBoostingRegressor
    trees = kind(
        max_iter=sized(1000, quick=3),
        early_stopping=True,
        categorical_features=np.arange(len(text(frame))),
        random_state=0,
    )
    return make_pipeline(coding, trees).fit(frame, y)


def linear(model: Any, frame: pd.DataFrame) -> np.ndarray:
    """The prediction, or a classifier's log odds."""
    return getattr(model, "decision_function", model.predict)(frame)
