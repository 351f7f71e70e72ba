"""The main constants that shape a model.

The objective has many local minima, so a change here changes which features users get.
`tests/release/test_pinned_models.py` shows when that happens.
"""

from typing import NamedTuple


class Recipe(NamedTuple):
    # The ladder's threshold is rounded to a lattice with this step in its logarithm, so that
    # neighbouring penalties share one Lasso and its rungs.
    spacing: float = 0.25
    # The rounding leans towards the lower threshold, whose Lasso has more candidates.
    lean: float = 0.75
    concavities: tuple[float, ...] = (0.1, 0.33, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
    # A rung is only a start. So it converges to this share of the threshold, within this many
    # rounds. A large model gets fewer: the effort caps its rounds times its features.
    rung_tol: float = 0.02
    rung_rounds: int = 8
    rung_effort: int = 600

    # The Lasso has saturated at this many features per row. Up to there it can still find true
    # features: a limit of 0.5 lost some in problems with little noise.
    saturated_size: float = 0.8
    # An l1 classifier has saturated (nearly separated the classes) at this share of the null loss.
    saturated_loss: float = 0.15
    # Saturation is not monotone along the path. Above this share, also check the previous level.
    nearly_saturated: float = 0.85
    # Rungs stop this many levels below the floor, at under a millionth of its threshold.
    max_depth: int = 60

    # On columns with few distinct values an l1 problem can have many solutions, and the warm start
    # would choose among them. Penalties that differ by about these shares make the solution unique.
    lasso_jitter: float = 1e-4
    hinge_jitter: float = 1e-6
    # The Lasso converges to this share of `tol`, so that its warm start leaves too small an error
    # to steer the ladder to another minimum.
    lasso_tol: float = 1e-3
    # A Lasso with a far smaller slope is approached through rough fits (waypoints), one every
    # `waypoint_gap` levels, down to the level `last_waypoint`.
    waypoint_gap: int = 5
    last_waypoint: int = 75
    # On an automatic grid, a fold's fit only gives a score. It stops once its violation is within
    # `fold_slack` times `tol`, and within the shares `fold_tol` of the scale and of the threshold.
    fold_slack: float = 1000.0
    fold_tol: tuple[float, float] = (1e-3, 0.01)

    # Admit columns from this share of their switch point on, which costs less than finding them by
    # a later pass.
    reach: float = 0.85
    # Each pair (a, b) lets a round admit a blocks, and one more for every b active blocks.
    fit_intake: tuple[int, int] = (10, 4)
    rung_intake: tuple[int, int] = (20, 4)
    lasso_intake: tuple[int, int] = (20, 3)

    quadratic_steps: int = 100  # The most steps in a round, for a quadratic loss.
    newton_steps: int = 25  # The most Newton steps in a round, for any other loss.
    model_steps: int = 30  # The most steps on the quadratic model of each Newton step.
    small_support: int = 96  # Supports up to this size get Cholesky at once.
    large_support: int = 2000  # Those up to this size get it if conjugate gradients prove slow.
    # If conjugate gradients meet low or negative curvature after more products than this, use
    # Cholesky instead. Their direction would magnify rounding so much that the layout of `X` would
    # choose the minimum.
    stable_products: int = 12
    # Working sets up to these sizes always get their Hessian as a matrix.
    dense_matrix: int = 1000
    sparse_matrix: int = 128
    # From this size on, a working set drops its inactive columns once they are half of it.
    wide_set: int = 96
    # A Newton step minimises its model to this share of the violation.
    model_tol: float = 0.05
    # A Hessian is rebuilt once it mispredicts the gradient by this share of the violation.
    stale_error: float = 0.5
    # The share by which an inherited Hessian is moved towards the loss's reference curvature.
    inherited_damping: float = 1e-4

    reweightings: int = 20  # The most weighted Lassos in a round of IRL1.
    hinge_moves: int = 50  # The most single-coordinate moves in a round of the hinge.
    shift_rounds: int = 10  # The most restarts of a multinomial fit after a shift across classes.

    search_rounds: int = 2  # The most restarts of a fit by local search.
    search_candidates: int = 12  # It takes this many columns by gradient, and as many by the Lasso.
    # A move's score is approximate, so try a few even if they lose up to this share of alpha.
    search_trials: int = 4
    search_tolerated_loss: float = 0.5
    # Factors on alpha and sigma, for a descent at another penalty and then back. A lower alpha or a
    # larger sigma lets in features that help only together; a higher alpha or a smaller sigma
    # clears out weak ones.
    detours: tuple[tuple[float, float], ...] = ((0.02, 2.0), (1.0, 3.0), (4.0, 1.0), (1.0, 0.2))
    # A round may take many descents on a small working set, where each costs microseconds, and few
    # on a larger one.
    search_small_set: int = 12
    many_descents: int = 60
    few_descents: int = 2


RECIPE = Recipe()
