"""Warnings about the columns of a raw table that its coding would waste."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._warnings import warn
from .levels import MISSING, Levels

# A number, perhaps with a currency, separators, an accountant's brackets, or a unit.
FORMATTED_NUMBER = re.compile(
    r"[(<>~+\-\u2212 ]*(?:[A-Z]{0,2}[$\u00a3-\u00a5\u20a0-\u20bf]|[A-Z]{3} )?[+\-\u2212 ]*"
    r"\.?\d[\d,.'\u2019\s]*(?:[eE][+-]?\d+)?\)?\s*(?:[^\d\s\-/:]\S{0,9}(?: [a-z]{1,4}\.?)?)?"
)
# Fewer values than this lose little as a factor, unless they are pooled.
MANY_VALUES = 11
# More levels than this, with one row each, are unlikely to be the cells of a frequency table.
MANY_LEVELS = 100


def warn_if_numbers(name: Any, levels: Levels) -> bool:
    """Warn if a text column holds mostly numbers, and return whether it does."""
    texts = [text for text in levels.texts if text != MISSING]
    if not levels.is_text or len(texts) < MANY_VALUES:
        return False
    numbers = [text for text in texts if FORMATTED_NUMBER.fullmatch(text.strip())]
    if len(numbers) <= 0.8 * len(texts):
        return False
    words = set(texts).difference(numbers)
    example = f"beside {min(words)!r}" if words else f"such as {max(numbers, key=len)!r}"
    warn(
        f"Column {name!r} holds numbers as text, {example}, so it is taken for a factor. Convert "
        "it to numbers, or list it in categorical."
    )
    return True


def warn_if_identifier(name: Any, levels: Levels, n_kept: int) -> None:
    """Warn if weights alone have kept very many levels of one row each from being pooled."""
    n_repeated = np.count_nonzero(np.bincount(levels.of_rows) > 1)
    if n_kept > MANY_LEVELS and n_kept > 2 * n_repeated:
        warn(
            f"Column {name!r} keeps {n_kept:,} levels, mostly of one row each, which can fit any "
            "target. A row counts as often as its sample_weight says: unless the weights are "
            "counts, divide them by their mean. Drop an identifier."
        )


def warn_about_bounded_gaps(name: Any) -> None:
    warn(
        f"Column {name!r} has bounds, so its missing values count as its median, with no indicator "
        "of their own. If they carry information, add a boolean column that marks them."
    )


def warn_about_pooled(names: Sequence[Any], min_frequency: int) -> None:
    """Warn about the factors that pooling has left with one level."""
    if not names:
        return
    subject = "the column" if len(names) == 1 else "each of the columns"
    warn(
        f"Pooling the levels with fewer than min_frequency={min_frequency} rows leaves one level "
        f"in {subject} {', '.join(map(repr, names))}, so it cannot be selected. Drop an identifier "
        "or a nearly constant column, and convert text that holds numbers. If a row stands for "
        "many cases, give sample_weight or lower min_frequency."
    )
