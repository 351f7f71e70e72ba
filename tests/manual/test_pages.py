"""The manual's snippets run, and its lists are complete."""

import ast
import re
import shutil

import pytest
from helpers import ROOT, shared_file

import pie_sparse
from pie_sparse._inputs.refusals import REFUSALS

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_snippet_runs_and_prints_what_the_page_says(page, capsys):
    """A page's snippets share their names. `print(...)  # text` must print just that text."""
    names = {"__name__": "__main__"}
    for file in set(re.findall(r'\("(\w+\.\w+\.gz)"', page.read_text("utf-8"))):
        shutil.copy(shared_file(file), file)
    for snippet in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for statement in ast.parse(snippet).body:
            exec(compile(ast.Module([statement], []), page.name, "exec"), names)
            printed = capsys.readouterr().out
            if promised := re.match(
                r"print\(.*\)  # (.*)", snippet.splitlines()[statement.end_lineno - 1]
            ):
                assert printed.strip() == promised[1]


def test_the_manual_lists_every_public_name_and_refusal():
    reference, limits = (
        (ROOT / "docs" / f"{n}.md").read_text("utf-8") for n in ("reference", "limits")
    )
    names = {*pie_sparse.__all__, *pie_sparse.plot.__all__} - {"plot"}
    assert names <= set(re.findall(r"`(\w+)[`(]", reference))
    rows = [
        f"| {subject} | {'; '.join(others)} | {remedy} |" for subject, others, remedy in REFUSALS
    ]
    assert limits.splitlines()[-len(rows) - 1 :] == ["| --- | --- | --- |", *rows]
