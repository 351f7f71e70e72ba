"""The table of terms, the parts of a prediction and the SQL all give the model's predictor."""

import html
import io
import pickle
import pickletools
import sqlite3
from contextlib import closing
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT, curved_table, only_convergence_warnings, response
from numpy.testing import assert_allclose
from scipy.special import expit, softmax
from sklearn.datasets import load_diabetes

import pie_sparse as ps

pytestmark = only_convergence_warnings
AWKWARD = [
    "it's",
    'say "no"',
    "back\\slash\\",
    "a; DROP TABLE t; --",
    "$1 <b>",
    "two\nlines",
    "%s ?",
]
ESTIMATORS = {
    "squared_error": ps.PiELasso(1e-3, 0.3),
    "poisson": ps.PiERegressor(1e-3, 0.3, loss="poisson"),
    "cox": ps.PiECox(1e-3, 0.3),
    "logistic": ps.PiELogisticRegression(1e-3, 0.3),
    "multinomial": ps.PiELogisticRegression(3e-3, 0.3, multi_class="multinomial"),
    "targets": ps.PiELasso(1e-2, 0.3),
}


def fitted(loss="squared_error", smooth=True):
    X, z = curved_table()
    X.loc[:5, "city"] = [f"village {k}" for k in range(6)]
    X.loc[:1, "shop"] = [None, "kiosk"]  # Too few for a pool: they join the commonest level.
    return ps.ByVariable(ESTIMATORS[loss], smooth=smooth).fit(X, response(loss, z)), X


def new_rows():
    X, _ = curved_table(60, seed=5)
    X = X.astype({"dose": float})
    X.loc[:5, "wave"] = [np.nan, -300.0, 300.0, 0.0, np.nan, 2.0]
    X.loc[3:6, "dose"] = [np.nan, -3.0, 10.5, np.nan]
    X.loc[5:8, "city"] = ["Atlantis", None, "village 1", "(missing)"]
    X.loc[8:9, "shop"] = [None, "new"]
    return X


def predictors(model, X):
    """By output and row."""
    z = getattr(model, "decision_function", model.predict)(X)
    return np.atleast_2d((np.log(z) if "rate_ratio" in model.terms() else z).T)


def by_spreadsheet(terms, X):
    """What a colleague computes from the rows of one output, after a trip through a CSV file."""
    total = np.full(len(X), terms.value.iloc[0])
    for name, rows in terms[1:].groupby("variable"):
        values = dict(zip(rows.level, rows.value, strict=True))
        gap = values.pop("(missing)")
        if "(other)" in values:
            part = X[name].map(
                lambda v, t=values, g=gap: (t | {"(missing)": g}).get(v, t["(other)"])
            )
        elif "(per unit)" in values:
            part = X[name] * values["(per unit)"]
        else:
            part = np.interp(X[name], [float(knot) for knot in values], list(values.values()))
        total += np.where(X[name].isna(), gap, part)
    return total


def by_spreadsheets(table, X):
    terms = pd.read_csv(io.StringIO(pd.DataFrame(table).to_csv(index=False)), dtype={"level": str})
    first = terms.columns[0]
    outputs = [terms] if first == "variable" else [rows for _, rows in terms.groupby(first)]
    return [by_spreadsheet(rows, X) for rows in outputs]


def by_sql(model, X, dialect):
    expressions = np.atleast_1d(model.to_sql(dialect=dialect))
    query = f"SELECT {', '.join(expressions)} FROM t"
    with closing(sqlite3.connect(":memory:") if dialect == "sqlite" else duckdb.connect()) as db:
        if dialect == "sqlite":
            X.to_sql("t", db, index=False)
        else:
            db.register("t", X)
        return np.array(db.execute(query).fetchall()).T


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("loss", ESTIMATORS)
def test_all_three_give_the_predictor_on_gaps_new_levels_and_far_values(loss, smooth):
    model, _ = fitted(loss, smooth)
    X = new_rows()
    expected = predictors(model, X)
    assert_allclose(by_spreadsheets(model.terms(), X), expected, 1e-12, 1e-9)
    parts = model.predict_terms(X)
    parts = parts if len(expected) > 1 else [parts]
    assert list(parts[0]) == ["intercept", *model.selected_features_]
    assert_allclose([sum(table.values()) for table in parts], expected, 1e-12, 1e-9)
    for dialect in ("sqlite", "duckdb"):
        assert_allclose(by_sql(model, X, dialect), expected, 1e-12, 1e-9)


