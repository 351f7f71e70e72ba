"""The demo selects features from a CSV file, as spreadsheets save it."""

import gzip
import importlib
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import regression
from numpy.testing import assert_array_equal

X, Y = (np.round(values, 3) for values in regression(30, 7))
PLAIN = "a,b,c,d,e,f,g,yield\n" + "".join(",".join(map(str, row)) + "\n" for row in np.c_[X, Y])
SEMICOLONS = PLAIN.replace(",", ";")
FRAME = pd.read_csv(io.StringIO(PLAIN))


def read(text, **options):
    Path("table.csv").write_text(text, encoding="utf-8")
    return importlib.import_module("csv_table").read_table(Path("table.csv"), "yield", **options)


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv().encode(),
        SEMICOLONS.replace("\n", "\r\n;;;;;;;\r\n\r\n").encode("utf-8-sig"),
        ("sep=;\nTrial 7\n" + SEMICOLONS.replace(".", ",").replace("\n", ";\n")).encode(),
        PLAIN.replace(",", "\t").replace("yield", "\N{NO-BREAK SPACE}yield ").encode(),
        PLAIN.replace("-", "\N{MINUS SIGN}").replace("yield", "Yield").encode(),
    ],
    ids=["pandas", "spreadsheet", "decimal commas", "tabs", "typeset"],
)
def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_table(content):
    Path("table.csv").write_bytes(content)
    features, target = importlib.import_module("csv_table").read_table(Path("table.csv"), "yield")
    assert list(features) == list("abcdefg")
    assert_array_equal(np.c_[features, target], np.c_[X, Y])


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16"])
def test_another_encoding_must_be_named(encoding):
    reader = importlib.import_module("csv_table")
    path = Path("table.csv.gz")
    path.write_bytes(gzip.compress(PLAIN.replace("yield", "урожай  поля").encode(encoding)))
    with pytest.raises(reader.UnreadableTable, match="ENCODING="):
        reader.read_table(path, "урожай  поля")
    assert_array_equal(reader.read_table(path, "урожай  поля", encoding)[1], Y)


def test_the_demo_selects_features_by_name(run):
    output = run("select_features")
    assert re.search(r"^bmi ", output, re.MULTILINE)
    assert "  LassoCV: R2" in output
    assert "Warning" not in output


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "1,2,-,4,5,6,7,8\n", "'-' on line 32, in column 'c'.* NA "),
        (PLAIN + "1,2\n", "under half of its cells on line 32"),
        ("x,yield\n" + "1,a\n2,b\n" * 6 + "3,.\n", "'.' on line 14, in the target.* NA "),
        ("x,yield\n" + "".join(f"1,${k}\n" for k in range(12)), "on line 2, in the target"),
        ("x,yield\n" + "1,1\n2,1\n" * 6, "same value of the target"),
        (PLAIN.replace("yield", "y"), "no column named 'yield'"),
        (PLAIN.replace("b,", ","), "column 2, which has no name"),
        (
            "x;yield\n" + "974;1\n1.011;2\n" * 6,
            "'1.011' on line 3, in column 'x', which is ambiguous",
        ),
    ],
    ids=[
        "text",
        "short row",
        "rare class",
        "prices as the target",
        "constant target",
        "no target",
        "unnamed column",
        "thousands",
    ],
)
def test_the_demo_names_what_it_cannot_read(run, content, message):
    Path("table.csv").write_text(content)
    with pytest.raises(SystemExit, match=message):
        run("select_features", "table.csv", "yield")


def test_the_demo_takes_text_columns_and_empty_cells(run):
    frame = FRAME.assign(a=np.where(X[:, 0] > 0, "high", "low"), f="NA")
    frame.assign(b=frame.b.where(frame.b > 0)).to_csv("table.csv")
    output = run("select_features", "table.csv", "yield", "--small")
    assert re.search(r"^a +factor ", output, re.MULTILINE)
    assert re.search(r"^\w +curve ", output, re.MULTILINE)
    assert re.search(r"^a +high +\d+ ", output, re.MULTILINE)  # A row of the terms.
    assert Path("select_features_effects.png").stat().st_size


