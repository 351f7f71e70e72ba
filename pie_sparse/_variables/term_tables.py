"""The terms as tables: the whole model, and the parts of some rows' predictions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Vector
from .._inputs.schema import Schema
from .._records import record_of
from .._table import Table, as_columns, make_table
from .coding import Coder
from .factors import Factor
from .frames import Column
from .levels import level_text
from .terms import Equation, Term, refuse_splines, term_equations, unused

RULES = {
    "factor": "A level that is not listed gets (other).",
    "curve": "Between two knots, interpolate in a straight line. Beyond them, take the nearest.",
    "number": "Multiply (per unit) by the number.",
}
WEIGHT_KEY = (
    "weight: of the training rows at this level, or nearest to this knot. With few or none, "
    "(missing) and (other) are only a rule."
)


def _meaning(schema: Schema) -> str:
    """What the sum of the terms is."""
    loss = schema.loss
    if loss.task == "survival":
        return "the log of the hazard, up to a constant for each stratum: only differences matter"
    if loss.task == "regression":
        return "the log of the prediction" if loss.ratio else "the prediction"
    if schema.n_outputs > 1 and not loss.ratio:
        return "the class's score: the highest wins"
    whose = f"class {schema.target.labels[0]!r}" if schema.n_outputs == 1 else "the class"
    return f"the log odds of {whose}" if loss.ratio else f"a score that is positive for {whose}"


def _probability_rule(schema: Schema) -> list[str]:
    if schema.loss.task != "classification" or not schema.loss.is_likelihood:
        return []
    if schema.loss.joins_targets:
        return ["A class's probability is its exp(sum), over the classes' total."]
    scaling = ", over the classes' total" * (schema.n_outputs > 1)
    return [f"The probability is 1 / (1 + exp(-sum)){scaling}."]


def _notes(schema: Schema, terms: list[Term]) -> list[str]:
    kinds = {term.coding.kind for term in terms}
    offset = ", and the offset," if schema.had_offset else ""
    rules = [
        f"Add the intercept{offset} to one value for each variable: that is {_meaning(schema)}.",
        *(rule for kind, rule in RULES.items() if kind in kinds),
        "A gap gets (missing).",
        *[f"A variable that a {schema.target.noun} does not list adds 0."] * (schema.n_outputs > 1),
        *_probability_rule(schema),
    ]
    keys = [WEIGHT_KEY]
    if ratio := schema.loss.ratio:
        keys.append(f"{ratio}: exp(value), against the reference, or for one unit more.")
        keys.append("The intercept's is only a base to multiply by the others.")
    notes = [" ".join(rules), " ".join(keys)]
    references = [
        f"{term.name}={level_text(term.reference)}"
        for term in terms
        if term.coding.kind != "number"
    ]
    return notes + [f"References, where the value is 0: {'; '.join(references)}."] * bool(
        references
    )


def _rows(equation: Equation, effects: Vector, total_weight: float) -> list[tuple[Any, ...]]:
    names = [term.name for term in equation.terms]
    rows = [(unused("(intercept)", names), "", total_weight, equation.intercept)]
    for term in sorted(equation.used, key=lambda term: -effects[term.position]):
        entries = [*term.entries(), term.gap]
        if isinstance(term.coding, Factor):
            entries.append(term.other)
        rows += [
            (term.name, level, float(weight), float(value)) for level, weight, value in entries
        ]
    return [(equation.label, *row) for row in rows]


def tabulate_terms(model: Any, reference: Any) -> Table:
    equations = term_equations(model, reference)
    refuse_splines(equations)
    schema = record_of(model.estimator_, Schema)
    noun = schema.target.noun
    by_output = zip(equations, np.atleast_2d(model.effects_), strict=True)
    total_weight = record_of(model, Coder).total_weight
    rows = [row for pair in by_output for row in _rows(*pair, total_weight)]
    columns = as_columns((noun, "variable", "level", "weight", "value"), rows)
    if len(equations) == 1:
        del columns[noun]
    if ratio := schema.loss.ratio:
        with np.errstate(over="ignore"):
            columns[ratio] = np.exp(columns["value"]).tolist()
    terms = equations[0].terms
    title = f"The terms of ByVariable({type(model.estimator_).__name__}): {len(terms)} of "
    title += f"{model.n_features_in_} variables"
    return make_table(columns, title, _notes(schema, terms), is_whole=True, exact={"level"})


def tabulate_parts(model: Any, n_rows: int, given: Mapping[int, Column]) -> Table | list[Table]:
    """The parts of some rows' predictors. `given` has the selected variables, by position."""
    equations = term_equations(model)
    schema = record_of(model.estimator_, Schema)
    terms = equations[0].terms
    coded = [term.coding.code(given[term.position], warns=True) for term in terms]
    intercept = unused("intercept", [term.name for term in terms])
    offset = ", with the offset," if schema.had_offset else ""
    note = f"A row's sum{offset} is {_meaning(schema)}. Each term is 0 at its reference."
    tables = []
    for equation in equations:
        columns = {intercept: np.full(n_rows, equation.intercept)}
        for term, values in zip(equation.terms, coded, strict=True):
            columns[term.name] = values @ term.coef - term.base
        whose = f", for {schema.target.noun} {equation.label!r}" * (len(equations) > 1)
        tables.append(Table(columns, f"The terms of each row{whose}", [note]))
    return tables if len(tables) > 1 else tables[0]
