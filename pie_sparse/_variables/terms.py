"""A fitted model as an intercept and a term for each variable, each 0 at its reference."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Vector
from .._inputs import refusals
from .._inputs.schema import Schema
from .._records import record_of
from .coding import Coder, Coding
from .factors import Factor
from .levels import MISSING, find_levels, level_text

OTHER = "(other)"
PER_UNIT = "(per unit)"


class Entry(NamedTuple):
    """A level or a knot, the weight of the training rows there, and the term's value."""

    level: Any
    weight: float
    value: float


class Term(NamedTuple):
    """One variable's part of one output's linear predictor: that of its columns, less `base`."""

    position: int
    name: Any
    coding: Any  # A `Coding`.
    coef: Vector
    reference: Any  # A level's text, or a number.
    base: float

    def at(self, values: Any) -> Vector:
        """A numeric variable's term at these values."""
        return self.coding.code_values(np.asarray(values, float)) @ self.coef - self.base

    def entries(self) -> list[Entry]:
        """The levels in their natural order, a curve's knots, or a number's slope."""
        coding = self.coding
        if isinstance(coding, Factor):
            values = (self.coef - self.base).tolist()
            return [Entry(coding.levels[k], coding.weights[k], values[k]) for k in coding.order]
        if coding.kind == "number":
            return [Entry(PER_UNIT, coding.histogram.sum(), self.coef[0])]
        knots = coding.knots
        return list(map(Entry, knots.tolist(), coding.knot_weights, self.at(knots).tolist()))

    @property
    def gap(self) -> Entry:
        """What a missing value gets."""
        coding = self.coding
        if not isinstance(coding, Factor):
            return Entry(MISSING, coding.gap_weight, self.at([np.nan])[0])
        if MISSING not in coding.levels:
            return Entry(MISSING, coding.gap_weight, self.other.value)
        return Entry(
            MISSING, coding.gap_weight, self.coef[coding.levels.index(MISSING)] - self.base
        )

    @property
    def other(self) -> Entry:
        """What a factor's rare and new levels get."""
        coding = self.coding
        pooled = self.coef[coding.pool].mean() if coding.pool.size else 0.0
        return Entry(unused(OTHER, coding.levels), coding.rare_weight, pooled - self.base)


class Equation(NamedTuple):
    """One output's linear predictor. It has a term for each variable that any output uses."""

    label: Any  # The class or target.
    intercept: float
    terms: list[Term]

    @property
    def used(self) -> list[Term]:
        return [term for term in self.terms if term.coef.any()]


def unused(label: str, taken: Collection[Any]) -> str:
    """The label, in as many more brackets as it needs to differ from the user's."""
    return unused(f"({label})", taken) if label in taken else label


def term_equations(model: Any, reference: Any = None) -> list[Equation]:
    """A fitted `ByVariable`'s equations, with the terms in the order of the table's columns."""
    coder = record_of(model, Coder)
    inner = model.estimator_
    references = check_references(reference, coder)
    equations = []
    for label, coef, intercept in zip(
        record_of(inner, Schema).target.labels,
        np.atleast_2d(inner.coef_),
        np.atleast_1d(inner.intercept_),
        strict=True,
    ):
        terms = [_term(coder, k, coef, references.get(k)) for k in model.get_support(True).tolist()]
        equations.append(Equation(label, float(intercept + sum(t.base for t in terms)), terms))
    return equations


def refuse_splines(equations: list[Equation]) -> None:
    """A cubic spline is no lookup table."""
    for term in equations[0].terms:
        facts = {refusals.LOOKUP: True, refusals.CUBIC: term.coding.kind == "spline"}
        refusals.refuse(facts, {refusals.CUBIC: f"Column {term.name!r} is a cubic spline, and "})


def _term(coder: Coder, position: int, all_coef: Vector, reference: Any) -> Term:
    coding = coder.codings[position]
    coef = all_coef[coder.columns_of(position)]
    reference = coding.reference if reference is None else reference
    if isinstance(coding, Factor):
        base = coef[reference]
        reference = coding.levels[reference]
    else:
        base = (coding.code_values(np.array([reference])) @ coef)[0]
    return Term(position, coder.names[position], coding, coef, reference, float(base))


def check_references(given: Any, coder: Coder) -> dict[int, Any]:
    """By the variable's position: the position of a factor's level, or a curve's number."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"reference must be a dict from variables to levels; got {given!r}.")
    references = {}
    for name, level in given.items():
        if name not in coder.names:
            raise ValueError(f"reference names {name!r}, which is no column of X.")
        position = coder.names.index(name)
        references[position] = _check_reference(name, level, coder.codings[position])
    return references


def _check_reference(name: Any, level: Any, coding: Coding) -> float:
    if isinstance(coding, Factor):
        (found,) = find_levels([level_text(level)], coding.levels, by_meaning=True)
        if found < 0:
            raise ValueError(
                f"reference gives {name!r} the level {level!r}, which is unknown or was pooled. "
                f"Its levels are {[coding.levels[k] for k in coding.order]!r:.300}."
            )
        return int(found)
    if coding.kind == "number":
        raise ValueError(
            f"reference names {name!r}, which is a straight number: its term is 0 at 0. To move "
            "that, subtract a value from the column."
        )
    if not (isinstance(level, Real) and math.isfinite(level)):
        raise ValueError(f"reference must give the curve {name!r} a finite number; got {level!r}.")
    return float(level)