def test_references_are_zero_weights_add_up_and_ratios_are_against_the_references():
    model, X = fitted("cox")
    terms = pd.DataFrame(model.terms())
    assert list(terms) == ["variable", "level", "weight", "value", "hazard_ratio"]
    assert_allclose(terms.groupby("variable").weight.sum(), len(X))
    assert_allclose(terms.hazard_ratio, np.exp(terms.value))
    city = terms[terms.variable == "city"].set_index("level")
    assert city.index.tolist() == ["Lima", "Oslo", "Pune", "(missing)", "(other)"]
    assert city.weight.tolist()[1:] == [
        *X.city.value_counts()[["Oslo", "Pune"]],
        X.city.isna().sum(),
        6,
    ]
    assert city.value["Lima"] == 0.0
    wave = terms[terms.variable == "wave"][:-1]
    assert wave.value.iloc[(wave.level - X.wave.median()).abs().argmin()] == 0.0
    zeros = terms[terms.value == 0.0].drop_duplicates("variable").set_index("variable").level
    at_references = X[:1].assign(dose=0, **zeros.to_dict())
    assert model.predict(at_references)[0] == pytest.approx(terms.value[0])


@pytest.mark.parametrize(
    ("loss", "inverse", "rule"),
    [
        ("logistic", lambda z: expit(z[0]), "1 / (1 + exp(-sum))"),
        ("multinomial", lambda z: softmax(z, axis=0)[-1], "exp(sum), over the classes' total"),
    ],
)
def test_the_notes_say_how_to_get_a_probability(loss, inverse, rule):
    model, X = fitted(loss)
    assert rule in model.terms().notes[0]
    assert_allclose(inverse(by_spreadsheets(model.terms(), X)), model.predict_proba(X)[:, -1])


def test_another_reference_moves_the_intercept_and_no_prediction():
    model, _ = fitted()
    table = model.terms(reference={"city": "Pune", "wave": 0.25})
    assert_allclose(by_spreadsheets(table, new_rows()), predictors(model, new_rows()))
    terms = pd.DataFrame(table)
    assert terms.value[terms.level == "Pune"].item() == 0.0
    wave = terms[terms.variable == "wave"][:-1]
    assert np.interp(0.25, wave.level.astype(float), wave.value) == pytest.approx(0.0, abs=1e-12)
    assert "city=Pune" in table.notes[-1]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"town": "Oslo"}, "'town', which is no column"),
        ({"city": "village 1"}, "unknown or was pooled. Its levels are .'Lima'"),
        ({"dose": 1}, "a straight number"),
        ({"wave": "low"}, "a finite number"),
        (["city"], "must be a dict"),
    ],
)
def test_a_bad_reference_is_named(reference, message):
    with pytest.raises((ValueError, TypeError), match=f"reference .*{message}"):
        fitted()[0].terms(reference=reference)


def one_factor(values, **options):
    X = pd.DataFrame({"v": values}).iloc[np.arange(20 * len(values)) // 20]
    y = np.sin(np.arange(len(X)) // 20 + 1.0)
    return ps.ByVariable(ps.PiELasso(1e-6), smooth=True, **options).fit(X, y), X[::20]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["band 10", "Band 9", "band 100"], ["Band 9", "band 10", "band 100"]),
        ([10, -2, 9.5], ["-2", "9.5", "10"]),
        ([True, False], ["False", "True"]),
        (pd.Categorical(["low", "high", "mid"], ["low", "mid", "high"]), ["low", "mid", "high"]),
        (["(100, 200]", "(20, 100]", "(-5, 20]"], ["(-5, 20]", "(20, 100]", "(100, 200]"]),
    ],
)
def test_levels_come_in_their_natural_order(values, expected):
    model, _ = one_factor(values, categorical=["v"])
    assert model.terms()["level"][1:-2] == expected


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb"])
@pytest.mark.parametrize(
    ("values", "new"),
    [
        ([True, False], [True, False]),
        ([True, False, None], [0, 1, None]),
        ([0, 1], [False, True]),
        ([3, 20, -1], [20.0, np.nan, 7.0, -1.0]),
        ([0.1, 2.5, np.nan], np.float32([0.1, 2.5, 0.2, np.nan])),
        ([2**60, 2**60 + 1], [2**60 + 1, 2**60, 5]),
        ([1e20, 3.0], [3.0, 1e20, 1e21]),
        (pd.to_datetime(["2020-01-01", "2021-02-03"]), pd.to_datetime(["2021-02-03", None])),
        (["01", "1", ""], ["1", "01", "", "1.0", None]),
        (["(other)", "(rare)", "a"], ["(other)", "(rare)", "new"]),
        (["a", "b"], [None, None]),
        (pd.cut([1, 5], [0, 2, 9]), ["(0.0, 2.0]", "(2, 9]"]),
    ],
)
def test_sql_matches_levels_of_every_type_as_predict_does(values, new, dialect):
    model, _ = one_factor(values, categorical=["v"])
    X = pd.DataFrame({"v": new})
    if values[0] == "(other)":
        assert model.terms()["level"][1:] == [*values, "(missing)", "((other))"]
    expected = model.predict(X)
    if isinstance(values, pd.Categorical):  # Text that pandas wrote of the intervals.
        expected = model.predict(pd.DataFrame({"v": values}))
    assert_allclose(by_sql(model, X, dialect)[0], expected, atol=1e-12)


