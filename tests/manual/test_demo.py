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


@pytest.mark.parametrize(
    "content",
    [
        pd.read_csv(io.StringIO(PLAIN)).to_csv().encode(),
        SEMICOLONS.replace("\n", "\r\n;;;;;;;\r\n\r\n").encode("utf-8-sig"),
        ("sep=;\nTrial 7\n" + SEMICOLONS.replace(".", ",").replace("\n", ";\n")).encode(),
        PLAIN.replace(",", "\t").replace("yield", "\N{NO-BREAK SPACE}yield ").encode(),
    ],
    ids=["pandas", "spreadsheet", "decimal commas", "tabs"],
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
    assert "LassoCV     R2" in output


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "1,2,n/a,4,5,6,7,8\n", "'n/a' on line 32, in column 'c'"),
        (PLAIN + "1,2\n", "under half of its cells on line 32"),
        (PLAIN + "1,2,3,4,5,6,7,\n", "no value on line 32, in the target"),
        ("x,yield\n" + "".join(f"${k},1\n" for k in range(12)), "on line 2, in column 'x'"),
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
        "no target value",
        "prices",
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
    frame = pd.read_csv(io.StringIO(PLAIN)).assign(a=np.where(X[:, 0] > 0, "high", "low"), f="NA")
    frame.assign(b=frame.b.where(frame.b > 0)).to_csv("table.csv")
    output = run("select_features", "table.csv", "yield", "--small")
    assert re.search(r"^a +factor +2 ", output, re.MULTILINE)
