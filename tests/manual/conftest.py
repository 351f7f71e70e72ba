import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT


@pytest.fixture(autouse=True)
def in_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    yield
    plt.close("all")


@pytest.fixture
def run(monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        assert Path(f"{name}.png").stat().st_size > 10_000
        return capsys.readouterr().out

    return run_example