def test_duckdb_s_nan_is_a_gap_and_its_integers_and_decimals_are_doubles():
    model, _ = fitted()
    X = new_rows()
    with_nan = pa.table(
        {name: pa.array(X[name], from_pandas=name in ("city", "shop")) for name in X}
    )
    assert with_nan["wave"].null_count == 0
    assert_allclose(by_sql(model, with_nan, "duckdb")[0], model.predict(X), 1e-12, 1e-9)
    X = X.assign(wave=1, income=X.income.round(2))
    typed = pl.from_pandas(X).cast({"wave": pl.Int8, "income": pl.Decimal(9, 2)}).to_arrow()
    assert_allclose(by_sql(model, typed, "duckdb")[0], model.predict(typed), 1e-12, 1e-9)


@pytest.mark.parametrize("smooth", [True, False])
def test_in_sqlite_text_without_digits_is_a_gap_among_numbers_and_a_new_code(smooth):
    X, z = curved_table()
    X = X[["income", "dose"]]
    model = ps.ByVariable(ps.PiELasso(1e-3), smooth=smooth, categorical=["dose"]).fit(X, z)
    imported = pd.DataFrame(
        {"income": ["", "NA", "2.5", None], "dose": ["2", "unknown", None, "0"]}
    )
    expected = model.predict(imported.assign(income=[np.nan, np.nan, 2.5, np.nan]))
    assert_allclose(by_sql(model, imported, "sqlite")[0], expected)


def test_duckdb_s_nan_is_a_gap_among_booleans_too():
    model, _ = one_factor([True, False, None])
    doubles = pa.table({"v": [1.0, 0.0, np.nan, None]})
    assert_allclose(by_sql(model, doubles, "duckdb")[0], model.predict(doubles))


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb"])
@pytest.mark.parametrize("new", [["0", "n/a", "2"], [0.0, np.nan, 2.0], [0, 7, 2]])
def test_digits_whose_type_format_2_did_not_keep_match_as_text_or_as_numbers(new, dialect):
    model, _ = one_factor(["0", "1", "2"])
    codings = model._coder.codings
    codings[0] = replace(codings[0], is_text=None)
    X = pd.DataFrame({"v": new})
    assert_allclose(by_sql(model, X, dialect)[0], model.predict(X))


def test_awkward_names_and_levels_stay_text_and_print_whole():
    rng = np.random.default_rng(0)
    levels = [*AWKWARD, "long " * 20 + "end"]
    X = pd.DataFrame({name: rng.choice(levels, 300) for name in AWKWARD[1:]})
    X[AWKWARD[0]] = 1000.0 + rng.random(300).round(3)
    X["intercept"] = rng.random(300) < 0.5
    model = ps.ByVariable(ps.PiELasso(0.0), smooth=True).fit(X, rng.standard_normal(300))
    for dialect in ("sqlite", "duckdb"):
        assert_allclose(by_sql(model, X, dialect)[0], model.predict(X), atol=1e-9)
    parts = model.predict_terms(X)
    assert list(parts) == ["(intercept)", *X]
    assert len(repr(parts).splitlines()) < 40
    terms = model.terms()
    lines = repr(terms).splitlines()[2:]
    assert len(terms["level"]) > 70
    for line, level in zip(lines, terms["level"], strict=False):
        assert str(level).replace("\n", " ").removesuffix(".0") in line
    assert html.escape("$1 <b>") in terms._repr_html_() and "more rows" not in terms._repr_html_()


