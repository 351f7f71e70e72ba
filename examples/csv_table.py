"""Read a table from a CSV file, including the dialects that spreadsheets save."""

import csv
import fileinput
import io
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

# A row's line number in the file, and its cells.
Row = tuple[int, list[str]]
# What programs write for a missing value.
GAPS = ("", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null")


class UnreadableTable(ValueError):
    pass


def _text_of(path: Path, encoding: str) -> str:
    try:
        with fileinput.hook_compressed(path, "r", encoding=encoding) as file:
            return unicodedata.normalize("NFC", file.read().removeprefix("\ufeff"))
    except (UnicodeError, LookupError) as error:
        raise UnreadableTable(
            f"cannot be read as {encoding} ({error}). Save it as CSV in UTF-8, or name its "
            "encoding, such as ENCODING=cp1252 or ENCODING=utf-16."
        ) from error
    except (OSError, EOFError) as error:
        raise UnreadableTable(f"cannot be opened: {error}") from error


def _tidy(text: str) -> str:
    return " ".join(text.split())


def _folded(name: str) -> str:
    """A name or level without what typists vary: case, width, spaces and a final period."""
    return _tidy(unicodedata.normalize("NFKC", name)).casefold().removesuffix(".")


def _column_named(name: str, columns: pd.Index, option: str) -> str:
    """The column with exactly this name, or else the only one with another spelling of it."""
    matches = [name] if name in columns else columns[columns.map(_folded) == _folded(name)]
    if len(matches) != 1:
        raise UnreadableTable(f"has no column named {name!r}, which {option} lists.")
    return matches[0]


def _rows_from_header(text: str, target: str) -> tuple[list[Row], str]:
    """The non-empty rows, starting with the header that names the target, and their delimiter."""
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [_tidy(cell) for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for position, (_, cells) in enumerate(rows):
            if _folded(target) in map(_folded, cells) and sum(map(bool, cells)) > 1:
                return rows[position:], delimiter
    raise UnreadableTable(
        f"has no column named {target!r}. Set TARGET to a name in its header row. It starts: "
        f"{text[:160]!r}. If that looks garbled, set ENCODING."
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


def _numbers_in(cells: pd.DataFrame, delimiter: str) -> pd.DataFrame:
    """Each cell as a number, or NaN if it is none."""
    flat = pd.Series(cells.to_numpy().ravel(), pd.MultiIndex.from_product(cells.axes), dtype=str)
    flat = flat.str.replace("\N{MINUS SIGN}", "-")
    numbers = pd.to_numeric(_with_decimal_points(flat, delimiter), errors="coerce").astype(float)
    numbers = numbers.where(np.isfinite(numbers))
    return pd.DataFrame(numbers.to_numpy().reshape(cells.shape), cells.index, cells.columns)


def _ends_in_a_total(numbers: pd.DataFrame, target: str) -> bool:
    """Whether the last row is the sum of the others, in the target or in half of its numbers."""
    last, others = numbers.iloc[-1], numbers.iloc[:-1]
    # A value that its column already has, such as 0 or 1, can equal the sum by chance.
    is_new = last.notna() & (others != last).all()
    is_sum = is_new & np.isclose(last, others.sum(), rtol=0.005, atol=0.0)
    return is_sum[target] or (is_sum.any() and 2 * is_sum.sum() >= is_new.sum())


def _refuse_strays(cells: pd.Series, numbers: pd.Series) -> None:
    """A few odd values among numbers are mistakes or gaps. More of them make a column of text."""
    strays = cells[numbers.isna()].dropna()
    if strays.nunique() <= 3 and len(strays) < numbers.count():
        raise UnreadableTable(
            f"has {strays.iloc[0]!r} on line {strays.index[0]}, in column {cells.name!r}, where a "
            "plain number is needed. Correct or remove that line, or list the value in NA if it "
            "marks a gap. Or list the column in CATEGORICAL or DROP."
        )


def _note_spellings(cells: pd.Series) -> None:
    """Point out levels that look alike. They are not merged, since 'Aa' and 'aa' can differ."""
    first_seen = {}
    for line, level in cells.dropna().drop_duplicates().items():
        if (other := first_seen.setdefault(_folded(level), level)) != level:
            print(f"Column {cells.name!r} has {level!r} on line {line}, kept apart from {other!r}.")
            return


def _as_target(column: pd.Series) -> pd.Series:
    """Numbers to predict, or classes as text. Two distinct numbers are two classes."""
    if column.nunique() < 2:
        raise UnreadableTable(f"has the same value of the target {column.name!r} in every row.")
    if pd.api.types.is_numeric_dtype(column):
        if column.nunique() > 2:
            return column
        column = column.map("{:.15g}".format)
    column = column.astype(object)
    sizes = column.map(column.value_counts())
    if sizes.min() < 5:
        line = sizes.idxmin()
        raise UnreadableTable(
            f"has {column[line]!r} on line {line}, in the target {column.name!r}, which is read as "
            f"classes. Each needs 5 rows, and this has {sizes[line]}. List it in NA to leave it "
            "out. If the target holds amounts, write them as plain numbers."
        )
    return column


def _named_cells(header: list[str], rows: list[Row]) -> pd.DataFrame:
    """The cells of the named columns, as text, indexed by their lines in the file."""
    width = max([len(header), *(len(row) for _, row in rows)])
    padded = [row + [""] * (width - len(row)) for _, row in rows]
    cells = pd.DataFrame(padded, [line for line, _ in rows], range(width))
    names = header + [""] * (cells.shape[1] - len(header))
    if short := [line for line, row in rows if 2 * len(row) < len(header)]:
        raise UnreadableTable(
            f"has under half of its cells on line {short[0]}. Remove that line. If spaces divide "
            "the cells, save the table with commas."
        )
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
    path: Path,
    target: str,
    encoding: str = "utf-8",
    categorical: Sequence[str] = (),
    na: Sequence[str] = (),
    drop: Sequence[str] = (),
) -> tuple[pd.DataFrame, pd.Series]:
    """The features and the target. The columns listed in `categorical` become categories.

    It prints which rows it leaves out. What cannot be read safely raises UnreadableTable.
    """
    rows, delimiter = _rows_from_header(_text_of(path, encoding), target)
    _, header = rows.pop(0)
    cells = _named_cells(header, rows)
    target = _column_named(target, cells.columns, "TARGET")
    codes = [_column_named(name, cells.columns, "CATEGORICAL") for name in categorical]
    cells = cells.drop(columns=[_column_named(name, cells.columns, "DROP") for name in drop])
    if target not in cells or cells.shape[1] < 2:
        raise UnreadableTable(f"needs the target {target!r} and another column, outside DROP.")

    numbers = _numbers_in(cells, delimiter)
    codes_of_gaps = pd.to_numeric(pd.Series(na), errors="coerce").dropna().tolist()
    is_gap = cells.isin([*GAPS, *na]) | numbers.isin(codes_of_gaps)
    cells = cells.astype(object).where(~is_gap, None)
    numbers = numbers.mask(is_gap)

    lines = cells.index
    if lines.size and _ends_in_a_total(numbers, target):
        print(f"Left out line {lines[-1]}: it is the sum of the other rows, a total and not data.")
        lines = lines[:-1]
    if (empty := lines[is_gap.loc[lines, target]]).size:
        print(
            f"Left out {empty.size} of {lines.size} rows, which have no {target!r}. The first is "
            f"on line {empty[0]}."
        )
        lines = lines.difference(empty)
    if lines.size < 10:
        raise UnreadableTable(f"has only {lines.size} rows of data; cross-validation needs 10.")

    cells, table = cells.loc[lines], numbers.loc[lines].copy()
    has_text = (cells.notna() & table.isna()).any()
    for name in cells.columns[has_text | cells.columns.isin(codes)]:
        if name in codes:
            table[name] = cells[name].astype("category")
        else:
            _refuse_strays(cells[name], table[name])
            table[name] = cells[name]
        _note_spellings(cells[name])
    y = _as_target(table.pop(target))
    return table.reset_index(drop=True), y.reset_index(drop=True)
