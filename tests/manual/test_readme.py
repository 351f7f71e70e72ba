"""The README's comparison of starts is one in which they differ."""

import re

import numpy as np
from helpers import ROOT
from sklearn.base import clone

from pie_sparse import compare_init_strategies


def test_the_starts_differ_for_irl1_and_seldom_for_proximal_gradient(capsys):
    names = {}
    for snippet in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8")):
        exec(snippet, names)
    n_differing, n_cases = re.search(r"differ in (\d+) of (\d+)", capsys.readouterr().out).groups()
    assert names["model"].solver == "irl1"
    assert int(n_differing) / int(n_cases) > 0.2

    by_gradient = clone(names["pipeline"]).set_params(pie__estimator__solver="pg")
    comparison = compare_init_strategies(
        by_gradient, names["X"], names["y"], param_grid=names["grid"], init_values=[0, 1]
    )
    assert np.mean(comparison.results["support_difference"] > 0) < 0.1
