"""How one variable becomes columns. A *coding* is a dict, so that its pickle names no private
class."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from .._arrays import Matrix, Vector
from .frames import Frame

Coding = dict[str, Any]
RARE = "(rare)"
N_KNOTS = 5
# Files and databases turn booleans into numbers, and back.
ALIASES = {"0": "False", "1": "True", "False": "0", "True": "1"}


def learn_factor(name: Any, levels: NDArray[Any], min_frequency: int) -> Coding:
    """Rare levels make one level. If that is still rare, they join the commonest."""
    known, counts = np.unique(levels.astype(str), return_counts=True)
    is_rare = counts < min_frequency
    pool = (
        RARE
        if counts[is_rare].sum() >= min_frequency or is_rare.all()
        else str(known[counts.argmax()])
    )
    kept = sorted({*known[~is_rare].tolist(), *[pool] * bool(is_rare.any())})
    encoder = OneHotEncoder(categories=[kept], handle_unknown="ignore").set_output(
        transform="default"
    )
    return {
        "kind": "factor",
        "encoder": encoder.fit(np.array(kept, object)[:, None]),
        "pool": pool if is_rare.any() else RARE,
        "levels": kept,
        "columns": [f"{name}={level}" for level in kept],
    }


def learn_numbers(
    names: list[Any], values: Matrix, curved: list[bool], min_frequency: int
) -> list[Coding]:
    """A missing value is the median, with an indicator unless it is rare."""
    if not names:
        return []
    n_missing, codings = np.isnan(values).sum(axis=0), []
    medians = SimpleImputer(strategy="median", keep_empty_features=True).fit(values).statistics_
    for name, column, median, count, is_curved in zip(
        names, values.T, medians, n_missing, curved, strict=True
    ):
        present, spline, columns = column[~np.isnan(column)], None, [str(name)]
        knots: Any = (
            np.unique(np.quantile(present, np.linspace(0.0, 1.0, N_KNOTS)))
            if is_curved and present.size
            else []
        )
        if len(knots) > 1:
            spline = SplineTransformer(knots=np.reshape(knots, (-1, 1)), include_bias=False)
            spline.set_output(transform="default").fit(present[:, None])
            columns = [f"{name}, spline {k + 1}" for k in range(spline.n_features_out_)]
        has_indicator = bool(min_frequency <= count < column.size)
        codings.append(
            {
                "kind": "number" if spline is None else "spline",
                "median": float(median),
                "range": (float(present.min()), float(present.max()))
                if present.size
                else (0.0, 0.0),
                "spline": spline,
                "has_indicator": has_indicator,
                "columns": columns + [f"{name} is missing"] * has_indicator,
            }
        )
    return codings


def code_levels(coding: Coding, levels: Any) -> Any:
    """A level that the fit did not see is a rare one; if there were none, it gets no column."""
    kept = {level: level for level in coding["levels"]}
    kept = {alias: level for alias, level in ALIASES.items() if level in kept} | kept
    labels = [kept.get(level, coding["pool"]) for level in levels]
    return coding["encoder"].transform(np.array(labels, object)[:, None])


def code_numbers(coding: Coding, values: Vector) -> Matrix:
    is_missing = np.isnan(values)[:, None]
    columns = np.where(is_missing, coding["median"], values[:, None])
    if coding["spline"] is not None:
        columns = coding["spline"].transform(columns)
    return np.hstack((columns, is_missing)) if coding["has_indicator"] else columns


def code(coding: Coding, frame: Frame, place: int) -> Any:
    if coding["kind"] == "factor":
        return code_levels(coding, frame.levels(place))
    return code_numbers(coding, frame.numbers(place))


def side_by_side(parts: list[Any]) -> Any:
    """Dense, unless most of very many columns are levels."""
    n_levels = sum(part.shape[1] for part in parts if sparse.issparse(part))
    if n_levels > max(500, sum(part.shape[1] for part in parts) / 2):
        return sparse.hstack([*map(sparse.csc_matrix, parts)], format="csc")
    return np.vstack([(part.toarray() if sparse.issparse(part) else part).T for part in parts]).T
