"""Random halves and bootstrap samples of the rows, which keep groups whole and share out each
stratum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_classifier
from sklearn.utils import check_random_state

from .._arrays import Indices, Matrix
from .._checks import check_memory
from .._inputs.read import Reader
from .._inputs.validation import check_labels_by_row


def _number_groups(groups: Any, n_rows: int) -> Indices:
    if groups is None:
        return np.arange(n_rows)
    return np.unique(check_labels_by_row("groups", groups, n_rows), return_inverse=True)[1]


def draw_halves(
    strata: NDArray[Any], groups: Any, n_pairs: int, request: str, random_state: Any
) -> list[Indices]:
    """Pairs of disjoint half-samples. `request` names the option that asked for so many."""
    unit = "rows" if groups is None else "groups"
    check_memory(request, n_pairs * (strata.size + 500.0), "A few hundred are plenty.")
    numbers, rng = _number_groups(groups, strata.size), check_random_state(random_state)
    labels, strata, sizes = np.unique(strata, return_inverse=True, return_counts=True)
    n_groups = numbers.max() + 1
    if n_groups < 4:
        raise ValueError(f"Half-samples need at least 4 {unit}; got n_samples={n_groups}.")
    # A group with several strata counts for its rarest.
    own, commonest_first = np.empty(n_groups, np.intp), np.argsort(-sizes, kind="stable")
    for stratum in commonest_first:
        own[numbers[strata == stratum]] = stratum
    counts = np.array([np.unique(numbers[strata == k]).size for k in range(labels.size)])
    if counts.min() < 2 + n_groups % 2:
        raise ValueError(
            f"Class {labels.tolist()[counts.argmin()]!r} has too few {unit} ({counts.min()}) to "
            "appear in every half-sample."
        )
    halves = []
    for _ in range(n_pairs):
        # Shuffled within the strata and dealt in turn, without a random one if the count is odd.
        shuffled = rng.permutation(n_groups)[: n_groups // 2 * 2]
        dealt, sides = shuffled[np.argsort(own[shuffled], kind="stable")], np.full(n_groups, -1)
        sides[dealt] = np.arange(dealt.size) % 2
        halves += [np.flatnonzero(sides[numbers] == side) for side in (0, 1)]
    return halves


def strata_of(reader: Reader, targets: Matrix) -> NDArray[Any]:
    """Every class must reach every resample, and so must rare events or counts."""
    if is_classifier(reader):
        return reader._decode(targets)
    telling = reader._loss().informative(targets)
    if telling is None or telling.mean() > 0.5:
        return np.zeros(targets.shape[1])
    return np.where(telling, "with events", "without")


def bootstrap_counts(strata: NDArray[Any], groups: Any, seed: int) -> Indices:
    """How often each row is drawn. A group counts for the stratum of its last row."""
    numbers, rng = _number_groups(groups, strata.size), np.random.default_rng(seed)
    own = np.empty(numbers.max() + 1, np.intp)
    own[numbers] = np.unique(strata, return_inverse=True)[1]
    members = (np.flatnonzero(own == stratum) for stratum in np.unique(own))
    drawn = np.concatenate([rng.choice(each, each.size) for each in members])
    return np.bincount(drawn, minlength=own.size)[numbers]
