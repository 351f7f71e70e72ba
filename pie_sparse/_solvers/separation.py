"""Detect separation. The penalty is bounded, so only a ridge then gives the objective a minimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from .._arrays import NO_INDICES, Indices, Matrix, Tensor, Vector
from .._designs.batch import ColumnBatch
from .._designs.rows import RowDesign
from .._engine.jobs import Jobs
from .._losses.log_link import LogLink
from .._losses.logistic import Logistic
from .._losses.orderings import Orderings
from .._problem.problem import Problem
from .._problem.units import total_at_points
from .._scalar.penalty import Penalty

# The search for columns that separate together takes models with up to this many columns, and then
# up to this many directions that the rows leave open.
MOST_COLUMNS = 500
MOST_DIRECTIONS = 30
# A fit has run along a direction once the loss's gradient there is this share of the null model's.
# Without a ridge to stop it, it runs much further.
RUN_WITH_RIDGE = 0.1
RUN = 0.01
# A ridge can leave this share of the pairs out of order, even if the rows are separable.
FEW_MISPLACED = 0.15
# A fit that has run along a curve's free direction pays less for roughness than this share of the
# null model's loss. Any other is held back by it.
NO_ROUGHNESS = 1e-3


def _count_errors(loss: Logistic, z: Tensor) -> Vector:
    return loss.n_errors(z)


def separates_classes(problem: Problem, jobs: Jobs, rows: Indices, penalties: Penalty) -> Any:
    """For each of these jobs, whether it separates the classes so that scaling it up would pay."""
    separates = np.zeros(rows.size, bool)
    coordinates = problem.coordinates
    if not isinstance(problem.loss, Logistic) or problem.ridge:
        return separates
    owners, indices, values = jobs.entries(rows)
    bounds = np.where(values > 0.0, coordinates.upper[indices], coordinates.lower[indices])
    shares = (
        coordinates.factors[indices] * coordinates.charges[indices] / coordinates.sizes[indices]
    )
    ceilings = penalties.alpha * np.bincount(owners, shares, rows.size)
    fits = jobs.table[rows]
    is_candidate = (fits["n_blocks"] > 0) & (fits["objective"] >= ceilings)
    is_candidate[owners[np.isfinite(bounds)]] = False
    roughness = np.bincount(owners, coordinates.ridges[indices] * values**2, rows.size)
    is_candidate &= roughness < NO_ROUGHNESS * problem.null_loss
    if is_candidate.any():
        n_errors = total_at_points(problem, jobs, rows[is_candidate], _count_errors)
        separates[is_candidate] = n_errors == 0.0
    return separates


def _limits(problem: Problem, columns: Indices, signs: Any) -> Any:
    """Whether a bound stops each column's coefficient from growing with this sign."""
    bounds = problem.settings.structure.bounds
    if bounds is None:
        return np.zeros(columns.size, bool)
    return np.isfinite(np.where(signs > 0, bounds[1][columns], bounds[0][columns]))


def separating_alone(problem: Problem, outputs: Indices, columns: Indices, coef: Vector) -> Indices:
    """The columns along each of which the loss falls for ever, if these coefficients grow."""
    design = problem.design
    assert isinstance(design, RowDesign)
    separating = [NO_INDICES]
    signs = np.sign(coef).astype(np.intp)
    signs[_limits(problem, columns, signs)] = 0
    for output in range(problem.width):
        if (orderings := problem.loss.orderings(output)) is None:
            continue
        # Counting from 1 lets a column's number carry its sign.
        signed = np.unique(((columns + 1) * signs)[(outputs == output) & (signs != 0)])
        if sparse.issparse(design.X) and signed.size:  # A factor's levels must stay sparse.
            used = np.abs(signed) - 1
            stored = sparse.diags(1.0 * np.sign(signed)) @ design.scaled_batch(used).stored
            separates, moves_ties = orderings.separate_sparse(stored.tocsr())
            separating.append(used[separates])
            signed = signed[moves_ties & problem.runner.has_intercept]
        for chunk in design.chunks(signed):
            used = np.abs(chunk) - 1
            changes = np.sign(chunk)[:, None] * design.scaled_batch(used).dense()
            separating.append(used[orderings.separate(changes, problem.runner.has_intercept)])
    return np.unique(np.concatenate(separating))


def separating_curves(problem: Problem, curves: Sequence[Indices]) -> Indices:
    """The first columns of the curves that separate if they rise or fall evenly from knot to knot.

    Roughness hardly resists that.
    """
    design = problem.design
    assert isinstance(design, RowDesign)
    separating = []
    for output in range(problem.width):
        if (orderings := problem.loss.orderings(output)) is None:
            continue
        for columns in curves:
            ramps = np.outer([1.0, -1.0], np.arange(columns.size) * design.columns.scales[columns])
            changes = design.scaled_batch(columns).predict(ramps)
            if orderings.separate(changes, problem.runner.has_intercept).any():
                separating.append(columns[0])
    return np.unique(np.array(separating, np.intp))


