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
    "one move from where it stands, and another step can lead to a better local minimum."
)
# Objectives or scores that differ by a smaller share than this are the same.
SAME = 1e-4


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
    sentences = [_on_scores(adaptive, fixed, repeats)]
    if results["init_value"].size == len(fixed):
        sentences.append("The grid has one candidate, so no start could move to another.")
    sentences.append(_on_possibility(results, solver))
    sentences += [_on_start(results, start) for start in fixed]
    return " ".join(filter(None, sentences))


def error_of(gaps: Vector, repeats: float) -> float:
    """The standard error of the mean of differences by fold. A single split gives none."""
    return float(standard_error(gaps, repeats)) if gaps.size > 1 else np.nan


def _with_error(gap: float, error: float) -> str:
    if np.isnan(gap):
        return "no model"
    return f"{gap:+.3g}" if np.isnan(error) else f"{gap:+.3g} ({error:.3g})"


def _on_scores(adaptive: BestCandidate, fixed: dict[float, BestCandidate], repeats: float) -> str:
    starts = {f"the start {value:g}": best for value, best in fixed.items()}
    every = {"the adaptive start": adaptive} | starts
    scores = ", ".join(
        f"{name} has no score in some fold"
        if np.isnan(best.scores).any()
        else f"{name} scores {best.scores.mean():.4g} with {best.n_features:.1f} features"
        for name, best in every.items()
    )
    if adaptive.scores.size == 1:
        return f"A single split cannot tell the starts from chance: each tuned, {scores}."
    findings = []
    for name, best in starts.items():
        gaps = best.scores - adaptive.scores
        if abs(gaps.mean()) > max(
            2.0 * error_of(gaps, repeats), SAME * abs(adaptive.scores.mean())
        ):
            findings.append(f"{name} does {'better' if gaps.mean() > 0.0 else 'worse'}")
    if findings:
        return (
            f"The start matters on this data: {' and '.join(findings)} than the adaptive start, by "
            f"over two standard errors. Each tuned, {scores}."
        )
    if any(np.isnan(best.scores).any() for best in every.values()):
        return f"The starts cannot all be compared: each tuned, {scores}."
    return f"Once each is tuned, the start does not matter on this data beyond chance: {scores}."


def _on_start(results: dict[str, Any], start: float) -> str:
    """One fixed start's misses, and its objective on both sides of the adaptive start's."""
    rows = results["init_value"] == start
    excess = results["relative_objective_excess"][rows]
    n_missed = np.count_nonzero(results["n_deviations"][rows])
    if not n_missed and (np.abs(excess) <= SAME).all():
        if results["deviation_possible"].any():
            return f"The start {start:g} always ended on an exact step, at the adaptive objective."
        return ""
    sides = {"higher": excess[excess > SAME], "lower": -excess[excess < -SAME]}
    first, second = (
        f"{side} in {gaps.size} (by up to {_percent(gaps.max())})"
        if gaps.size
        else f"{side} in none"
        for side, gaps in sorted(sides.items(), key=lambda item: -item[1].size)
    )
    misses = (
        f"missed the exact step in {n_missed} of" if n_missed else "ended on an exact step in all"
    )
    return (
        f"The start {start:g} {misses} {excess.size} cases; beside the adaptive start, its "
        f"objective was {first} and {second}."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0995 else f"{100.0 * share:.2g}%"


def _on_possibility(results: dict[str, Any], solver: str) -> str:
    """If no step could deviate, why not, and a setting at which one could."""
    if results["deviation_possible"].any() or results["n_deviations"].any():
        return ""
    row = results["step_concavity"].argmax()
    # The concavity rises at least as fast as sigma falls, also for a relative penalty.
    sigma = results["param_sigma"][row] * results["step_concavity"][row] / 30.0
    setting = "alpha above 0 and a small sigma"
    if sigma:
        setting = f"sigma={sigma:.1g} at alpha={results['param_alpha'][row]:.2g}"
    why = "no step was non-convex"
    if solver == "pg":
        why += ", proximal gradient's being short"
    return f"No deviation was possible, since {why}: {setting}, from the start 0, should show one."


@public
@dataclass(frozen=True, eq=False, repr=False)
class InitComparison:
    """The result of `compare_init_strategies`. It prints its verdict and a short table.

    Attributes
    ----------
    verdict : str
        Whether the start matters once each is tuned, and how often each fixed start's objective
        ends above the adaptive start's, and below it.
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
        - `mean_test_score`, `adaptive_test_score`, `score_difference`, `score_difference_se`,
          which is NaN for a single split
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
            "test score": [_with_error(gap, error) for gap, error in gaps],
        }
        differs = (results["support_difference"] > 0) | (results["n_deviations"] > 0)
        differs |= np.abs(results["relative_objective_excess"]) > SAME
        # Ranking by one start's scores would show the cases that flatter it.
        best_scores = np.fmax(results["adaptive_test_score"], results["mean_test_score"])
        order = np.lexsort((-best_scores, ~differs))[:6]
        shown = {name: [values[row] for row in order] for name, values in columns.items()}
        notes = [
            f"The starts differ in {differs.sum()} of {differs.size} cases. Those in which either "
            "scores best come first; `.results` has all.",
            KEY,
        ]
        if not possible.any():
            notes.append(
                "No step was non-convex: that needs alpha / L > sigma**2, with L the step's "
                "curvature."
            )
        if (results["relative_objective_excess"] < -SAME).any():
            notes.append(LOWER)
        if (differs & ~possible).any():
            notes.append("Even without a deviation, 'irl1' can reach another local minimum.")
        return Table(shown, "Fixed start minus adaptive start, as means over the folds", notes)

    def __repr__(self) -> str:
        return f"{textwrap.fill(self.verdict, 100)}\n\n{self._table()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.verdict)}</p>{self._table()._repr_html_()}"
