"""Random halves and bootstrap samples of the rows. They keep groups whole, and are stratified."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from .._arrays import Indices
from .._checks import check_memory
from .._designs.data import RowData
from .._inputs.schema import Schema
from .._inputs.validation import check_labels_by_row
from .._problem.problem import Problem, problems_on
from .._problem.settings import Settings


def resampling_strata(schema: Schema, data: RowData) -> NDArray[Any]:
    """The labels to stratify by: every class must reach every resample, and so must rare events."""
    targets = data.response.targets
    if schema.loss.task == "classification":
        return schema.target.decode(targets)
    has_event = schema.loss.informative(targets)
    if has_event is None or has_event.mean() > 0.5:
        return np.zeros(targets.shape[1])
    return np.where(has_event, "with events", "without")


def resampled_problems(
    schema: Schema, data: RowData, settings: Settings, counts: Indices
) -> list[Problem]:
    """The problems on a resample that has each row so many times."""
    resample = schema.weighted(data.reweighted(data.weights * counts))
    return problems_on(settings.design(resample, 1), settings)


def _number_groups(groups: Any, n_rows: int) -> Indices:
    """Each row's group. Without groups, each row is one."""
    if groups is None:
        return np.arange(n_rows)
    return np.unique(check_labels_by_row("groups", groups, n_rows), return_inverse=True)[1]


def draw_halves(
    strata: NDArray[Any], groups: Any, n_pairs: int, random_state: Any
) -> list[Indices]:
    """The rows of each half of so many random splits."""
    unit = "rows" if groups is None else "groups"
    request = f"n_pairs={n_pairs:,}"
    check_memory(request, n_pairs * (strata.size + 500.0), "A few hundred are plenty.")
    group_of = _number_groups(groups, strata.size)
    rng = check_random_state(random_state)
    labels, strata, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    n_groups = group_of.max() + 1
    if n_groups < 4:
        raise ValueError(f"Half-samples need at least 4 {unit}; got n_samples={n_groups}.")
    # A group with several strata counts for its rarest, which is entered last.
    stratum_of = np.empty(n_groups, np.intp)
    for stratum in np.argsort(-sizes, kind="stable"):
        stratum_of[group_of[strata == stratum]] = stratum
    counts = np.array([np.unique(group_of[strata == k]).size for k in range(labels.size)])
    if counts.min() < 2 + n_groups % 2:
        raise ValueError(
            f"Class {labels.tolist()[counts.argmin()]!r} has too few {unit} ({counts.min()}) to "
            "appear in every half-sample."
        )
    halves = []
    for _ in range(n_pairs):
        # The groups are shuffled within their strata, and dealt in turn. An odd one is left out.
        shuffled = rng.permutation(n_groups)[: n_groups // 2 * 2]
        dealt = shuffled[np.argsort(stratum_of[shuffled], kind="stable")]
        sides = np.full(n_groups, -1)
        sides[dealt] = np.arange(dealt.size) % 2
        halves += [np.flatnonzero(sides[group_of] == side) for side in (0, 1)]
    return halves


def bootstrap_counts(strata: NDArray[Any], groups: Any, seed: int) -> Indices:
    """How often each row is drawn. A group counts for the stratum of its last row."""
    group_of = _number_groups(groups, strata.size)
    rng = np.random.default_rng(seed)
    stratum_of = np.empty(group_of.max() + 1, np.intp)
    stratum_of[group_of] = np.unique(strata, return_inverse=True)[1]
    by_stratum = (np.flatnonzero(stratum_of == stratum) for stratum in np.unique(stratum_of))
    drawn = np.concatenate([rng.choice(members, members.size) for members in by_stratum])
    return np.bincount(drawn, minlength=stratum_of.size)[group_of]
