"""The order in which the solvers take the blocks. The data define it, and not their layout."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._arrays import Indices, Vector
from .._designs.design import Design
from .._engine.coordinates import Coordinates


def rank(items: Indices, traits: Iterable[tuple[Vector, float]]) -> tuple[Indices, Indices]:
    """Sort by each trait in turn, highest first. Values tie within the trait's tolerance.

    A trait is asked for only while ties remain. Items that tie in all are copies. Return the order
    of the items, with the first of each set of copies, and apart the later copies.
    """
    if not items.size:
        return items, items
    order, places, groups = items.copy(), np.arange(items.size), None
    for values, tolerance in traits:
        keys = -values[order[places]]
        within = keys.argsort() if groups is None else np.lexsort((keys, groups))
        order[places], keys = order[places[within]], keys[within]
        breaks = np.ones(places.size + 1, bool)
        breaks[1:-1] = keys[1:] - keys[:-1] > tolerance
        if groups is not None:
            breaks[1:-1] |= groups[1:] != groups[:-1]
        tied = ~(breaks[1:] & breaks[:-1])
        if not tied.any():
            return order, items[:0]
        places, groups = places[tied], breaks[:-1][tied].cumsum()
    assert groups is not None
    order[places] = order[places[np.lexsort((order[places], groups))]]
    later = places[1:][groups[1:] == groups[:-1]]
    return np.delete(order, later), order[later]


def traits(
    coordinates: Coordinates, design: Design, gradient: Vector, scale: float
) -> Iterator[tuple[Any, float]]:
    """What ranks the blocks, at each coordinate, and its rounding. `gradient` is the empty model's.

    A column and its negative have the same traits. Only the last depends on the order of the rows.
    """
    columns, lower, upper = coordinates.columns, coordinates.lower, coordinates.upper
    descents = -gradient / np.sqrt(coordinates.lipschitz) / scale
    strengths = coordinates.magnitudes(descents)
    signs = np.divide(descents, strengths, out=np.zeros(descents.size), where=strengths > 1e-10)
    if coordinates.has_bounds:
        signs = np.where(lower == 0.0, 1.0, np.where(upper == 0.0, -1.0, signs))
        strengths = descents * signs
    del descents
    yield strengths, 1e-10
    lengths = np.sqrt(design.columns.squares if design.groups is None else design.groups.tops)[
        columns
    ]
    yield np.log(lengths), 1e-9
    for trait in (
        -coordinates.factors,
        -coordinates.ridges,
        -coordinates.outputs,
        coordinates.sizes,
    ):
        if trait.min() < trait.max():
            yield trait, 0.0
    if coordinates.has_bounds:
        yield np.arctan(np.where(signs < 0.0, -lower, upper)), 1e-12
        yield np.arctan(np.where(signs < 0.0, upper, -lower)), 1e-12

    def aligned(values: Vector) -> Vector:
        """The product with each block's descent, or else its size."""
        products = coordinates.block_sums(values[columns] / lengths * signs)
        return np.where(
            coordinates.magnitudes(signs),
            products,
            coordinates.magnitudes(values[columns] / lengths),
        )

    # How a block goes with all the others, each under an irregular function of its traits.
    mixture = (
        np.sin(37.0 * strengths + 11.0 * np.log(lengths))
        * signs
        / lengths
        / math.sqrt(columns.size)
    )
    yield (
        aligned(design.covariance_product(design.spread(columns, mixture))),
        1e-10,
    )
    prints = design.columns.fingerprints
    yield aligned(prints if design.basis is None else design.basis @ prints), 1e-10
