"""Random halves and bootstrap samples of the rows. They keep groups whole, and are stratified."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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

# With fewer rows or groups than this, the resamples hardly differ.
MIN_UNITS = 4
MAX_DRAWS = 1000

Mask = NDArray[np.bool_]


class Units(NamedTuple):
    """What is drawn whole: the groups, or else the rows. Rows without weight are in no unit."""

    noun: str
    of_rows: Indices  # Each row's unit, or -1.
    strata: Indices  # Each unit's.
    needs: dict[str, Mask]  # What no fit can do without, and the units that have it.

    @classmethod
    def of(cls, schema: Schema, data: RowData, groups: Any) -> "Units":
        n_rows = data.weights.size
        rows = np.flatnonzero(data.weights)
        labels: NDArray[Any] = np.arange(n_rows)
        if groups is not None:
            labels = check_labels_by_row("groups", groups, n_rows)
        distinct, units = np.unique(labels[rows], return_inverse=True)
        of_rows = np.full(n_rows, -1)
        of_rows[rows] = units

        row_strata, needs = _strata_and_needs(schema, data.response.targets[:, rows])
        _, row_strata, sizes = np.unique(row_strata, return_inverse=True, return_counts=True)
        # A group with several strata counts for its rarest, which is entered last.
        strata = np.empty(distinct.size, np.intp)
        for stratum in np.argsort(-sizes, kind="stable"):
            strata[units[row_strata == stratum]] = stratum
        by_unit = {name: np.bincount(units, has_it) > 0 for name, has_it in needs.items()}
        return cls("rows" if groups is None else "groups", of_rows, strata, by_unit)

    def draw(self, propose: Callable[[], Indices]) -> Indices:
        """Resamples that lack nothing, as the number of times that each has each row.

        `propose` gives the same for the units. Stratifying alone does not do, since all of a
        class's rows can lie in groups that count for a rarer one.
        """
        for _ in range(MAX_DRAWS):
            counts = propose()
            lacking = [name for name, has_it in self.needs.items() if not (counts @ has_it).all()]
            if not lacking:
                return np.where(self.of_rows < 0, 0, counts[..., self.of_rows])
        raise self.shortage(lacking[0])

    def shortage(self, need: str) -> ValueError:
        return ValueError(
            f"Too few {self.noun} have {need} ({self.needs[need].sum()}) for every resample to get "
            "one. Merge or drop the rarest outcomes in y."
        )


def _strata_and_needs(schema: Schema, targets: Any) -> tuple[NDArray[Any], dict[str, Mask]]:
    """The labels to stratify the rows by, and the kinds of row that every resample needs."""
    loss = schema.loss
    if loss.task == "classification":
        classes = schema.target.decode(targets)
        return classes, {f"class {k!r}": classes == k for k in np.unique(classes).tolist()}
    unstratified = np.zeros(targets.shape[1])
    has_event = loss.informative(targets)
    if has_event is None:
        return unstratified, {}
    needs = {"events": has_event}
    if schema.n_outputs > 1:
        by_target = zip(schema.target.labels, targets, strict=True)
        needs = {f"events in target {k!r}": loss.informative(y[None]) for k, y in by_target}
    return unstratified if has_event.mean() > 0.5 else ~has_event, needs


def resampled_problems(
    schema: Schema, data: RowData, settings: Settings, counts: Indices
) -> list[Problem]:
    """The problems on a resample that has each row so many times."""
    resample = schema.weighted(data.reweighted(data.weights * counts))
    return problems_on(settings.design(resample, 1), settings)


def draw_halves(units: Units, n_pairs: int, random_state: Any) -> list[Indices]:
    """The rows of each half of so many random splits."""
    request = f"n_pairs={n_pairs:,}"
    check_memory(request, n_pairs * (units.of_rows.size + 500.0), "A few hundred are plenty.")
    rng = check_random_state(random_state)
    n_units = units.strata.size
    if n_units < MIN_UNITS:
        raise ValueError(
            f"Half-samples need at least {MIN_UNITS} {units.noun}; got n_samples={n_units}."
        )
    for need, has_it in units.needs.items():
        if has_it.sum() < 2:
            raise units.shortage(need)
    deal = partial(_deal, units.strata, rng)
    return [np.flatnonzero(half) for _ in range(n_pairs) for half in units.draw(deal)]


def _deal(strata: Indices, rng: np.random.RandomState) -> Indices:
    """Shuffle the units within their strata, and deal them to two halves. An odd one stays out."""
    shuffled = rng.permutation(strata.size)[: strata.size // 2 * 2]
    dealt = shuffled[np.argsort(strata[shuffled], kind="stable")]
    counts = np.zeros((2, strata.size), np.intp)
    counts[np.arange(dealt.size) % 2, dealt] = 1
    return counts


def bootstrap_counts(units: Units, seed: int) -> Indices:
    """How often each row is drawn."""
    rng = np.random.default_rng(seed)
    by_stratum = [np.flatnonzero(units.strata == stratum) for stratum in np.unique(units.strata)]

    def propose() -> Indices:
        drawn = np.concatenate([rng.choice(members, members.size) for members in by_stratum])
        return np.bincount(drawn, minlength=units.strata.size)

    return units.draw(propose)
