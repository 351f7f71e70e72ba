"""Learn from the training rows how to code each variable, and how to smooth it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Vector
from .._checks import check_count
from .._designs.roughness import Roughness
from .._inputs.features import Features
from .._inputs.per_feature import is_position
from .._losses import LOSSES
from .._models.base import params_of
from . import smoothing
from .coding import Coder, Coding
from .diagnostics import (
    warn_about_bounded_gaps,
    warn_about_pooled,
    warn_if_identifier,
    warn_if_numbers,
)
from .factors import Factor, learn_factor
from .frames import Column, Frame
from .numeric import CUBIC, LINEAR, Numeric, cubic_knots, learn_numeric

Mask = NDArray[np.bool_]


class _Learner:
    """Learns one variable at a time, from the rows with weight. `options` is a `ByVariable`.

    With a coding comes its roughness, as `Roughness.matrix` has it, or None.
    """

    def __init__(self, names: list[Any], weights: Vector, options: Any) -> None:
        self.min_frequency = check_count("min_frequency", options.min_frequency)
        self.smooth = smoothing.check_smooth(options.smooth)
        self.codes = _listed("categorical", options.categorical, names)
        self.splines = _listed("splines", options.splines, names)
        self.bends_all = bool(self.smooth) and options.splines is None
        loss = LOSSES[params_of(options.estimator).loss]
        self.may_separate = loss.task == "classification" or loss.ridge_share > 0.0
        self.weights = weights
        # So a frequency table equals its rows, and weights that sum to 1 pool nothing more.
        self.row_counts = np.where(weights > 0.0, np.maximum(weights, 1.0), 0.0)
        self.n_rows = float(self.row_counts.sum())
        self.level_ridge = smoothing.PRIOR_ROWS / self.n_rows
        self.pooled_away: list[Any] = []

    def learn(self, column: Column, is_bounded: bool, is_forced: bool) -> tuple[Coding, Any]:
        if column.name in self.codes or column.is_factor():
            return self._factor(column, is_forced)
        return self._numeric(column, is_bounded)

    def _factor(self, column: Column, is_forced: bool) -> tuple[Factor, Any]:
        name = column.name
        if name in self.splines:
            raise ValueError(f"splines lists {name!r}, which is a factor and not a number.")
        levels = column.levels()
        factor = learn_factor(
            levels, column.categories(), self.weights, self.row_counts, self.min_frequency
        )
        if name in self.codes or not warn_if_numbers(name, levels):
            if self.min_frequency > 1:
                warn_if_identifier(name, levels, len(factor.levels))
            if len(factor.levels) == 1 < len(levels.texts) and factor.pooled_share:
                self.pooled_away.append(name)
        if not self.smooth or len(factor.levels) == 1:
            return factor, None
        cap = 0.0 if is_forced else smoothing.capping_ridge(factor.column_shares, self.n_rows)
        return factor, max(self.level_ridge, cap)

    def _numeric(self, column: Column, is_bounded: bool) -> tuple[Numeric, Any]:
        values = column.numbers()
        is_missing = np.isnan(values)
        rows = np.flatnonzero(~is_missing & (self.weights > 0.0))
        present, weights = values[rows], self.weights[rows]
        n_present = float(self.row_counts[rows].sum())
        has_indicator = bool(rows.size and self.row_counts @ is_missing >= self.min_frequency)
        if has_indicator and is_bounded:
            warn_about_bounded_gaps(column.name)  # With it, the number would be a group.
            has_indicator = False
        learn = partial(
            learn_numeric, present, weights, float(self.weights @ is_missing), has_indicator
        )
        may_bend = rows.size and (self.bends_all or column.name in self.splines)
        if not self.smooth:
            knots = cubic_knots(present, weights, n_present) if may_bend else None
            return learn(knots, LINEAR if knots is None else CUBIC), None
        df = smoothing.curve_df(self.smooth, n_present)
        knots = smoothing.curve_knots(present, weights, df) if may_bend and not is_bounded else None
        numeric = learn(knots, LINEAR)
        shares = weights / self.weights.sum()
        return numeric, smoothing.number_roughness(
            numeric, present, shares, df, self.n_rows, self.may_separate
        )


def learn_coder(
    frame: Frame, weights: Vector, is_bounded: Mask, is_forced: Mask, options: Any
) -> tuple[Coder, Features]:
    """Return the coder, and what an estimator must know of the coded columns."""
    learner = _Learner(frame.names, weights, options)
    learnt = [
        learner.learn(frame.column(k), is_bounded[k], is_forced[k]) for k in range(len(frame.names))
    ]
    warn_about_pooled(learner.pooled_away, learner.min_frequency)
    has_text_names = frame.has_names and all(isinstance(name, str) for name in frame.names)
    variables = Features(
        len(frame.names), np.array(frame.names, object) if has_text_names else None
    )
    coder = Coder(variables, frame.names, [coding for coding, _ in learnt], float(weights.sum()))
    roughness = [
        Roughness(
            coder.columns_of(k),
            matrix,
            is_capped=np.ndim(matrix) == 0 and matrix > learner.level_ridge,
        )
        for k, (_, matrix) in enumerate(learnt)
        if matrix is not None
    ]
    return coder, replace(coder.coded_features(), roughness=roughness)


def _listed(option: str, given: Any, names: list[Any]) -> set[Any]:
    """The names of the columns that an option lists, by name or by position."""
    if given is None:
        return set()
    is_one = isinstance(given, str) or (isinstance(given, tuple) and given in names)
    chosen = set()
    for column in [given] if is_one or not np.iterable(given) else given:
        if column in names:
            chosen.add(column)
        elif is_position(column, len(names)):
            chosen.add(names[column])
        else:
            raise ValueError(f"{option} lists {column!r}, which is no column of X.")
    return chosen
