"""Read a table from a CSV file, including the dialects that spreadsheets save."""

import csv
import fileinput
import io
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

# A row's line number in the file, and its cells.
Row = tuple[int, list[str]]
# What programs write for a missing number.
BLANKS = ("", "NA", "NaN", "nan", "NULL")


class UnreadableTable(ValueError):
    pass


def _text_of(path: Path, encoding: str) -> str:
    try:
        with fileinput.hook_compressed(path, "r", encoding=encoding) as file:
            return file.read().removeprefix("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise UnreadableTable(
            f"cannot be read as {encoding} ({error}). Save it as CSV in UTF-8, or name its "
            "encoding, such as ENCODING=cp1252 or ENCODING=utf-16 (--encoding without make)."
        ) from error
    except (OSError, EOFError) as error:
        raise UnreadableTable(f"cannot be opened: {error}") from error


def _tidy(name: str) -> str:
    return " ".join(name.split())


def _rows_from_header(text: str, target: str) -> tuple[list[Row], str]:
    """The non-empty rows, starting with the header that names the target, and their delimiter."""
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
            if target in map(_tidy, cells) and sum(map(bool, cells)) > 1:
                return rows[position:], delimiter
    raise UnreadableTable(
        f"has no column named {target!r}. It starts: {text[:80]!r}. If that looks garbled, set "
        "ENCODING."
    )


def _with_decimal_points(cells: pd.Series, delimiter: str) -> pd.Series:
    """Turn decimal commas into points. Refuse a mark that could be for decimals or thousands."""
    with_comma = cells[cells.str.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?")]
    with_point = cells[cells.str.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?")]
    # Where semicolons divide the cells, a comma marks decimals, and a point may mark thousands.
    doubtful = with_point if delimiter == ";" else with_comma
    like_thousands = doubtful.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
    if doubtful.size and like_thousands.all():
        line, name = doubtful.index[0]
        value = doubtful.iloc[0]
        raise UnreadableTable(
            f"has {value!r} on line {line}, in column {name!r}, which is ambiguous: its mark may "
            "be for decimals or for thousands. Save it without thousands separators, or with "
            "commas between the cells and decimal points."
        )
    return cells.str.replace(",", ".") if with_point.empty else cells


def _typed(cells: pd.Series, numbers: pd.Series, is_factor: bool) -> pd.Series:
    """A column as text if it is a factor or mostly words, and otherwise as numbers."""
    filled = cells[~cells.isin(BLANKS)]
    strays = filled[~np.isfinite(numbers[filled.index])]
    # Prices, percentages and dates are numbers with marks. They are refused, not taken as text.
    has_marks = filled.nunique() > 10 and filled.str.fullmatch(r"[\W\d]*\d[\W\d]*").mean() > 0.5
    if is_factor or (len(strays) > 0.5 * len(filled) and not has_marks):
        return cells.astype(object).where(cells != "", None)
    if strays.size:
        raise UnreadableTable(
            f"has {strays.iloc[0]!r} on line {strays.index[0]}, in column {cells.name!r}, where a "
            "plain number is needed. Correct it or leave the cell empty. If the column holds "
            "codes, list it in CATEGORICAL (--categorical without make)."
        )
    return numbers


def _named_cells(header: list[str], rows: list[Row]) -> pd.DataFrame:
    """The cells of the named columns, as text, indexed by their lines in the file."""
    width = max([len(header), *(len(row) for _, row in rows)])
    padded = [row + [""] * (width - len(row)) for _, row in rows]
    cells = pd.DataFrame(padded, [line for line, _ in rows], range(width))
    names = [_tidy(name) for name in header] + [""] * (cells.shape[1] - len(header))
    if short := [line for line, row in rows if 2 * len(row) < len(header)]:
        raise UnreadableTable(f"has under half of its cells on line {short[0]}. Remove that line.")
    for position in (k for k, name in enumerate(names) if not name):
        filled = cells[position][cells[position] != ""]
        if filled.size and position:  # An unnamed first column is the index that pandas writes.
            raise UnreadableTable(
                f"has {filled.iloc[0]!r} on line {filled.index[0]}, in column {position + 1}, "
                "which has no name. Name the column or remove it."
            )
    cells = cells.set_axis(names, axis=1).drop(columns="", errors="ignore")
    if repeated := [name for name, count in Counter(cells.columns).items() if count > 1]:
        raise UnreadableTable(f"has several columns named {repeated[0]!r}.")
    return cells


def read_table(
    path: Path, target: str, encoding: str = "utf-8", categorical: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the target. What cannot be read safely raises UnreadableTable."""
    target = _tidy(target)
    factors = [_tidy(name) for name in categorical]
    rows, delimiter = _rows_from_header(_text_of(path, encoding), target)
    _, header = rows.pop(0)
    cells = _named_cells(header, rows)
    if len(cells) < 10:
        raise UnreadableTable(f"has only {len(cells)} rows of data; cross-validation needs 10.")
    flat = pd.Series(cells.to_numpy().ravel(), pd.MultiIndex.from_product(cells.axes), dtype=str)
    numbers = pd.to_numeric(_with_decimal_points(flat, delimiter), errors="coerce").astype(float)
    numbers = pd.DataFrame(numbers.to_numpy().reshape(cells.shape), cells.index, cells.columns)
    if unknown := set(factors) - set(cells.columns):
        raise UnreadableTable(f"has no column named {min(unknown)!r}, which CATEGORICAL lists.")
    table = numbers.copy()
    is_all_numbers = np.isfinite(numbers).all()
    for name in cells.columns[~is_all_numbers | cells.columns.isin(factors)]:
        table[name] = _typed(cells[name], numbers[name], is_factor=name in factors)
    if (missing := table[target].isna()).any():
        raise UnreadableTable(
            f"has no value on line {missing.idxmax()}, in the target {target!r}. Remove that row."
        )
    return table.drop(columns=target).reset_index(drop=True), table[target].reset_index(drop=True)
