"""An equation as one SQL expression. sqlglot writes it, and so quotes all names and levels."""

import functools
import math
import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks import require
from .factors import Factor
from .levels import ALIASES, MISSING, is_number, spellings
from .terms import Equation, Term

# NULL and NaN are not below this in any engine, so one test finds both kinds of gap.
LARGEST = 1e308
# Engines limit the depth of an expression, so a longer sum is bracketed in parts.
MOST_SUMMANDS = 100
# How engines write a boolean as text, which some store as a number.
BOOLEANS = {"True": ("True", "true", "1", "1.0"), "False": ("False", "false", "0", "0.0")}
# Intervals, and dates or whole seconds without a time zone.
PORTABLE = r"[(\[].+, .+[)\]]|\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?"
NANS = ("nan", "-nan", "NaN")


class Writer:
    """Builds the expression from sqlglot's nodes."""

    def __init__(self, dialect: Any) -> None:
        sqlglot = require("sqlglot", "sql")
        self.exp = sqlglot.exp
        if not isinstance(dialect, str):
            raise ValueError(f"dialect must be a name, such as 'duckdb'; got {dialect!r}.")
        try:
            self.dialect = sqlglot.Dialect.get_or_raise(dialect)
        except ValueError as error:
            raise ValueError(f"dialect must be one that sqlglot knows. {error}") from None

    def write(self, equation: Equation) -> str:
        parts = [self._number(equation.intercept)]
        for term in equation.used:
            parts.append(
                self._factor(term) if isinstance(term.coding, Factor) else self._numeric(term)
            )
        return self._cast(self._sum(parts), "DOUBLE").sql(self.dialect, copy=False)

    def _sum(self, parts: list[Any]) -> Any:
        if len(parts) > MOST_SUMMANDS:
            half = len(parts) // 2
            parts = [self.exp.Paren(this=self._sum(each)) for each in (parts[:half], parts[half:])]
        return functools.reduce(
            lambda left, right: self.exp.Add(this=left, expression=right), parts
        )

    def _number(self, value: float) -> Any:
        """Without an exponent, some engines would read a decimal of fixed precision."""
        digits = repr(abs(float(value)))
        literal = self.exp.Literal(this=digits if "e" in digits else f"{digits}e0", is_string=False)
        return self.exp.Paren(this=self.exp.Neg(this=literal)) if value < 0.0 else literal

    def _cast(self, value: Any, kind: str) -> Any:
        return self.exp.Cast(this=value, to=self.exp.DataType.build(kind))

    def _column(self, term: Term, kind: str) -> Any:
        name = self.exp.to_identifier(_checked(str(term.name), term), quoted=True)
        return self._cast(self.exp.Column(this=name), kind)

    def _case(self, branches: list[tuple[Any, Any]], otherwise: float, subject: Any = None) -> Any:
        ifs = [self.exp.If(this=condition, true=value) for condition, value in branches]
        return self.exp.Case(this=subject, ifs=ifs, default=self._number(otherwise))

    def _at_most(self, term: Term, limit: float) -> Any:
        return self.exp.LTE(this=self._column(term, "DOUBLE"), expression=self._number(limit))

    def _if_no_number(self, term: Term, value: float) -> list[tuple[Any, Any]]:
        """SQLite lets text such as '' or 'NA' into any column, and would cast it to 0."""
        if self.dialect != "sqlite":
            return []
        digit = self.exp.Literal.string("*[0-9]*")
        has_digit = self.exp.Glob(this=self._column(term, "TEXT"), expression=digit)
        return [(has_digit.not_(), self._number(value))]

    def _numeric(self, term: Term) -> Any:
        entries = term.entries()
        branches = self._if_no_number(term, term.gap.value)
        if term.coding.kind == "number":
            line = self._column(term, "DOUBLE") * self._number(entries[0].value)
            return self._case([*branches, (self._at_most(term, LARGEST), line)], term.gap.value)
        branches.append((self._at_most(term, entries[0].level), self._number(entries[0].value)))
        for (left, _, value), (right, _, next_value) in pairwise(entries):
            distance = self.exp.Paren(this=self._column(term, "DOUBLE") - self._number(left))
            rise = distance * self._number((next_value - value) / (right - left))
            line = self.exp.Add(this=self._number(value), expression=rise)
            branches.append((self._at_most(term, right), line))
        branches.append((self._at_most(term, LARGEST), self._number(entries[-1].value)))
        return self._case(branches, term.gap.value)

    def _factor(self, term: Term) -> Any:
        values = {level: value for level, _, value in term.entries()}
        branches = []
        if _are_codes(term.coding, list(values)):
            branches = self._if_no_number(term, term.other.value)
            is_present = self._at_most(term, LARGEST)
            subject = self._column(term, "DOUBLE")
            keys = [(self._number(code), value) for code, value in _by_code(values).items()]
        else:
            _check_levels(term, list(values))
            subject = self._column(term, "TEXT")
            is_present = subject.is_(self.exp.Null()).not_()
            by_text = _by_text(values | {MISSING: term.gap.value}, term.coding)
            keys = [(self.exp.Literal.string(_checked(t, term)), v) for t, v in by_text.items()]
        lookup = self._case([(k, self._number(v)) for k, v in keys], term.other.value, subject)
        return self._case([*branches, (is_present, lookup)], term.gap.value)


def _checked(text: str, term: Term) -> str:
    if re.search("[\0\ud800-\udfff]", text):
        raise ValueError(
            f"Column {term.name!r} has {text!r}, with a character that SQL cannot hold."
        )
    return text


def _check_levels(term: Term, levels: list[str]) -> None:
    """Refuse values, such as durations, that each engine writes as text in its own way."""
    for level in levels if term.coding.is_text is False else ():
        if not (level in BOOLEANS or is_number(level) or re.fullmatch(PORTABLE, level)):
            raise ValueError(
                f"Column {term.name!r} has the level {level!r}, which is no text, and which a "
                "database would spell in another way. Turn the column into text, and fit again."
            )


def check_names(names: list[Any], used: list[Any]) -> None:
    counts = Counter(str(name).lower() for name in names)
    for name in used:
        if counts[str(name).lower()] > 1:
            raise ValueError(f"Column {name!r} differs from another only in case, as SQL cannot.")


def _are_codes(factor: Factor, levels: list[str]) -> bool:
    """Whether the column holds numbers, which double precision tells apart."""
    if factor.is_text or not levels or not all(map(is_number, levels)):
        return False
    if factor.is_text is None and all(map(str.isdigit, levels)):  # They may have been text.
        return False
    sizes = [math.fabs(float(level)) for level in levels]
    return max(sizes) < 2**53 or any(size % 1.0 or size >= 2**64 for size in sizes)


def _by_code(values: dict[str, float]) -> dict[float, float]:
    """A fraction may be stored in single precision."""
    exact = {float(level): value for level, value in values.items()}
    single = {float(np.float32(code)): value for code, value in exact.items() if code % 1.0}
    return exact | {code: value for code, value in single.items() if code not in exact}


def _by_text(values: dict[str, float], factor: Factor) -> dict[str, float]:
    """The levels, and the other texts that an engine may make of them."""
    is_boolean = values.keys() <= {*BOOLEANS, MISSING}
    texts = dict(values)
    for level, value in values.items():
        others = [ALIASES[level]] if level in ALIASES else []
        if is_boolean:
            others += BOOLEANS.get(level, ())
        elif not factor.is_text:
            others += spellings(level) + [f"{level}.0"] * level.isdigit()
        if level == MISSING and (is_boolean or not factor.is_text):
            others += NANS
        for text in others:
            texts.setdefault(text, value)
    return texts
