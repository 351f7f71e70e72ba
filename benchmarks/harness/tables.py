"""Format tables, print them, and keep the manual's copies up to date."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.size import sized

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
Table = Sequence[Mapping[str, Any]]


def excess(values: np.ndarray, reference: np.ndarray) -> str:
    """The mean share by which objectives exceed the reference's."""
    return f"{np.mean(values / reference - 1.0):+.2%}"


def seconds(value: float) -> str:
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def mean_and_error(values: Any, digits: int = 3) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def show(name: str, rows: Table) -> str:
    """Print a table in Markdown, and return that text."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    body = [[str(row.get(key, "")) for key in header] for row in rows]
    lines = [header, ["---"] * len(header), *body]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    caveat = sized("", quick=" (quick run: the data are far smaller than their labels say)")
    print(f"\n{name}{caveat}\n{table}", flush=True)
    return table


def _find(name: str) -> tuple[Path, re.Match[str]]:
    """The page that holds a table, and a match whose group is the text between its markers."""
    pattern = rf"(?s)<!-- table: {name} -->\n(.*?)<!-- end -->"
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        if found := re.search(pattern, page.read_text("utf-8")):
            return page, found
    raise LookupError(f"The manual has no place for the table {name!r}.")


def publish(name: str, rows: Table, write: bool) -> None:
    """Print a table. With `write`, also put it between its markers in the manual."""
    table = show(name, rows)
    # Look for the markers in any case, so that a quick run fails if they are gone.
    page, found = _find(name)
    before = found.string[: found.start(1)]
    after = found.string[found.end(1) :]
    if write:
        page.write_text(f"{before}\n{table}\n{after}", "utf-8")


def published(name: str) -> list[dict[str, str]]:
    """A table as the manual has it."""
    _, found = _find(name)
    lines = found[1].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]
