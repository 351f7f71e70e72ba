"""Read a table of numbers from a CSV file, also as spreadsheets save it."""

import csv
import gzip
import io
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

Row = tuple[int, list[str]]


class UnreadableTable(ValueError):
    pass


def _text_of(path: Path) -> str:
    try:
        raw = path.read_bytes()
        raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError) as error:
        raise UnreadableTable(f"cannot be opened: {error}") from error
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return raw.decode("utf-16")
    if b"\0" in raw:
        raise UnreadableTable("is not a text file. Save it as CSV in UTF-8.")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _rows_from_header(text: str, target: str) -> tuple[list[Row], str]:
    """The numbered, non-empty rows from the one that names the target on, and their delimiter."""
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for position, (_, cells) in enumerate(rows):
            if target in cells and sum(map(bool, cells)) > 1:
                return rows[position:], delimiter
    raise UnreadableTable(f"has no column named {target!r}. It starts: {text[:80]!r}")


def _has_decimal_commas(cells: pd.Series, delimiter: str) -> bool:
    with_comma = cells[cells.str.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?")]
    if with_comma.empty or cells.str.contains(".", regex=False).any():
        return False
    if delimiter != ";" and with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}").all():
        raise UnreadableTable(
            f"has {with_comma.iloc[0]!r} on line {with_comma.index[0][0]}, whose comma may mark "
            "decimals or thousands. Save it without thousands separators."
        )
    return True


def read_table(path: Path, target: str) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the target. What cannot be read safely raises UnreadableTable."""
    ((_, header), *rows), delimiter = _rows_from_header(_text_of(path), target)
    width = max([len(header), *(len(row) for _, row in rows)])
    padded = [row + [""] * (width - len(row)) for _, row in rows]
    cells = pd.DataFrame(padded, [line for line, _ in rows], range(width))
    names = [re.sub(r"\s+", " ", name) for name in header] + [""] * (cells.shape[1] - len(header))
    for position in (k for k, name in enumerate(names) if not name):
        if (filled := cells[position][cells[position] != ""]).size:
            raise UnreadableTable(
                f"has {filled.iloc[0]!r} on line {filled.index[0]}, in column {position + 1}, "
                "which has no name. Name the column or remove it."
            )
    cells = cells.set_axis(names, axis=1).drop(columns="", errors="ignore")
    if repeated := [name for name, count in Counter(cells.columns).items() if count > 1]:
        raise UnreadableTable(f"has several columns named {repeated[0]!r}.")
    if len(cells) < 10:
        raise UnreadableTable(f"has only {len(cells)} rows of data; cross-validation needs 10.")
    flat = pd.Series(cells.to_numpy().ravel(), pd.MultiIndex.from_product(cells.axes), dtype=str)
    written = flat.str.replace(",", ".") if _has_decimal_commas(flat, delimiter) else flat
    numbers = pd.to_numeric(written, errors="coerce").astype(float)
    if (bad := flat[~np.isfinite(numbers)]).size:
        (line, name), value = bad.index[0], bad.iloc[0]
        raise UnreadableTable(
            f"has {repr(value) if value else 'no value'} on line {line}, in column {name!r}, where "
            "a plain number is needed. Correct it, or remove the row or the column."
        )
    table = pd.DataFrame(numbers.to_numpy().reshape(cells.shape), columns=cells.columns)
    return table.drop(columns=target), table[target]