@pytest.mark.parametrize("dialect", ["sqlite", "duckdb"])
def test_sql_holds_a_thousand_variables_thousands_of_levels_or_nothing(dialect):
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 1100))).add_prefix("x")
    wide = ps.ByVariable(ps.PiELasso(0.0, ridge=1.0)).fit(X, X.x0)
    assert_allclose(by_sql(wide, X, dialect)[0], wide.predict(X), atol=1e-9)
    empty = ps.ByVariable(ps.PiELasso(1e6)).fit(X, X.x0)
    assert_allclose(by_sql(empty, X, dialect)[0], X.x0.mean())
    assert_allclose(empty.predict(X[[]]), X.x0.mean())
    rows = pd.DataFrame({"v": [f"shop {k}" for k in range(2500)]})
    many = ps.ByVariable(ps.PiELasso(1e-6), smooth=True, min_frequency=1)
    many.fit(rows, np.sin(np.arange(len(rows))))
    assert_allclose(by_sql(many, rows[::50], dialect)[0], many.predict(rows[::50]), atol=1e-9)


def test_predict_needs_only_the_selected_columns_in_their_order():
    X, z = curved_table()
    model = ps.ByVariable(ps.PiELasso(0.02, 0.3), smooth=True).fit(X, z)
    kept = model.selected_features_.tolist()
    for given in (X[kept], X.drop(columns="drift"), pl.from_pandas(X[kept])):
        assert_allclose(model.predict(given), model.predict(X))
    assert model.score(X[kept], z) == model.score(X, z)
    with pytest.raises(ValueError, match="now missing:\n- city\nX may leave out only"):
        model.predict(X[kept].drop(columns="city"))
    for given, cause in ((X[kept[::-1]], "same order"), (X[kept].assign(typo=1), "- typo")):
        with pytest.raises(ValueError, match=f"(?s)feature names should match.*{cause}"):
            model.predict(given)
    with pytest.raises(ValueError, match="expecting 6 features"):
        model.predict(np.zeros((3, 4)))


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_narrower_array_under_default_names_is_not_taken_for_the_first_columns(kind):
    X = np.random.default_rng(0).standard_normal((50, 6))
    model = ps.ByVariable(ps.PiELasso(0.01)).fit(kind(X), X[:, 1] + X[:, 2])
    with pytest.raises(ValueError, match="expecting 6 features|feature names should match"):
        model.predict(kind(X[:, 1:]))
    assert_allclose(model.predict(kind(X)[list(model.selected_features_)]), model.predict(kind(X)))


def test_a_cubic_spline_has_parts_but_is_no_lookup_table():
    X, z = curved_table()
    model = ps.ByVariable(ps.PiELasso(1e-3), splines=["wave"]).fit(X, z)
    assert_allclose(sum(model.predict_terms(X).values()), model.predict(X))
    for method in (model.terms, model.to_sql):
        with pytest.raises(ValueError, match="'wave' is a cubic spline.*Set smooth=True"):
            method()


def test_what_sql_cannot_say_is_named():
    with pytest.raises(ValueError, match="dialect must be one that sqlglot knows"):
        fitted()[0].to_sql(dialect="sqlight")
    with pytest.raises(ValueError, match="Column 'v' has .* a character that SQL cannot hold"):
        one_factor(["a\0b", "c"])[0].to_sql()
    for values in (pd.to_timedelta([1, 2], "D"), pd.to_datetime([0, 10**15], utc=True)):
        with pytest.raises(ValueError, match="has the level .* Turn the column into text"):
            one_factor(values, categorical=["v"])[0].to_sql()
    twins = pd.DataFrame(np.eye(2).repeat(5, axis=0), columns=["x", "X"])
    with pytest.raises(ValueError, match="Column 'x' differs from another only in case"):
        ps.ByVariable(ps.PiELasso(1e-3)).fit(twins, twins.x).to_sql()


def test_a_saved_model_holds_no_object_of_another_library_and_keeps_its_terms():
    model, _ = fitted()
    saved = pickle.dumps(model)
    words = {arg for _, arg, _ in pickletools.genops(saved) if isinstance(arg, str)}
    assert not [word for word in words if word.startswith(("sklearn.", "scipy.", "pie_sparse."))]
    assert pickle.loads(saved).terms() == model.terms()


def test_a_model_of_format_2_can_be_handed_over():
    old = pickle.loads((ROOT / "tests/release/format2/ByVariable.pickle").read_bytes())
    X, _ = load_diabetes(return_X_y=True, as_frame=True)
    assert "sex" in old.selected_features_
    assert_allclose(by_sql(old, X, "sqlite")[0], old.predict(X))
    assert_allclose(sum(old.predict_terms(X).values()), old.predict(X))
    assert np.isnan(old.terms()["weight"]).all()