def test_rows_with_no_target_are_left_out_and_counted(capsys):
    _, target = read(PLAIN + "1,2,3,4,5,6,7,\n1,2,3,4,5,6,7,NA\n1,2,3,4,5,6,7,?\n")
    assert_array_equal(target, Y)
    assert "Left out 3 of 33 rows" in capsys.readouterr().out


def test_listed_marks_are_gaps_and_dropped_columns_are_not_read():
    features, _ = read(PLAIN + "?,-,-999.0,4,5,6,oops,8\n", na=["-", "-999"], drop=["G"])
    assert_array_equal(features, np.r_[X[:, :6], [[np.nan, np.nan, np.nan, 4, 5, 6]]])
    with pytest.raises(ValueError, match="no column named 'h', which DROP lists"):
        read(PLAIN, drop=["h"])


@pytest.mark.parametrize(
    "total",
    [
        FRAME.sum().round(3).tolist(),
        ["Total", *FRAME.mean().iloc[1:-1], Y.sum()],
        [*X.sum(axis=0), ""],
    ],
    ids=["sums", "a label and means", "no target"],
)
def test_a_total_is_left_out_and_named(total, capsys):
    features, target = read(PLAIN + ",".join(map(str, total)))
    assert_array_equal(np.c_[features, target], np.c_[X, Y])
    assert re.fullmatch(r"Left out line 32: .* a total .*\n", capsys.readouterr().out)


def test_a_rare_flag_in_the_last_row_is_no_total():
    _, target = read("flag,none,yield\n1,0,2\n" + "0,0,3\n0,0,4\n" * 5 + "1,0,2\n")
    assert len(target) == 12


def test_spellings_of_a_level_are_pointed_out_and_those_of_an_accent_are_merged(capsys):
    towns = ["Liège", "Lie\N{COMBINING GRAVE ACCENT}ge", "Gent"] * 9 + ["gent"] * 3
    features, _ = read(FRAME.assign(a=towns).to_csv())
    assert set(features["a"]) == {"Liège", "Gent", "gent"}
    assert "'gent' on line 29, kept apart from 'Gent'" in capsys.readouterr().out


@pytest.mark.parametrize(("labels", "categorical"), [([0, 1], []), ([1, 2, 3], ["yield"])])
def test_a_target_of_two_numbers_or_of_codes_is_classes(labels, categorical):
    given = np.resize(labels, 30)
    _, target = read(FRAME.assign(**{"yield": given}).to_csv(), categorical=categorical)
    assert target.tolist() == given.astype(str).tolist()


def test_the_demo_classifies_and_suspects_a_column_that_restates_the_target(run):
    outcome = np.where(np.median(Y) < Y, "yes", "no")
    FRAME.assign(lived=outcome, **{"yield": (outcome == "yes") * 1}).to_csv("table.csv")
    output = run("select_features", "table.csv", "yield", "--small", "--drop=b,c,d,e,f,g")
    assert "are 0 (15 rows), 1 (15 rows)" in output
    assert "list it in DROP" in output


def test_the_demo_takes_several_classes_and_prints_a_warning_plainly_and_once(run):
    kinds = pd.qcut(FRAME["a"], 3, labels=["small", "middling", "large"])
    serials = [*map(str, range(100, 126)), "A1", "B2", "C3", "D4"]
    FRAME[["a", "b"]].assign(serial=serials, kind=kinds).to_csv("table.csv")
    output = run("select_features", "table.csv", "kind", "--small")
    assert float(re.search(r"CV: accuracy (\S+)", output)[1]) > 0.7
    printed = [part for part in output.split("\n\n") if part.startswith("Warning: ")]
    assert any("serial" in warning for warning in printed)
    assert "Warning" not in output.partition("On held-out rows")[2]
