"""Huber's `delta`, from the residuals of a sparse pilot fit."""

import math
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Vector
from .._designs.batch import ColumnBatch
from .._designs.data import Data
from .._designs.design import Design, Response
from .._losses.huber import Huber
from .._problem.problem import Problem
from .._problem.runner import Runner
from .._problem.settings import Settings
from .paths import fit_one
from .penalties import FixedConcavity

# A delta of this many standard deviations is 95% efficient on normal noise.
EFFICIENT = 1.345
# The median size of standard normal noise.
NORMAL_MEDIAN = 0.6744897501960817
# A median cannot be added up over chunks, but a histogram can. That of the residuals' logarithms
# has `BINS` bins to a unit, and reaches `SPAN` units each way.
BINS = 100
SPAN = 20
MAX_PILOTS = 20
# A residual of this many spreads is no noise but a gross error, such as a code for a missing value.
GROSS = 100.0


def _histogram(
    target: int, coef: Vector, intercept: float, unit: float, batch: ColumnBatch, response: Response
) -> Any:
    """The weighted histogram of the residuals' sizes, over `unit`, and their weighted sum."""
    sizes = np.abs(response.net_targets[target] - intercept - batch.predict(coef[None])[0])
    places = (np.log(np.clip(sizes / unit, math.exp(-SPAN), math.exp(SPAN))) + SPAN) * BINS
    # Shared between two bins, so that rounding moves no weight far.
    low = places.astype(np.intp)
    weights = response.weights * (sizes < GROSS * unit)
    size = 2 * SPAN * BINS + 2
    counts = np.bincount(low, weights * (low + 1 - places), size)
    return counts + np.bincount(low + 1, weights * (places - low), size), response.weights @ sizes


def _spread(design: Design, target: int, coef: Vector, intercept: float, unit: float) -> float:
    """The residuals' robust standard deviation. `unit` is a guess at it."""
    intercept += float(coef @ design.columns.shifts)
    coef = design.from_user(coef)
    columns = coef.nonzero()[0]
    count = partial(_histogram, target, coef[columns], intercept, unit)
    counts, mean = design.total(columns, count)
    centres = np.arange(counts.size) + 0.5
    halves = counts.sum() * np.array([0.5 - 1e-9, 0.5 + 1e-9])
    median_bin = np.interp(halves, counts.cumsum(), centres).mean()
    # If most rows are fitted exactly, the mean size has to do. Outliers must not raise it.
    if median_bin <= 5.0 or not counts.any():
        return min(float(mean), unit)
    return unit * math.exp(median_bin / BINS - SPAN) / NORMAL_MEDIAN


def _delta(design: Design, target: int, settings: Settings, located: Huber) -> float:
    """Fit and estimate the noise in turn, until the estimate settles."""
    start = None
    first = located.spreads[target]
    if not design.scaling.centred:
        first = max(first, abs(located.centres[target]))
    if not first:
        return 1.0  # The target is constant.
    spread = first
    for _ in range(MAX_PILOTS):
        loss = copy(located)
        loss.delta = EFFICIENT * spread
        settings = replace(settings, loss=loss)
        problem = Problem(Runner(design, slice(target, target + 1), settings), settings)
        # Noise alone seldom passes this threshold.
        threshold = spread * math.sqrt(2.0 * math.log(problem.factors.size + 1.0) / problem.n_rows)
        penalty = FixedConcavity(1.0).at_threshold(threshold or spread, problem.curvature)
        model, _ = fit_one(problem, penalty, start)
        coef = model.coef.toarray()
        intercept = model.intercepts[0]
        start = (coef, intercept) if model.coef.nnz else None
        before = spread
        # The share of the degrees of freedom that the model leaves.
        spare = max(1.0 - (model.reports["n_coefficients"].item() + 1.0) / problem.n_rows, 0.5)
        spread = _spread(design, target, coef[0], intercept[0], spread) / math.sqrt(spare)
        spread = max(spread, 1e-9 * first)
        if abs(spread - before) < 0.02 * before:
            break
    return EFFICIENT * spread


def with_delta(data: Data, settings: Settings) -> Settings:
    """The settings, with a `delta` for each target if the loss still lacks it."""
    if not isinstance(settings.loss, Huber) or settings.loss.delta is not None:
        return settings
    factors = settings.structure.factors
    if factors is not None:  # Only which features are in or out matters here.
        factors = np.where(np.isfinite(factors), np.sign(factors), factors)
    scaling = settings.scaling
    pilot = Settings.auxiliary(
        settings.loss,
        # The columns of a smooth group mean little alone.
        scaling if scaling.has_roughness else scaling._replace(standardize=True, groups=None),
        settings.structure._replace(factors=factors, shared=False, guide=None),
        max_iter=100,
    )
    design = pilot.design(data, 1)
    loss = copy(settings.loss.located(design))
    deltas = [_delta(design, target, pilot, loss) for target in range(design.n_targets)]
    loss.delta = np.array(deltas)[:, None]
    return replace(settings, loss=loss)
