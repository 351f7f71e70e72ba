"""A dict of columns that prints as a table."""

import html
import math
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ._checks import public

# A longer table prints only this many rows, shared among its sections.
MAX_ROWS, LONGEST_CELL = 30, 60
STYLE = "padding:1px 8px;white-space:nowrap;text-align:"


def one_line(name: Any) -> str:
    """Text with a space for each line break, tab or other control character."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(name))


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, float | np.floating):
        value = float(value)
        return (
            ""
            if math.isnan(value)
            else f"{value:,.0f}"
            if 9999.5 <= abs(value) < 1e9
            else f"{value:.4g}"
        )
    return ", ".join(map(_cell, value)) if isinstance(value, tuple) else one_line(value)


def _is_numeric(values: Any) -> bool:
    return all(
        isinstance(v, int | float | np.number) and not isinstance(v, bool) for v in values[:50]
    )


@public
class Table(dict[str, Any]):
    """A dict of columns that prints well, and that `pandas.DataFrame` accepts.

    Attributes
    ----------
    title : str
    notes : list of str
        Printed below the table.
    more : dict of Table
        Further tables, printed last.
    """

    # How it prints: lines above it, the order of its rows, each row's section, the rows that are
    # never cut, and the columns and further tables that are left out.
    _lead: Sequence[str] = ()
    _order: Any = None
    _sections: Any = None
    _uncut: Collection[int] = ()
    _unprinted: Collection[str] = ()
    _max_rows = MAX_ROWS

    def __init__(
        self, columns: Mapping[str, Any], title: str = "", notes: Sequence[str] = ()
    ) -> None:
        super().__init__(columns)
        self.title, self.notes = title, list(notes)
        self.more: dict[str, Table] = {}

    def _printed(self, items: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in items.items() if name not in self._unprinted}

    def _cut(self) -> tuple[list[int], list[int]]:
        """The rows that are shown, which are the first of each section, and the others."""
        count = len(next(iter(self.values()), ()))
        order = list(range(count) if self._order is None else self._order)
        if count <= self._max_rows + 2:
            return order, []
        sections = [None] * count if self._sections is None else self._sections
        room = dict.fromkeys(sections, max(self._max_rows // len(set(sections)), 3))
        shown: list[int] = []
        others: list[int] = []
        for row in order:
            room[sections[row]] -= 1
            (shown if room[sections[row]] >= 0 or row in self._uncut else others).append(row)
        return shown, others

    def _cells(self, rows: list[int]) -> list[list[str]]:
        columns = self._printed(self)
        return [
            list(columns),
            *([_cell(values[row]) for values in columns.values()] for row in rows),
        ]

    def __repr__(self) -> str:
        shown, others = self._cut()
        cells = [
            [c if len(c) <= LONGEST_CELL else f"{c[: LONGEST_CELL - 13]}...{c[-10:]}" for c in row]
            for row in self._cells(shown)
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        pads = [
            str.rjust if _is_numeric(values) else str.ljust
            for values in self._printed(self).values()
        ]
        lines = [
            "  ".join(
                pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)
            ).rstrip()
            for row in cells
        ]
        lines += [f"({len(others)} more rows: pandas.DataFrame of this table has them all)"] * bool(
            others
        )
        lead, notes = (
            [textwrap.fill(text, 100) for text in part] for part in (self._lead, self.notes)
        )
        text = "\n".join(filter(None, [self.title, *lead, *lines, *notes]))
        return "\n\n".join([text, *map(repr, self._printed(self.more).values())])

    def _html_rows(self, rows: list[int]) -> str:
        sides = [
            "right" if _is_numeric(values) else "left" for values in self._printed(self).values()
        ]
        lines = (
            "".join(
                f'<{tag} style="{STYLE}{side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            for position, row in enumerate(self._cells(rows))
            for tag in ["td" if position else "th"]
        )
        return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"

    def _html_body(self) -> str:
        shown, others = self._cut()
        lead, notes = (
            "".join(f"<p>{html.escape(text)}</p>" for text in part)
            for part in (self._lead, self.notes)
        )
        first = " (the first 1,000)" * (len(others) > 1000)
        rest = (
            _folded(f"{len(others)} more rows{first}", self._html_rows(others[:1000]))
            if others
            else ""
        )
        more = "".join(_folded(each.title, each._html_body()) for each in self.more.values())
        return f"{lead}{self._html_rows(shown)}{rest}{notes}{more}"

    def _repr_html_(self) -> str:
        # Without these classes, a notebook typesets text between two dollar signs.
        title = f"<p><b>{html.escape(self.title)}</b></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{self._html_body()}</div>'


def _folded(label: str, body: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{body}</details>"
