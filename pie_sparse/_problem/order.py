"""The order in which the solvers take the blocks. It depends on the data, not on their layout."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._designs.design import Design
from .._engine.coordinates import Coordinates


def sort_by(items: Indices, criteria: Iterable[tuple[Vector, float]]) -> tuple[Indices, Indices]:
    """Sort by each criterion in turn, highest first. Each is some values and a tolerance for ties.

    A criterion is computed only while ties remain. Items that tie on all of them are duplicates.
    Return the sorted items with only the first of any duplicates, and then the later duplicates.
    """
    if not items.size:
        return items, items
    order = items.copy()
    positions = np.arange(items.size)
    ties = None
    for values, tolerance in criteria:
        keys = -values[order[positions]]
        within = keys.argsort() if ties is None else np.lexsort((keys, ties))
        order[positions] = order[positions[within]]
        keys = keys[within]
        breaks = np.ones(positions.size + 1, bool)
        breaks[1:-1] = keys[1:] - keys[:-1] > tolerance
        if ties is not None:
            breaks[1:-1] |= ties[1:] != ties[:-1]
        tied = ~(breaks[1:] & breaks[:-1])
        if not tied.any():
            return order, items[:0]
        positions = positions[tied]
        ties = breaks[:-1][tied].cumsum()
    assert ties is not None
    order[positions] = order[positions[np.lexsort((order[positions], ties))]]
    later = positions[1:][ties[1:] == ties[:-1]]
    return np.delete(order, later), order[later]


def block_criteria(
    coordinates: Coordinates, design: Design, gradient: Vector, scale: float
) -> Iterator[tuple[Any, float]]:
    """Yield the criteria that sort the blocks, with a value for each coordinate.

    `gradient` is the null model's. A column and its negative tie on every criterion. Only the last
    depends on the order of the rows.
    """
    columns = coordinates.columns
    lower, upper = coordinates.lower, coordinates.upper
    descents = -gradient / np.sqrt(coordinates.lipschitz) / scale
    strengths = coordinates.magnitudes(descents)
    signs = np.divide(descents, strengths, out=np.zeros(descents.size), where=strengths > 1e-10)
    if coordinates.has_bounds:
        signs = np.where(lower == 0.0, 1.0, np.where(upper == 0.0, -1.0, signs))
        strengths = np.where(coordinates.sizes == 1, descents * signs, strengths)
    del descents
    yield strengths, 1e-10
    squares = design.columns.squares if design.groups is None else design.groups.top_eigenvalues
    lengths = np.sqrt(squares)[columns]
    yield np.log(lengths), 1e-9
    options = -coordinates.factors, -coordinates.outputs, coordinates.sizes
    for values in options:
        if values.min() < values.max():
            yield values, 0.0
    del options
    if coordinates.has_bounds:
        yield np.arctan(np.where(signs < 0.0, -lower, upper)), 1e-12
        yield np.arctan(np.where(signs < 0.0, upper, -lower)), 1e-12

    def aligned(values: Vector) -> Vector:
        """Project each block's values on its descent direction. Without one, take their size."""
        values = values[columns] / lengths
        products = coordinates.block_sums(values * signs)
        return np.where(coordinates.magnitudes(signs), products, coordinates.magnitudes(values))

    # Next comes the covariance with a mix of all the columns, weighted by a hash of their criteria.
    hashes = np.sin(37.0 * strengths + 11.0 * np.log(lengths))
    mix = hashes * signs / lengths / math.sqrt(columns.size)
    yield aligned(design.covariance_product(design.to_all_columns(columns, mix))), 1e-10
    fingerprints = design.columns.fingerprints
    yield aligned(fingerprints if design.basis is None else design.basis @ fingerprints), 1e-10
