"""A factor: a column for each level, with the rare levels pooled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from scipy.special import bdtrc

from .._arrays import NO_INDICES, Indices, Vector
from .._records import Record
from .._warnings import warn
from .frames import Column
from .levels import MISSING, Levels, find_levels, natural_key

RARE = "(rare)"
# A row that is shared among levels makes a factor cost the cube of its size. So in a larger factor
# with tied commonest levels, the pool keeps a level of its own.
MOST_LEVELS_TO_SHARE = 60


@dataclass(frozen=True, eq=False)
class Factor(Record):
    """How a factor is coded."""

    kind: ClassVar[str] = "factor"
    levels: list[str]  # One for each column.
    # The columns among which a rare or new level is shared. With none, it has no effect.
    pool: Indices
    pooled_share: float  # Of the training rows.
    reference: int  # The level that others are compared with.
    is_text: bool | None  # Whether the column held text. Format 2 did not say.
    categories: list[str]  # The levels that the column's type declares, in their order.
    # The weight of the training rows. Format 2 did not keep it: there these are NaN.
    weights: Vector  # Of each level's own rows, without any that have joined it.
    rare_weight: float  # Of the pooled rows, but for gaps.
    gap_weight: float

    @property
    def order(self) -> list[int]:
        """The user's levels in their natural order, without a gap's and the pool's."""
        places = {level: place for place, level in enumerate(self.categories)}
        ours = {MISSING} | ({RARE} & {self.levels[k] for k in self.pool})
        keys = {
            k: (places.get(level, len(places)), natural_key(level))
            for k, level in enumerate(self.levels)
            if level not in ours
        }
        return sorted(keys, key=keys.__getitem__)

    @property
    def column_shares(self) -> Vector:
        """Each column's mean in the training rows."""
        weights = self.weights.copy()
        pooled = self.rare_weight + self.gap_weight * (MISSING not in self.levels)
        weights[self.pool] += pooled / max(self.pool.size, 1)
        return weights / weights.sum()

    def column_names(self, name: Any) -> list[str]:
        return [f"{name}={level}" for level in self.levels]

    def code(self, column: Column, warns: bool = False) -> sparse.csr_matrix:
        """The rows' dummies. With `warns`, speak up if the levels are not those of the fit."""
        given = column.levels()
        # Between two texts the spelling is all that counts: "1.10" is not "1.1".
        by_meaning = not given.is_text or self.is_text is False
        found = find_levels(given.texts, self.levels, by_meaning)
        if warns and (found < 0).any():
            self._warn_about_unknown(column.name, given, np.flatnonzero(found < 0))
        n_levels = len(self.levels)
        pooled = np.zeros((1, n_levels))
        pooled[0, self.pool] = 1.0 / max(self.pool.size, 1)
        # A row for each level, and a last one for the unknown, which -1 finds.
        patterns = sparse.vstack((sparse.identity(n_levels), sparse.csr_matrix(pooled)), "csr")
        return patterns[found[given.of_rows]]

    def _warn_about_unknown(self, name: Any, given: Levels, unknown: Indices) -> None:
        texts = [given.texts[k] for k in unknown]
        fate = "count as rare levels" if self.pool.size else "have no effect"
        spellings = {level.strip().casefold(): level for level in self.levels}
        for text in texts:
            if (level := spellings.get(text.strip().casefold())) is not None:
                warn(
                    f"Column {name!r} has {text!r} where the fit had {level!r}. Case and spaces "
                    f"matter, so such rows {fate}. Spell the levels as in the fit."
                )
                return
        n_rows = given.of_rows.size
        counts = np.bincount(given.of_rows)[unknown]
        n_unknown = int(counts.sum())
        # The rare levels of the fit are not kept, so allow for their share, and for chance.
        is_most = n_unknown > n_rows * (1.0 + self.pooled_share) / 2.0
        if is_most and bdtrc(n_unknown - 1, n_rows, self.pooled_share) < 1e-4:
            warn(
                f"Most rows of column {name!r} have levels that the model does not know, such as "
                f"{texts[counts.argmax()]!r}, so they {fate}. It knows "
                f"{self.levels[self.reference]!r}, for example. Code the column as in the fit."
            )


def learn_factor(
    given: Levels, categories: list[str], weights: Vector, row_counts: Vector, min_frequency: int
) -> Factor:
    """The rare levels are pooled. If the pool is still rare, it joins the commonest levels."""
    counts = np.bincount(given.of_rows, row_counts)
    is_common = counts >= min_frequency
    kept = {given.texts[k]: counts[k] for k in np.flatnonzero(is_common)}
    n_pooled = counts[~is_common].sum()
    hosts = [RARE] if n_pooled else []
    if kept and 0 < n_pooled < min_frequency:
        least = counts.max() * (1.0 - 1e-9)
        commonest = [text for text, count in kept.items() if count >= least]
        if len(commonest) == 1 or len(kept) <= MOST_LEVELS_TO_SHARE:
            hosts = commonest
    levels = sorted({*kept, *hosts})
    pool = np.searchsorted(np.array(levels, object), hosts) if hosts else NO_INDICES
    totals = dict(zip(given.texts, np.bincount(given.of_rows, weights).tolist(), strict=True))
    own = {text: totals[text] for text in kept if not (text == RARE and text in hosts)}
    return Factor(
        levels,
        pool,
        pooled_share=float(n_pooled / counts.sum()),
        reference=levels.index(_reference(kept, categories)) if kept else 0,
        is_text=given.is_text,
        categories=[level for level in categories if level in kept],
        weights=np.array([own.get(level, 0.0) for level in levels]),
        rare_weight=sum(w for text, w in totals.items() if text not in own and text != MISSING),
        gap_weight=totals.get(MISSING, 0.0),
    )


def _reference(counts: dict[str, float], categories: Sequence[str]) -> str:
    """A category's first level, False, or else the commonest. A gap is the last resort."""
    is_boolean = counts.keys() <= {"False", "True", MISSING}
    for level in (*categories, *["False"] * is_boolean):
        if level in counts:
            return level
    return max(counts, key=lambda level: (level != MISSING, counts[level]))
