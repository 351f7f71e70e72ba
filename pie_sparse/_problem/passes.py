"""A row-wise loss on chunks: each point is one pass, which also gives the whole gradient."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_gram
from .._designs.block import NO_SHARES, Block, DenseBlock, as_gram
from .._designs.chunked_design import ChunkedDesign
from .._designs.response import Response
from .._kernels.compile import Indices, Matrix, Vector
from .._kernels.hessian import Gram
from .._losses.loss import Loss
from .evaluation import Curvature, Evaluation, Shape, inverse_root

# Up to this many coefficients, a pass takes the Hessian of them all, and so serves every working
# set.
FEW = 256


class Sums(NamedTuple):
    """The Hessians are of some columns and then the intercept; the first, for each output in
    turn."""

    loss: float
    gradient: Matrix
    intercept_slopes: Vector
    hessian: Matrix
    gram: Matrix


def _sum_rows(
    bind: Callable[[Response], Loss],
    watched: Indices,
    coef: Matrix,
    with_gram: bool,
    block: Block,
    response: Response,
) -> tuple[Any, ...]:
    loss, width = bind(response), len(coef)
    own = DenseBlock(np.ones((watched.size + 1, response.weights.size)))
    own.values[:-1] = block.dense()[watched]
    z = own.predict(coef)
    pulls, shares = loss.gradient(z), loss.coupling(z, None)
    outputs, sources = np.divmod(np.arange(coef.size), watched.size + 1)
    if width == 1:
        hessian = own.hessian(loss.curvature(z)[0], 0.0, False)[0]
    else:
        hessian = own.as_rows(
            sources, outputs, loss.curvature(z), NO_SHARES if shares is None else shares, 0.0
        )
    gram = as_gram(own.hessian(response.weights, 0.0, False)[0]).matrix if with_gram else 0.0
    return loss.value(z), block.correlate(pulls), pulls.sum(axis=1), as_gram(hessian).matrix, gram


class Passes:
    """It remembers the latest few, since a fit often starts where another has ended."""

    def __init__(self, design: ChunkedDesign, bind: Callable[[Response], Loss], width: int) -> None:
        self._design, self._bind = design, bind
        self._watches_all = design.everything.size * width <= FEW
        self._known: dict[bytes, Sums] = {}
        self._gram: tuple[bytes, Any] = (b"-", None)

    def at(self, shape: Shape, coef: Vector, intercept: Vector) -> "PassEvaluation":
        watched = self._design.everything if self._watches_all else np.sort(shape.columns)
        places = watched.searchsorted(shape.columns)
        check_gram(watched.size * intercept.size)
        full = np.zeros((intercept.size, watched.size + 1))
        full[:, places], full[:, -1] = shape.spread(coef, intercept.size), intercept
        key = watched.tobytes() + (full + 0.0).tobytes()
        sums = self._known.pop(key, None)
        if sums is None:
            is_new = watched.tobytes() != self._gram[0]
            function = partial(_sum_rows, self._bind, watched, full, is_new)
            sums = Sums(*self._design.total(self._design.everything, function))
            if is_new:
                self._gram = watched.tobytes(), sums.gram
            sums = sums._replace(gram=self._gram[1])
        self._known = dict([*self._known.items()][-8 if self._watches_all else -1 :]) | {key: sums}
        return PassEvaluation(self, shape, places, sums)


class PassEvaluation(Evaluation):
    def __init__(self, passes: Passes, shape: Shape, places: Indices, sums: Sums) -> None:
        self._passes, self._shape, self._places, self._sums, self.loss = (
            passes,
            shape,
            places,
            sums,
            sums.loss,
        )

    def slopes(self) -> tuple[Vector, Vector]:
        shape = self._shape
        return shape.gather(self._sums.gradient[:, shape.columns]), self._sums.intercept_slopes

    def curvature(self, damping: float) -> Curvature:
        shape, sums, width, stride = (
            self._shape,
            self._sums,
            len(self._sums.gradient),
            len(self._sums.gram),
        )
        own = self._places if shape.sources is None else self._places[shape.sources]
        outputs = np.append(
            np.zeros(own.size, np.intp) if shape.sources is None else shape.outputs,
            np.arange(width),
        )
        columns = np.append(own, np.full(width, stride - 1))
        places = outputs * stride + columns
        mixed = max(1.0 - damping, 0.0) * sums.hessian[np.ix_(places, places)]
        mixed += (
            damping
            * shape.bound
            * sums.gram[np.ix_(columns, columns)]
            * (outputs == outputs[:, None])
        )
        root = inverse_root(mixed[-width:, -width:]) * shape.centred
        centre = root @ mixed[-width:, :-width]
        return Curvature(
            Gram(mixed[:-width, :-width] - centre.T @ centre, shape.ridge),
            root.T @ centre,
            root.T @ root,
        )

    def probe(self) -> Matrix:
        return self._sums.gradient

    def moved(self, coef: Vector, intercept: Vector) -> Evaluation:
        return self._passes.at(self._shape, coef, intercept)
