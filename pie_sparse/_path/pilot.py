"""Huber's `delta`, from the residuals of a sparse pilot fit."""

import math
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._arrays import NO_INDICES, Vector
from .._designs.block import Block
from .._designs.data import Data
from .._designs.design import Design, Response
from .._losses.huber import Huber
from .._problem.problem import Problem
from .._problem.runner import Runner
from .._problem.settings import Settings
from .._scalar.roots import ADAPTIVE
from .paths import fit_one
from .penalties import FixedConcavity

# So many standard deviations give 95% efficiency on normal noise, whose median size is the second.
EFFICIENT, NORMAL_MEDIAN = 1.345, 0.6744897501960817
# The residuals' sizes are counted in bins, which add up over chunks: so many to a factor of e, over
# so many such factors each way.
BINS, SPAN = 100, 20
MAX_PILOTS = 20


def _histogram(
    target: int, coef: Vector, intercept: float, unit: float, block: Block, response: Response
) -> Any:
    sizes = np.abs(response.net_targets[target] - intercept - block.predict(coef[None])[0])
    places = (np.log(np.clip(sizes / unit, math.exp(-SPAN), math.exp(SPAN))) + SPAN) * BINS
    # Shared between two bins, so that rounding moves no weight far.
    low, weights, size = places.astype(np.intp), response.weights, 2 * SPAN * BINS + 2
    counts = np.bincount(low, weights * (low + 1 - places), size)
    return counts + np.bincount(low + 1, weights * (places - low), size), weights @ sizes


def _spread(design: Design, target: int, coef: Vector, intercept: float, unit: float) -> float:
    """The residuals' robust standard deviation. `unit` is a guess at it."""
    columns = coef.nonzero()[0]
    intercept += float(coef @ design.columns.shifts)
    count = partial(_histogram, target, design.from_user(coef)[columns], intercept, unit)
    counts, mean = design.total(columns, count)
    place = np.interp(
        [0.5 - 1e-9, 0.5 + 1e-9], counts.cumsum(), np.arange(counts.size) + 0.5
    ).mean()
    # If most rows are fitted exactly, the mean size has to do.
    return (
        max(unit * math.exp(place / BINS - SPAN) / NORMAL_MEDIAN, 0.0)
        if place > 5.0
        else float(mean)
    )


def _mean(target: int, block: Block, response: Response) -> Any:
    return (response.net_targets[target] @ response.weights,)


def _delta(design: Design, target: int, settings: Settings) -> float:
    level = design.total(NO_INDICES, partial(_mean, target))[0] * design.scaling.centred
    start = None
    count = partial(_histogram, target, np.empty(0), level, 1.0)
    first = spread = design.total(NO_INDICES, count)[1]
    if not spread > 1e-14 * abs(level):
        return 1.0  # The target is constant.
    for _ in range(MAX_PILOTS):
        settings = replace(settings, loss=Huber(EFFICIENT * spread))
        problem = Problem(Runner(design, slice(target, target + 1), settings), settings)
        # Noise alone seldom passes this threshold.
        threshold = spread * math.sqrt(2.0 * math.log(problem.factors.size + 1.0) / problem.n_rows)
        penalty = FixedConcavity(1.0).at_threshold(threshold or spread, problem.curvature)
        fit = fit_one(problem, penalty, start)[0]
        coef, intercept, size = fit.coef.toarray(), fit.intercepts[0], fit.coef.nnz
        start = (coef, intercept) if size else None
        before, spare = spread, max(1.0 - (size + 1.0) / problem.n_rows, 0.5)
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
    pilot = Settings(
        settings.loss,
        settings.scaling._replace(standardize=True, groups=None),
        settings.structure._replace(factors=factors, shared=False, guide=None),
        ridge=0.0,
        solver="cd",
        start=ADAPTIVE,
        local_search=False,
        tol=1e-6,
        max_iter=100,
    )
    design, loss = pilot.design(data, 1), copy(settings.loss)
    loss.delta = np.array([[_delta(design, target, pilot)] for target in range(design.n_targets)])
    return replace(settings, loss=loss)
