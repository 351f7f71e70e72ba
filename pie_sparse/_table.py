"""A dict of columns that prints as a table."""

import html
import math
import re
import textwrap
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ._checks import public

# A longer table prints only this many rows, shared among its sections.
MAX_ROWS = 30
LONGEST_CELL = 60
STYLE = "padding:1px 8px;white-space:nowrap;text-align:"


def one_line(name: Any) -> str:
    """Text with a space for each line break, tab or other control character."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(name))


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, float | np.floating):
        number = float(value)
        if math.isnan(number):
            return ""
        return format(number, ",.0f" if 9999.5 <= abs(number) < 1e9 else ".4g")
    return ", ".join(map(_cell, value)) if isinstance(value, tuple) else one_line(value)


def _exact_cell(value: Any) -> str:
    return format(value, ".15g") if isinstance(value, float) else _cell(value)


def _ratio_cell(value: Any) -> str:
    """With two digits of a small distance from 1."""
    if isinstance(value, float) and 1e-9 < abs(value - 1.0) < 0.01:
        return format(value, f".{1 - math.floor(math.log10(abs(value - 1.0)))}f")
    return _cell(value)


def _shortened(cell: str) -> str:
    return cell if len(cell) <= LONGEST_CELL else f"{cell[: LONGEST_CELL - 13]}...{cell[-10:]}"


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

    # How it prints. `make_table` sets these.
    _lead: Sequence[str] = ()  # Lines between the title and the rows.
    _order: Any = None  # Of the rows.
    _sections: Any = None  # A label for each row. A long table shows the first rows of each.
    _uncut: Collection[int] = ()  # Rows that a long table shows all the same.
    _unprinted: Collection[str] = ()  # Columns and further tables.
    _exact: Collection[str] = ()  # Columns whose numbers print with all their digits.
    _is_whole = False  # Whether no row or cell may be cut.
    _max_rows = MAX_ROWS

    def __init__(
        self, columns: Mapping[str, Any], title: str = "", notes: Sequence[str] = ()
    ) -> None:
        super().__init__(columns)
        self.title = title
        self.notes = list(notes)
        self.more: dict[str, Table] = {}

    def _printed(self, items: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in items.items() if name not in self._unprinted}

    def _cut(self) -> tuple[list[int], list[int]]:
        """The rows that are shown, which are the first of each section, and the others."""
        count = len(next(iter(self.values()), ()))
        order = list(range(count) if self._order is None else self._order)
        if self._is_whole or count <= self._max_rows + 2:
            return order, []
        sections = [None] * count if self._sections is None else self._sections
        room = dict.fromkeys(sections, max(self._max_rows // len(set(sections)), 3))
        shown: list[int] = []
        others: list[int] = []
        for row in order:
            room[sections[row]] -= 1
            (shown if room[sections[row]] >= 0 or row in self._uncut else others).append(row)
        return shown, others

    def _format_of(self, name: Any) -> Callable[[Any], str]:
        if name in self._exact:
            return _exact_cell
        return _ratio_cell if "ratio" in str(name).split("_") else _cell

    def _cells(self, rows: list[int]) -> list[list[str]]:
        columns = self._printed(self)
        formats = map(self._format_of, columns)
        pairs = list(zip(formats, columns.values(), strict=True))
        body = ([cell(values[row]) for cell, values in pairs] for row in rows)
        return [list(map(one_line, columns)), *body]

    def __repr__(self) -> str:
        shown, others = self._cut()
        cells = self._cells(shown)
        if not self._is_whole:
            cells = [list(map(_shortened, row)) for row in cells]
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
        if others:
            lines.append(f"({len(others)} more rows: pandas.DataFrame of this table has them all)")
        lead = [textwrap.fill(text, 100) for text in self._lead]
        notes = [textwrap.fill(text, 100) for text in self.notes]
        text = "\n".join(filter(None, [self.title, *lead, *lines, *notes]))
        return "\n\n".join([text, *map(repr, self._printed(self.more).values())])

    def _html_rows(self, rows: list[int]) -> str:
        sides = [
            "right" if _is_numeric(values) else "left" for values in self._printed(self).values()
        ]
        header, *body = self._cells(rows)
        lines = [_html_row("th", header, sides), *(_html_row("td", row, sides) for row in body)]
        return f"<table>{''.join(lines)}</table>"

    def _html_body(self) -> str:
        shown, others = self._cut()
        parts = [*map(_paragraph, self._lead), self._html_rows(shown)]
        if others:
            first = " (the first 1,000)" if len(others) > 1000 else ""
            parts.append(_folded(f"{len(others)} more rows{first}", self._html_rows(others[:1000])))
        parts += map(_paragraph, self.notes)
        parts += [_folded(table.title, Table._html_body(table)) for table in self.more.values()]
        return "".join(parts)

    def _repr_html_(self) -> str:
        # Without these classes, a notebook typesets text between two dollar signs.
        title = f"<p><b>{html.escape(self.title)}</b></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{title}{self._html_body()}</div>'


def make_table(
    columns: Mapping[str, Any], title: str, notes: Sequence[str], **layout: Any
) -> Table:
    """A table that prints in its own way. `layout` names `Table`'s options without underscores."""
    table = Table(columns, title, notes)
    vars(table).update({f"_{name}": value for name, value in layout.items()})
    return table


def lead_of(table: Table) -> Sequence[str]:
    return table._lead  # noqa: SLF001


def as_columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    return {name: [row[position] for row in rows] for position, name in enumerate(header)}


def _html_row(tag: str, cells: list[str], sides: list[str]) -> str:
    parts = (
        f'<{tag} style="{STYLE}{side}">{html.escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(parts)}</tr>"


def _paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"


def _folded(label: str, body: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{body}</details>"
