"""The main constants that shape a model.

The objective has many local minima, so a change here changes which features users get.
`tests/release/test_pinned_models.py` shows when that happens.
"""

from typing import NamedTuple


class Recipe(NamedTuple):
    # The ladder's threshold is rounded to a lattice with this step in its logarithm, so that
    # neighbouring penalties share one Lasso and its rungs.
    spacing: float = 0.25
    # Rounding leans to the lower threshold, whose Lasso has the more candidates.
    lean: float = 0.75
    concavities: tuple[float, ...] = (0.1, 0.33, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
    # A rung is only a start: it settles to this share of the threshold, in at most so many rounds,
    # and in fewer for a large model: the effort is its rounds times its features.
    rung_tol: float = 0.02
    rung_rounds: int = 8
    rung_effort: int = 600

    # The Lasso has saturated at this many features for each row. Up to there it can still be
    # finding true ones: at 0.5, signals with little noise were lost.
    saturated_size: float = 0.8
    # An l1 classifier has saturated, all but separating the rows, at this share of the null loss.
    saturated_loss: float = 0.15
    # Saturation can waver along the path. Above this, the level before is checked too.
    nearly_saturated: float = 0.85
    # Rungs stop this many levels below the floor, at under a millionth of its threshold.
    max_depth: int = 60

    # On columns with few distinct values an l1 problem can have many solutions, and the warm start
    # would choose among them. Penalties that differ by about these shares leave only one.
    lasso_jitter: float = 1e-4
    hinge_jitter: float = 1e-6
    # The Lasso's share of `tol`. What a warm start leaves of itself must be too small to steer the
    # ladder to another minimum.
    lasso_tol: float = 1e-3
    # A far smaller slope is approached by a waypoint every so many levels, down to this level.
    lasso_stride: int = 5
    last_waypoint: int = 75
    # On an automatic grid, a fold's fit only gives a score. It ends once its violation is within
    # this multiple of `tol`, and within these shares of the scale and of the threshold.
    fold_slack: float = 1000.0
    fold_tol: tuple[float, float] = (1e-3, 0.01)

    # Columns within this share of their switch point are cheaper to include than to find by a pass.
    reach: float = 0.85
    # A round admits up to this many columns, and one more for so many active ones.
    fit_intake: tuple[int, int] = (10, 4)
    rung_intake: tuple[int, int] = (20, 4)
    lasso_intake: tuple[int, int] = (20, 3)

    # Steps in one go on a quadratic loss; Newton steps on another, and steps on each one's model.
    quadratic_steps: int = 100
    newton_steps: int = 25
    model_steps: int = 30
    # Supports up to the first size get Cholesky at once; up to the second, if CG proves slow.
    small_support: int = 96
    large_support: int = 2000
    # A longer run of CG that ends where the curvature turns gives way to Cholesky. Its direction
    # magnifies rounding so much that the layout of `X` would choose the minimum.
    stable_products: int = 12
    # Working sets up to these sizes always get their Hessian as a matrix.
    dense_matrix: int = 1000
    sparse_matrix: int = 128
    # A working set of this size is narrowed once half of its columns are idle.
    wide_set: int = 96
    # A Newton step minimises its model to this share of the violation.
    model_tol: float = 0.05
    # A Hessian is built anew once it mispredicts the gradient by this share of the violation.
    stale_error: float = 0.5
    # The share by which an inherited Hessian is moved towards the loss's reference curvature.
    inherited_damping: float = 1e-4

    # IRL1's reweightings in one go, and the hinge's moves along single coordinates.
    reweightings: int = 20
    hinge_moves: int = 50
    # How often a multinomial fit goes on from shifts across its classes.
    shift_rounds: int = 10

    # Local search: its rounds, and the idle columns that it takes from each of its two sources.
    search_rounds: int = 2
    search_candidates: int = 12
    # Scores are approximate, so a few moves are tried even if they lose up to this share of alpha.
    search_trials: int = 4
    search_tolerated_loss: float = 0.5
    # Factors on alpha and sigma for a descent away and back. A lower alpha or a relaxed sigma lets
    # in features that help only together; a higher alpha or a tighter sigma clears out weak ones.
    detours: tuple[tuple[float, float], ...] = ((0.02, 2.0), (1.0, 3.0), (4.0, 1.0), (1.0, 0.2))
    # A round's descents: many up to a small working set, where each costs microseconds; few beyond.
    search_small_set: int = 12
    many_descents: int = 60
    few_descents: int = 2


RECIPE = Recipe()
