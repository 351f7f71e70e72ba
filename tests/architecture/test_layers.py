"""The package has the shape that the manual's page for contributors describes."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "pie_sparse"
PAGE = (ROOT / "docs" / "contributing.md").read_text("utf-8")
LAYERS = re.findall(r"(?m)^\| `(\w+)/` \|", PAGE)


def imported_folders(file):
    package = file.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level > len(package):
            yield from {node.module.partition(".")[0]} & set(LAYERS)


def test_the_page_lists_every_folder():
    assert sorted(LAYERS) == sorted(file.parent.name for file in PACKAGE.glob("*/__init__.py"))


def test_imports_point_down_the_page_s_table():
    upward = []
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        folder = file.relative_to(PACKAGE).parts[0]
        below = LAYERS[LAYERS.index(folder) :] if folder in LAYERS else []
        upward += [(file.name, name) for name in imported_folders(file) if name not in below]
    assert not upward
