"""Each selected variable's effect."""

import math
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks import check_count, require
from .._variables.by_variable import ByVariable
from .._variables.coding import Coding, code_numbers
from ._axes import literal

MOST_LEVELS = 12


def _draw_levels(ax: Any, coding: Coding, coef: Any) -> None:
    order = np.argsort(coef, kind="stable")
    if order.size > MOST_LEVELS:
        ax.set_xlabel(f"the extremes of {order.size} levels")
        order = np.r_[order[: MOST_LEVELS // 2], order[-MOST_LEVELS // 2 :]]
    ax.barh(np.arange(order.size), coef[order])
    ax.set_yticks(
        np.arange(order.size), [literal(coding["levels"][k]) for k in order], fontsize="small"
    )


def _draw_curve(ax: Any, coding: Coding, coef: Any) -> None:
    values = np.append(
        np.linspace(coding["range"][0], coding["range"][1], 200), [np.nan, coding["median"]]
    )
    *curve, missing, middle = code_numbers(coding, values) @ coef
    ax.plot(values[:-2], np.subtract(curve, middle))
    ax.locator_params(axis="x", nbins=4)
    if coding["has_indicator"]:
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
    check_is_fitted(model)
    effects, coefs = np.atleast_2d(model.effects_), np.atleast_2d(model.estimator_.coef_)
    if (len(coefs) > 1) != (target is not None):
        raise ValueError("Give target= if, and only if, the model has several targets or classes.")
    effects, coef, owners = effects[target or 0], coefs[target or 0], model._owners()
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
    for own, place in zip(ax, np.argsort(-effects, kind="stable"), strict=False):
        coding = model._codings[place]
        (_draw_levels if coding["kind"] == "factor" else _draw_curve)(
            own, coding, coef[owners == place]
        )
        own.set_title(literal(model._names[place]))
    return ax
