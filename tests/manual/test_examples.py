"""The example scripts run, and print what they promise."""

import re

import pytest


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("paper_figures", r"\[1.693, 1.763\)"),
        (
            "compressed_sensing",
            r"basis pursuit +100% +0%\n(?s:.*)coordinate descent +100% +(50|100)%",
        ),
        ("binary_signal", r"PiE within \[0, 1\] +0% +100%"),
        ("compare_starts", r"breast cancer, pg: its steps have 0.08 of"),
        ("tomography", r"PiE: \d+ pixels, error \d?\d%"),
        ("matrix_completion", r"PiE: .* rank 2\n"),
        ("gene_selection", r"tumour +gene0 "),
    ],
)
def test_an_example_runs_in_a_small_size(run, name, expected):
    assert re.search(expected, run(name, "--small"))
