"""Each selected variable's effect."""

import math
from typing import Any

import numpy as np

from .._checks import check_count, require
from .._records import record_of
from .._variables.by_variable import ByVariable
from .._variables.coding import Coder
from .._variables.factors import Factor
from .._variables.numeric import Numeric
from ._axes import literal

MOST_LEVELS = 12


def _draw_levels(ax: Any, coding: Factor, coef: Any) -> None:
    order = np.argsort(coef, kind="stable")
    if order.size > MOST_LEVELS:
        ax.set_xlabel(f"the extremes of {order.size} levels")
        order = np.r_[order[: MOST_LEVELS // 2], order[-MOST_LEVELS // 2 :]]
    ax.barh(np.arange(order.size), coef[order])
    labels = [literal(coding.levels[k]) for k in order]
    ax.set_yticks(np.arange(order.size), labels, fontsize="small")


def _draw_curve(ax: Any, coding: Numeric, coef: Any) -> None:
    values = np.linspace(*coding.extremes, 200)
    missing, middle = coding.code_values(np.array([np.nan, coding.median])) @ coef
    ax.plot(values, coding.code_values(values) @ coef - middle)
    ax.locator_params(axis="x", nbins=4)
    if coding.has_indicator:
        ax.axhline(missing - middle, color="C1", linestyle="--", label="if missing")
        ax.legend(fontsize="small")


def plot_effects(
    model: ByVariable, *, n_variables: int = 12, target: int | None = None, ax: Any = None
) -> Any:
    """Each selected variable's contribution to the linear predictor, the largest first.

    A number's is drawn against its value, from 0 at its median. A factor has a bar for each level.

    Parameters
    ----------
    model : ByVariable
        Fitted.
    n_variables : int
        The most to draw.
    target : int, optional
        Which target or class to draw, if there are several.
    ax : sequence of axes, optional
        One for each variable to draw. They are returned as an array.
    """
    if not isinstance(model, ByVariable):
        raise TypeError(f"plot_effects needs a ByVariable; got {model!r}.")
    coder = record_of(model, Coder)
    coefs = np.atleast_2d(model.estimator_.coef_)
    if (len(coefs) > 1) != (target is not None):
        raise ValueError("Give target= if, and only if, the model has several targets or classes.")
    effects = np.atleast_2d(model.effects_)[target or 0]
    count = min(int(np.count_nonzero(effects)), check_count("n_variables", n_variables))
    if not count:
        raise ValueError("The model has selected no variable, so there is no effect to draw.")
    if ax is None:
        n_columns = min(count, 4)
        n_rows = math.ceil(count / n_columns)
        figure = require("matplotlib.pyplot", "plot").figure(
            figsize=(3.3 * n_columns, 2.7 * n_rows), layout="constrained"
        )
        figure.supylabel("contribution to the linear predictor")
        ax = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]
    ax = np.ravel(ax)[:count]
    for panel, position in zip(ax, np.argsort(-effects, kind="stable"), strict=False):
        coding = coder.codings[position]
        draw: Any = _draw_levels if isinstance(coding, Factor) else _draw_curve
        draw(panel, coding, coefs[target or 0, coder.variable_of == position])
        panel.set_title(literal(coder.names[position]))
    return ax
