"""A factor's levels as text, and when a value of another type is the same level."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Indices
from .._inputs.validation import is_missing

MISSING = "(missing)"
# Files and databases turn booleans into numbers, and back.
ALIASES = {"0": "False", "1": "True", "False": "0", "True": "1"}
_NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?|inf)"
_INTERVAL = re.compile(rf"([(\[])({_NUMBER}), ?({_NUMBER})([)\]])")


def level_text(value: Any) -> str:
    """What a level is called. A number has one name, whatever its type."""
    if is_missing(value):
        return MISSING
    if isinstance(value, float | np.floating | Decimal):
        return str(int(value)) if float(value).is_integer() else str(value)
    # A gap in a pandas column turns the ends of its intervals into floats.
    if hasattr(value, "closed_left") and isinstance(value.left, float):
        opening = "[" if value.closed_left else "("
        closing = "]" if value.closed_right else ")"
        return f"{opening}{level_text(value.left)}, {level_text(value.right)}{closing}"
    return str(value)


class Levels(NamedTuple):
    """A column of levels."""

    texts: list[str]  # Distinct and sorted.
    of_rows: Indices
    is_text: bool  # Whether the column held text, rather than numbers, booleans or intervals.

    @classmethod
    def of(cls, values: Sequence[Any], is_single: bool = False) -> "Levels":
        """`is_single` says that the values were float32, which would show its rounding."""
        distinct = set(values)
        names = {value: level_text(value) for value in distinct}
        if is_single:
            names |= {v: level_text(np.float32(v)) for v in distinct if isinstance(v, float)}
        texts = sorted(set(names.values()))
        positions = {text: position for position, text in enumerate(texts)}
        by_value = {value: positions[text] for value, text in names.items()}
        of_rows = np.fromiter(map(by_value.__getitem__, values), np.intp, len(values))
        return cls(texts, of_rows, any(isinstance(value, str) for value in distinct))


def is_number(text: str) -> bool:
    """Whether a level could be the text of a number: "1" could, and "01" could not."""
    return bool(re.fullmatch(_NUMBER, text)) and text in (
        level_text(Decimal(text)),
        str(float(text)),
    )


def spellings(text: str) -> list[str]:
    """Other texts of an interval or a date, which depend on who wrote it out."""
    if interval := _INTERVAL.fullmatch(text):
        opening, left, right, closing = interval.groups()
        return [f"{opening}{float(left)}, {float(right)}{closing}"]
    date = text.removesuffix(" 00:00:00")
    return [date, f"{date} 00:00:00"] if re.fullmatch(r"\d{4}-\d\d-\d\d", date) else []


def natural_key(text: str) -> tuple[Any, ...]:
    """Sorts numbers and intervals by their values, and puts "band 9" before "Band 10"."""
    interval = _INTERVAL.fullmatch(text)
    if interval or re.fullmatch(_NUMBER, text):
        return 0, float(interval[2] if interval else text)
    parts = re.split(r"(\d+(?:\.\d+)?)", text.casefold())
    return 1, [float(part) if k % 2 else part for k, part in enumerate(parts)]


def _meaning(text: str) -> Hashable:
    """What a level's text stands for: a number, an interval, a date, or only itself."""
    if interval := _INTERVAL.fullmatch(text):
        return tuple(map(_meaning, interval.groups()))
    if not re.fullmatch(_NUMBER, text):
        return text.removesuffix(" 00:00:00")
    number = Decimal(text)
    # Whole codes are exact. A fraction may have passed through float32.
    return number if number == number.to_integral_value() else float(np.float32(text))


def find_levels(texts: Sequence[str], known: Sequence[str], by_meaning: bool) -> Indices:
    """Each text's position among the `known` levels, or -1.

    With `by_meaning`, "01" also finds "1", unless several known levels have that meaning.
    """
    exact = {level: position for position, level in enumerate(known)}
    exact = {alias: exact[level] for alias, level in ALIASES.items() if level in exact} | exact
    found = np.array([exact.get(text, -1) for text in texts], np.intp)
    if by_meaning and (found < 0).any():
        with np.errstate(over="ignore"):
            meanings = [_meaning(level) for level in known]
            counts = Counter(meanings)
            unique = {meaning: k for k, meaning in enumerate(meanings) if counts[meaning] == 1}
            for k in np.flatnonzero(found < 0).tolist():
                found[k] = unique.get(_meaning(texts[k]), -1)
    return found
