"""Warn if a ridge that the user did not choose spoils a model.

The default one is only meant to keep coefficients finite, and a large factor's to keep noise out.
"""

from collections.abc import Sequence
from copy import copy
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from .._designs.roughness import Roughness
from .._engine.jobs import Job, Point
from .._inputs.features import Features
from .._inputs.schema import Schema
from .._losses.logistic import DEFAULT_RIDGE, Logistic
from .._path.results import Models
from .._problem.problem import Problem, exact_step
from .._problem.units import from_user
from .._scalar.penalty import Penalty
from .._warnings import warn
from .diagnostics import find_separation

# The lower ridges with which a model is refitted, as shares of the default.
SHARES = 0.1 ** np.arange(1, 9)
# A cost matters if it is this share of the loss, and this much for each row.
LEAST_SHARE = 0.1
LEAST_COST = 0.05
# A ridge of this share of a column's curvature shrinks it even if the classes overlap.
SWAMPING = 0.01
# At this share it takes a fifth off the coefficient, which misleads even if the loss hardly tells.
DISTORTING = 0.25
# People read the coefficients of a model with up to this many.
FEW_COEFFICIENTS = 30


def _is_default(ridge: Any, problem: Problem) -> bool:
    """Whether the problem has its loss's default ridge, which the user has not listed."""
    default = DEFAULT_RIDGE if isinstance(problem.loss, Logistic) else None
    is_listed = np.ndim(ridge) > 0
    return problem.ridge > 0.0 and problem.settings.ridge == default and not is_listed


def _least_cost(problem: Problem, loss: float) -> float:
    """The least that matters. A loss with a dispersion is in y's units, so only its share does."""
    return max(LEAST_SHARE * loss, 0.0 if problem.loss.has_dispersion else LEAST_COST)


def _refitted_loss(problem: Problem, point: Point, penalty: Penalty, share: float) -> float:
    """The loss after refitting the point's own coefficients with this share of the ridge."""
    coordinates = problem.coordinates
    removed = (1.0 - share) * problem.ridge
    runner = copy(problem.runner)
    runner.coordinates = coordinates.replace(
        ridges=coordinates.ridges - removed, lipschitz=coordinates.lipschitz - removed
    )
    job = Job(*exact_step(penalty), tol=problem.tol, inner_tol=problem.tol, max_rounds=2)
    loss = runner.descend(job, point).loss
    runner.release()
    return loss


def _better_ridge(
    problem: Problem, model: Models, number: int, penalty: Penalty, features: Features
) -> tuple[float, float] | None:
    """If the ridge costs one problem's fit much, a ridge that does not, and the loss with it."""
    outputs = slice(number * problem.width, (number + 1) * problem.width)
    entries = slice(*model.coef.indptr[[outputs.start, outputs.stop]])
    used = model.coef.indices[entries]
    columns = problem.design.columns
    scaled = model.coef.data[entries] * columns.scales[used]
    swamping = problem.ridge / (problem.runner.reference * columns.squares[used])
    loss = model.reports["loss"][0, number]
    # Most fits end here, without reading a row: the cost is at most a few times this term.
    term = 0.5 * problem.ridge * scaled**2 @ np.maximum(swamping, 1.0)
    if term <= 0.2 * _least_cost(problem, loss):
        return None

    point = from_user(problem, model.coef[outputs].toarray(), model.intercepts[0, outputs])
    best = _refitted_loss(problem, point, penalty, SHARES[-1])
    least = _least_cost(problem, best)
    # On few, separable rows the ridge does its job: each coefficient could gain this from noise.
    size = problem.design.column_df[used].sum()
    overfit = size / problem.n_rows * (best if problem.loss.has_dispersion else 1.0)
    if loss - best <= (least if np.median(swamping) > SWAMPING else max(least, overfit)):
        return None
    is_survival = problem.loss.task == "survival"
    if is_survival and find_separation(model, number, problem, features)[0].size:
        return None
    refits = ((share, _refitted_loss(problem, point, penalty, share)) for share in SHARES)
    share, refitted = next((pair for pair in refits if pair[1] <= best + least), (0.0, best))
    return float(f"{share * problem.ridge:.1g}"), refitted