def _changes(batch: ColumnBatch, directions: Matrix) -> Matrix:
    """The change of each row along each direction, whose last entry is the intercept's."""
    return batch.predict(directions[:, :-1]) + directions[:, -1:]


def _column_gaps(batch: ColumnBatch, pairs: Orderings) -> Matrix:
    """The gap that each column, and last a constant, opens in each of a few pairs."""
    size = pairs.higher.size
    rows = np.concatenate((pairs.higher, pairs.lower))
    values = ColumnBatch(batch.stored[:, rows], batch.offsets).dense()
    values = np.vstack((values, np.ones(rows.size))) * (rows >= 0)
    return values[:, :size] - values[:, size:]


def _null_space(gaps: Matrix) -> Matrix:
    """A basis of the combinations of the rows of `gaps` that are 0."""
    squares, vectors = np.linalg.eigh(gaps @ gaps.T)
    return vectors[:, squares <= 1e-12 * (gaps.shape[1] + squares[-1])].T


def _keeping_level(batch: ColumnBatch, pairs: Orderings, directions: Matrix) -> Matrix:
    """A basis of the combinations of these directions that open no gap in these pairs."""
    # A sample of the pairs usually rules out all directions, or all but a few.
    sample = pairs.sample(2 * len(directions) + 50)
    directions = _null_space(directions @ _column_gaps(batch, sample)) @ directions
    if len(directions):
        directions = _null_space(pairs.gaps(_changes(batch, directions))) @ directions
    return directions


def _opening(gaps: Matrix) -> Vector | None:
    """A combination of the rows of `gaps` with no negative entry and a positive one, if any.

    Give each pair a weight of at least 1, so as to make their sum shortest. That sum is either 0,
    or such a combination. Only the pairs that it breaks need more weight.
    """
    total = combination = gaps.sum(axis=1)
    heavy = NO_INDICES
    for _ in range(30):
        if np.linalg.norm(combination) <= 1e-9 * np.abs(gaps).sum() / len(gaps):
            return None
        opened = combination @ gaps
        if opened.min() >= -1e-7 * opened.max():
            return combination
        heavy = np.union1d(heavy, opened.argsort()[: 2 * len(gaps)])
        weights = lsq_linear(gaps[:, heavy], -total, (0.0, np.inf), "bvls").x
        combination = total + gaps[:, heavy] @ weights
    return None


def _level_pairs(problem: Problem, orderings: Orderings, z: Matrix) -> Any:
    """A mask of the pairs that stay level along any direction that the fit `z` has run along."""
    if isinstance(problem.loss, LogLink):
        return orderings.is_tie
    # If such a direction opened a pair, the fit would have put that pair in order.
    is_misplaced = orderings.gaps(z[0] + problem.loss.offset) < 0.0
    if problem.ridge and is_misplaced.sum() <= FEW_MISPLACED * is_misplaced.size:
        return orderings.is_tie
    return orderings.is_tie | is_misplaced


def _has_run(problem: Problem, z: Matrix, change: Vector) -> bool:
    """Whether the fit `z` has used up most of the loss's gradient along this change of the rows."""
    gradients = []
    for predictor in (z, np.full(z.shape, problem.runner.intercept[0])):
        problem.loss.evaluate(predictor)
        gradients.append(abs(problem.loss.gradient[0] @ change))
    return gradients[0] < (RUN_WITH_RIDGE if problem.ridge else RUN) * gradients[1]


def separating_together(
    problem: Problem, columns: Indices, coef: Vector, intercept: float, may_move: Any
) -> Indices:
    """The columns of a direction along which a one-output model's loss falls for ever.

    Only a direction that the fit has run along counts, for the penalty can hold it back. The
    columns that it moves most come first. `may_move` masks the columns that it may use.
    """
    design = problem.design
    assert isinstance(design, RowDesign)
    orderings = problem.loss.orderings(0)
    if orderings is None or not may_move.any() or columns.size > MOST_COLUMNS:
        return NO_INDICES
    batch = design.scaled_batch(columns)
    intercept += coef @ design.columns.shifts[columns] - problem.runner.origin[0]
    z = batch.predict((coef * design.columns.scales[columns])[None]) + intercept
    units = np.append(design.columns.squares[columns] ** -0.5, 1.0)
    directions = np.diag(units)[np.append(may_move, problem.runner.has_intercept)]
    is_level = _level_pairs(problem, orderings, z)
    directions = _keeping_level(batch, orderings.take(is_level), directions)
    if not 0 < len(directions) <= MOST_DIRECTIONS:
        return NO_INDICES
    changes = _changes(batch, directions)
    gaps = orderings.take(~is_level).gaps(changes)
    gaps[np.abs(gaps) < 1e-9] = 0.0  # Dependent columns leave directions that are only rounding.
    combination = _opening(gaps)
    if combination is None or not _has_run(problem, z, combination @ changes):
        return NO_INDICES
    moves = (combination @ directions / units)[:-1]
    sizes = np.abs(moves)
    moved = np.argsort(-sizes)[: np.count_nonzero(sizes > 1e-6 * sizes.max())]
    return NO_INDICES if _limits(problem, columns, moves)[moved].any() else columns[moved]
