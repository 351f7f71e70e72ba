"""What a comparison of IRL1's starts has shown, as a colleague can read it."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Vector
from .._checks import public
from .._table import Table
from .._tuning.scores import standard_error

KEY = (
    "concavity: above 1, a coordinate step has two minima. start: the fixed one. region: the sizes "
    "of step at which it finds the wrong one. deviated: coefficients that the exact step would "
    "switch on or off. objective: the training objective's excess; lower is better. support: "
    "features in only one of the two fits. test score: the difference, and its standard error; "
    "higher is better."
)
LOWER = (
    "A fixed start can end lower although the adaptive step never misses: each step is exact for "
    "one move from where it stands, and a wrong step can land by luck in a better local minimum."
)


class BestCandidate(NamedTuple):
    """What one start achieves once its penalty is tuned."""

    scores: Vector  # By fold.
    n_features: float


def verdict_on(
    results: dict[str, Any],
    adaptive: BestCandidate,
    fixed: dict[float, BestCandidate],
    repeats: float,
    solver: str,
) -> str:
    return f"{_on_scores(adaptive, fixed, repeats)} {_on_deviations(results, solver)}"


def _on_scores(adaptive: BestCandidate, fixed: dict[float, BestCandidate], repeats: float) -> str:
    gaps = [best.scores - adaptive.scores for best in fixed.values()]
    noise = 1e-4 * abs(adaptive.scores.mean())
    matters = any(abs(gap.mean()) > max(2.0 * standard_error(gap, repeats), noise) for gap in gaps)
    starts = {"the adaptive start": adaptive}
    starts |= {f"the start {value:g}": best for value, best in fixed.items()}
    scores = ", ".join(
        f"{name} scores {best.scores.mean():.4g} with {best.n_features:.1f} features"
        for name, best in starts.items()
    )
    if matters:
        return f"The start matters on this data, by over two standard errors: each tuned, {scores}."
    return f"Once each is tuned, the start does not matter on this data beyond chance: {scores}."


def _on_deviations(results: dict[str, Any], solver: str) -> str:
    deviated = results["n_deviations"] > 0
    if deviated.any():
        excess = max(results["relative_objective_excess"].max(), 0.0)
        return (
            f"A fixed start missed the exact step in {deviated.sum()} of {deviated.size} cases, "
            f"and its objective was up to {excess:.0%} higher."
        )
    if results["deviation_possible"].any():
        return "Deviations were possible, but no coefficient ended in a deviation region."
    row = results["step_concavity"].argmax()
    # The concavity rises at least as fast as sigma falls, also for a relative penalty.
    sigma = results["param_sigma"][row] * results["step_concavity"][row] / 30.0
    setting = "alpha above 0 and a small sigma"
    if sigma:
        setting = f"sigma={sigma:.1g} at alpha={results['param_alpha'][row]:.2g}"
    why = "no step was non-convex"
    if solver == "pg":
        why += ", proximal gradient's being short"
    return f"No deviation was possible, since {why}: {setting}, from the start 0, would show one."


@public
@dataclass(frozen=True, eq=False, repr=False)
class InitComparison:
    """The result of `compare_init_strategies`. It prints its verdict and a short table.

    Attributes
    ----------
    verdict : str
        Whether the start matters on this data, in a sentence or two.
    results : dict of columns
        One row for each candidate and fixed start. Counts and differences are means over the
        folds, and a difference is the fixed start's value minus the adaptive start's.

        - `param_alpha`, `param_sigma` and the grid's other parameters; `init_value`
        - `concavity`, `threshold`: of a coordinate step at the mean curvature
        - `step_concavity`: of the solver's own step; a deviation needs over 1
        - `deviation_low`, `deviation_high`: the deviation region of the solver's step at that
          curvature, NaN if it is empty
        - `deviation_possible`: whether any step was non-convex
        - `n_deviations`, `deviated_features`: how many coefficients the exact prox would
          switch, and their names in any fold
        - `objective_excess`, `relative_objective_excess`: on the training rows
        - `n_features`, `adaptive_n_features`, `support_difference` (features in only one fit)
        - `mean_test_score`, `adaptive_test_score`, `score_difference`, `score_difference_se`
    """

    results: dict[str, Any]
    verdict: str = ""

    def _table(self) -> Table:
        results = self.results
        possible = results["deviation_possible"]
        ends = zip(results["deviation_low"], results["deviation_high"], strict=True)
        gaps = zip(results["score_difference"], results["score_difference_se"], strict=True)
        columns = {
            **{key[6:]: values for key, values in results.items() if key.startswith("param_")},
            "concavity": results["concavity"],
            "start": results["init_value"],
            "region": [
                "none" if np.isnan(low) else f"{low:.3g} to {high:.3g}" for low, high in ends
            ],
            "deviated": results["n_deviations"],
            "objective": [f"{share:+.1%}" for share in results["relative_objective_excess"]],
            "support": results["support_difference"],
            "test score": [
                "no model" if np.isnan(gap) else f"{gap:+.3g} ({error:.3g})" for gap, error in gaps
            ],
        }
        differs = (results["support_difference"] > 0) | (results["n_deviations"] > 0)
        order = np.lexsort((-results["adaptive_test_score"], ~differs))[:6]
        shown = {name: [values[row] for row in order] for name, values in columns.items()}
        notes = [
            f"The starts differ in {differs.sum()} of {differs.size} cases. Those with the best "
            "adaptive scores come first; `.results` has all.",
            KEY,
        ]
        if not possible.any():
            notes.append(
                "No step was non-convex: that needs alpha / L > sigma**2, with L the step's "
                "curvature."
            )
        if (results["relative_objective_excess"] < -1e-4).any():
            notes.append(LOWER)
        if (differs & ~possible).any():
            notes.append("Even without a deviation, 'irl1' can reach another local minimum.")
        return Table(shown, "Fixed start minus adaptive start, as means over the folds", notes)

    def __repr__(self) -> str:
        return f"{textwrap.fill(self.verdict, 100)}\n\n{self._table()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.verdict)}</p>{self._table()._repr_html_()}"