def _most_shrunk(problem: Problem, model: Models, has_offset: bool) -> tuple[int, float]:
    """The column that the ridge shrinks most, and the ridge over its null model's curvature."""
    used = model.features(0)
    if problem.design.column_df[used].sum() > FEW_COEFFICIENTS:
        used = np.intersect1d(used, problem.coordinates.columns[problem.unpenalised])
    if not used.size:
        return 0, 0.0
    curvature = problem.runner.reference
    if isinstance(problem.loss, Logistic) and problem.width == 1 and not has_offset:
        rate = expit(-abs(problem.runner.intercept[0]))  # A rare class leaves little curvature.
        curvature = rate * (1.0 - rate)
    squares = problem.design.columns.squares[used]
    return used[squares.argmin()], problem.ridge / (curvature * squares.min())


def _capped_gain(problem: Problem, coef: Any, roughness: Roughness, loss: float) -> float:
    """About how much loss a factor's ridge costs, beyond what fitting noise would gain."""
    shares = problem.design.columns.means[roughness.columns].clip(1e-300)
    values = coef[:, roughness.columns].toarray()
    # Without the ridge, each level would move this far.
    moves = (values - values.mean(axis=1, keepdims=True)) * roughness.matrix / shares
    gain = 0.5 * problem.runner.reference * float(np.sum(shares * moves**2))
    noise = 2.0 * max(loss - gain, 0.0) if problem.loss.has_dispersion else 1.0
    return gain - noise * values.size / problem.n_rows


def _warn_if_cap_costs(model: Models, problems: Sequence[Problem], features: Features) -> None:
    capped = [each for each in features.roughness if each.is_capped]
    for roughness, (number, problem) in product(capped, enumerate(problems)):
        coef = model.coef[number * problem.width : (number + 1) * problem.width]
        loss = model.reports["loss"][0, number]
        if _capped_gain(problem, coef, roughness, loss) > _least_cost(problem, loss):
            name = features.group_labels[features.of_columns[roughness.columns[0]]]
            warn(
                f"Column {name!r} has strong effects, but smooth=True shrinks its "
                f"{roughness.columns.size} levels hard, as it must in any large factor that might "
                f"be noise. Force it in by penalty_factor={{{name!r}: 0}}, or set smooth=False."
            )
            return


def warn_if_ridge_costs(
    name: str,
    ridge: Any,
    model: Models,
    problems: Sequence[Problem],
    penalty: Penalty,
    schema: Schema,
) -> None:
    """Warn if a lower ridge would much improve one model. `ridge` is the estimator's parameter."""
    _warn_if_cap_costs(model, problems, schema.features)
    if not _is_default(ridge, problems[0]):
        return
    for number, problem in enumerate(problems):
        if better := _better_ridge(problem, model, number, penalty, schema.features):
            warn(
                f"{name}'s default ridge, {problem.ridge:.2g}, holds the coefficients back. A "
                f"lower one cuts the training loss from {model.reports['loss'][0, number]:.3g} to "
                f"{better[1]:.3g} with the same features. Set ridge={better[0]:g}, "
                "or cross-validate a list of ridges."
            )
            return
    if len(problems) > 1:
        return
    (problem,) = problems
    column, share = _most_shrunk(problem, model, schema.had_offset)
    if share > DISTORTING:
        warn(
            f"{name}'s default ridge, {problem.ridge:.2g}, takes about {share / (1 + share):.0%} "
            f"off the coefficient of {schema.features.names_of(np.array([column]))[0]!r}, which "
            f"the data say little about. Set ridge={SWAMPING * problem.ridge / share:.1g} for an "
            "estimate that is nearly unshrunk."
        )
