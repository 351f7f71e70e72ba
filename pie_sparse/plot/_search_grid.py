"""Arrange the candidates of a `GridSearchCV` as curves along alpha or sigma."""

import sys
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from .._arrays import Indices, Vector
from .._models.plain import PlainModel
from ._axes import literal


class Curve(NamedTuple):
    rows: Indices  # Of `cv_results_`, by falling `x`.
    x: Vector
    label: str
    setting: int  # Numbers the combinations of the parameters other than alpha and sigma.


class Arrangement(NamedTuple):
    axis: str  # "alpha" or "sigma".
    is_relative: bool
    curves: list[Curve]  # A candidate without the PiE estimator is on none.
    labels: dict[Any, str]  # By row, whatever tells the candidate from the others.


def arrange(search: GridSearchCV) -> Arrangement:
    candidates = search.cv_results_["params"]
    prefix, models = _tuned_models(search.estimator, candidates)
    penalties = {
        row: {"alpha": _number(model.alpha), "sigma": _number(model.sigma)}
        for row, model in models.items()
    }
    varying = [name for name in ("alpha", "sigma") if _count(penalties, name) > 1]
    axis = (varying or ["alpha"])[0]
    curves, labels = [], {}
    settings = _by_setting({row: candidates[row] for row in models}, prefix)
    for number, (setting, rows) in enumerate(settings):
        own = {row: penalties[row] for row in rows}
        for row, penalty in own.items():
            parts = [f"{name} {penalty[name]:.3g}" for name in varying or [axis]]
            labels[row] = ", ".join(filter(None, [*parts, setting]))
        for family, members in _by_sigma(own) if len(varying) == 2 else [("", rows)]:
            x = np.array([own[row][axis] for row in members])
            order = np.argsort(-x)
            label = ", ".join(filter(None, [family, setting])) or "mean score"
            curves.append(Curve(np.array(members)[order], x[order], label, number))
    return Arrangement(axis, all(model.relative for model in models.values()), curves, labels)


def _tuned_models(estimator: Any, candidates: list[dict[str, Any]]) -> tuple[str, dict[int, Any]]:
    """The prefix of the first PiE estimator whose penalty is in the grid, and its copies by row."""
    # The grid may replace whole steps, so each candidate can have other parts.
    wholes = [clone(estimator).set_params(**clone(params, safe=False)) for params in candidates]
    parts = [whole.get_params() | {"": whole} for whole in wholes]
    keys = sorted({key for params in candidates for key in params})
    for key in keys:
        path, _, name = key.rpartition("__")
        models = {
            row: own[path] for row, own in enumerate(parts) if isinstance(own.get(path), PlainModel)
        }
        if name in ("alpha", "sigma") and models:
            return key.removesuffix(name), models
    raise ValueError(
        "plot_cv needs a search whose param_grid has the alpha or sigma of a PiE estimator, such "
        f"as PiELasso; this one has {keys}."
    )


def _number(value: Any) -> float:
    """A search scores an invalid penalty as a failed fit. It has no place on an axis."""
    return float(value) if isinstance(value, Real) and 0.0 <= float(value) < np.inf else np.nan


def _count(penalties: dict[int, dict[str, float]], name: str) -> int:
    return np.unique([penalty[name] for penalty in penalties.values()]).size


def _by_setting(candidates: dict[int, dict[str, Any]], prefix: str) -> list[tuple[str, list[int]]]:
    """The label and the rows of each combination of the other parameters that vary."""
    with np.printoptions(threshold=sys.maxsize):  # Values such as arrays are told apart as text.
        texts = {
            row: {key: repr(value) for key, value in params.items()}
            for row, params in candidates.items()
        }
    others = {key for own in texts.values() for key in own} - {f"{prefix}alpha", f"{prefix}sigma"}
    keys = [key for key in sorted(others) if len({own.get(key) for own in texts.values()}) > 1]
    groups: dict[tuple[str | None, ...], list[int]] = {}
    for row, own in texts.items():
        groups.setdefault(tuple(own.get(key) for key in keys), []).append(row)
    return [(_describe(candidates[rows[0]], keys, prefix), rows) for rows in groups.values()]


def _describe(params: dict[str, Any], keys: list[str], prefix: str) -> str:
    parts = []
    for key in filter(params.__contains__, keys):
        value = params[key]
        text = f"{value:.3g}" if isinstance(value, float) else literal(value)
        is_start = key == f"{prefix}init_strategy"
        parts.append(text if is_start else f"{literal(key.removeprefix(prefix))} {text}")
    return ", ".join(parts) or ("other parameters unchanged" if keys else "")


def _by_sigma(penalties: dict[int, dict[str, float]]) -> list[tuple[str, list[int]]]:
    """The label and the rows of each sigma, or of each run of pairs if sigma moves with alpha."""
    groups: dict[str, list[int]] = {}
    for row, penalty in penalties.items():
        groups.setdefault(repr(penalty["sigma"]), []).append(row)
    is_paired = 2 * len(groups) > len(penalties) and _count(penalties, "alpha") > 1
    families = []
    for rows in _runs(penalties) if is_paired else groups.values():
        by_alpha = sorted(rows, key=lambda row: -penalties[row]["alpha"])
        ends = dict.fromkeys(f"{penalties[by_alpha[end]]['sigma']:.3g}" for end in (0, -1))
        families.append((f"sigma {' to '.join(ends)}".replace("nan", "invalid"), rows))
    return families


def _runs(penalties: dict[int, dict[str, float]]) -> list[list[int]]:
    """Stretches in which alpha keeps its direction. `pie_param_grid` has one for each concavity."""
    runs: list[list[int]] = [[]]
    for row in penalties:
        steps = np.diff([penalties[each]["alpha"] for each in (*runs[-1], row)])
        if not ((steps < 0.0).all() or (steps > 0.0).all()):
            runs.append([])
        runs[-1].append(row)
    return runs
