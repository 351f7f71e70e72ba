"""A refactoring must not move a fit to another local minimum unnoticed."""

import json

import pytest
from release.pinned import PINS, cases, describe

CASES = dict(cases())


@pytest.mark.parametrize("name", CASES)
def test_the_support_and_the_objective_are_the_pinned_ones(name):
    found, expected = describe(name, *CASES[name]), json.loads(PINS.read_text())[name]
    assert found["support"] == expected["support"]
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-6)
