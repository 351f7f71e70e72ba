"""A dict of columns that prints as a table."""

import html
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._checks import public

MAX_ROWS = 40


def one_line(name: Any) -> str:
    """Text with a space for each line break, tab or other control character."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(name))


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value:.4g}"
    return one_line(value)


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

    _shown: Any = None  # The rows in the order for printing, if that is another.

    def __init__(
        self, columns: Mapping[str, Any], title: str = "", notes: Sequence[str] = ()
    ) -> None:
        super().__init__(columns)
        self.title, self.notes = title, list(notes)
        self.more: dict[str, Table] = {}

    def _cells(self) -> list[list[str]]:
        rows = list(zip(*self.values(), strict=True))
        if self._shown is not None:
            rows = [rows[row] for row in self._shown]
        if len(rows) > MAX_ROWS:
            rows[MAX_ROWS - 1 :] = [(f"({len(rows) - MAX_ROWS + 1} more)", *[""] * (len(self) - 1))]
        return [list(self), *([_cell(value) for value in row] for row in rows)]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        pads = [
            str.rjust if np.asarray(v).dtype.kind in "iuf" else str.ljust for v in self.values()
        ]
        lines = [
            "  ".join(
                pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)
            ).rstrip()
            for row in cells
        ]
        notes = [textwrap.fill(note, 96) for note in self.notes]
        text = "\n".join(filter(None, [self.title, *lines, *notes]))
        return "\n\n".join([text, *map(repr, self.more.values())])

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for position, row in enumerate(self._cells())
            for tag in ["td" if position else "th"]
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        more = "".join(table._repr_html_() for table in self.more.values())
        return f"<p><b>{html.escape(self.title)}</b></p><table>{rows}</table>{notes}{more}"
