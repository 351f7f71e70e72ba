"""Which values are one level, and what is said when they are not."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error")
EFFECTS = np.array([1.0, 6.0, -2.0])
CODES = np.arange(60) % 3


def exact(**options):
    return ps.ByVariable(ps.PiELasso(1e-6, 1e-3), **options)


def fitted_on(values):
    frame = pd.DataFrame({"code": pd.Series(values)[CODES].array})
    return exact(categorical="code").fit(frame, EFFECTS[CODES])


AGES = pd.cut([20, 50, 70, np.nan], [0, 30, 60, 100])
DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
SPELLINGS = [
    [["01", "02", "03"], [1, 2, 3], [1.0, 2.0, 3.0], [Decimal(f"{k}.0") for k in (1, 2, 3)]],
    [
        [0.1, 0.2, 0.3],
        ["0.10", "0.20", "0.30"],
        np.float32([0.1, 0.2, 0.3]),
        np.float32([0.1, 0.2, 0.3]).astype(float),
        pd.array([0.1, 0.2, 0.3, None], "Float32"),
        [Decimal(f"0.{k}0") for k in (1, 2, 3)],
    ],
    [AGES, AGES[:3], ["(0.0, 30.0]", "(30.0, 60.0]", "(60.0, 100.0]"]],
    [DAYS, pd.to_datetime(DAYS), [str(day) for day in DAYS]],
]


@pytest.mark.parametrize("spellings", SPELLINGS)
def test_a_level_is_the_same_in_any_type(spellings):
    for fitted in spellings:
        model = fitted_on(fitted)
        for new in spellings:
            assert_allclose(model.predict(pd.DataFrame({"code": new}))[:3], EFFECTS, atol=1e-5)


@pytest.mark.parametrize(
    ("fitted", "new"),
    [(["1.1", "2", "3"], "1.10"), (["01", "001", "3"], 1), ([2**24, 2, 3], 2**24 + 1)],
)
def test_codes_that_only_look_alike_are_not_confused(fitted, new):
    with pytest.warns(UserWarning, match=f"column 'code'.* such as '{new}'"):
        prediction = fitted_on(fitted).predict(pd.DataFrame({"code": [new]}))
    assert prediction == pytest.approx(EFFECTS.mean(), abs=1e-5)


@pytest.mark.parametrize("odd", ["OSLO", "Oslo ", " oslo"])
def test_one_row_in_another_case_or_with_spaces_is_named(odd):
    model = fitted_on(["Oslo", "Lima", "Pune"])
    with pytest.warns(UserWarning, match=f"'code' has '{odd}' where the fit had 'Oslo'"):
        model.predict(pd.DataFrame({"code": ["Lima"] * 20 + [odd]}))


def test_only_most_rows_being_new_is_worth_a_warning():
    model = fitted_on(["Oslo", "Lima", "Pune"])
    model.predict(pd.DataFrame({"code": ["Lima"] * 6 + ["Kyiv"] * 4}))
    with pytest.warns(UserWarning, match="Most rows of column 'code'.* 'Kyiv'"):
        model.predict(pd.DataFrame({"code": ["Lima"] * 4 + ["Kyiv"] * 6}))


def test_the_rare_levels_of_the_fit_are_no_surprise_later():
    X = pd.DataFrame({"town": ["Oslo", "Lima"] * 15 + [f"village {k}" for k in range(70)]})
    y = 2.0 * (X.town == "Oslo")
    model = exact().fit(X, y)
    assert model.score(X, y) > 0.999
    assert model.predict(X[-1:]) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("n_others", [1, 50])
def test_rare_rows_take_the_mean_of_tied_commonest_levels_whatever_their_names(n_others):
    others = [f"town {k}" for k in range(n_others)]
    X = pd.DataFrame({"place": ["north", "south"] * 9 + others * 6 + ["isle"] * 2})
    y = X.place.map({"north": 0.0, "south": 8.0, "isle": 5.0}).fillna(1.0)
    first, renamed = (exact().fit(F, y).predict(F) for F in (X, X.replace({"north": "upper"})))
    assert_allclose(first, renamed, atol=1e-5)
    assert first[-1] == pytest.approx(first[:2].mean())


@pytest.mark.parametrize(
    "form",
    [
        "${:,.2f}",
        "{:,.0f}",
        "{:.1f} m2",
        "{:.0f} sq ft",
        "{:.0f}%",
        "€ {:.0f}",
        "USD {:.0f}",
        "({:,.0f})",
        "{:_.0f}",
    ],
)
def test_formatted_numbers_are_named(form):
    values = np.linspace(1200, 90_000, 20).repeat(5)
    X = pd.DataFrame({"price": [form.format(value).replace("_", " ") for value in values]})
    with pytest.warns(UserWarning, match="Column 'price' holds numbers as text, such as"):
        exact().fit(X, values)
    exact(categorical="price").fit(X, values)


@pytest.mark.parametrize("form", ["zone {}", "2020-{:02}", "A{}", "{0}-{0}9"])
def test_codes_with_digits_are_not_called_numbers(form):
    codes = np.arange(1, 13).repeat(5)
    X = pd.DataFrame({"text": [form.format(k) for k in codes], "month": pd.Categorical(codes)})
    assert exact().fit(X, codes).score(X, codes) > 0.999


def test_a_tariff_s_cells_keep_their_factor_or_say_why_not():
    cells = pd.DataFrame([(a, b) for a in "abcdef" for b in "uvw"], columns=["area", "use"])
    exposure = np.linspace(500, 3000, 18)
    claims = np.round(exposure * np.repeat([0.1, 0.3, 0.1, 0.5, 0.2, 0.1], 3))
    tuned = ps.PiERegressorCV(loss="poisson", cv=3, alphas=10, concavities=[1], random_state=0)
    with pytest.warns(UserWarning) as caught:
        ps.ByVariable(tuned).fit(cells, claims, offset=np.log(exposure))
    assert "min_frequency=5 rows leaves one level in the column 'area'" in str(caught[0].message)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ps.ByVariable(tuned, min_frequency=1).fit(cells, claims, offset=np.log(exposure))
    assert "area" in model.selected_features_


@pytest.mark.parametrize(
    ("values", "reference"),
    [
        (["b", "c", "c", "a"], "c"),
        ([None, None, "b", "b", None, "a"], "b"),
        ([True, True, False], "False"),
        (pd.Categorical(["b", "c", "c", "a"], ["unused", "b", "a", "c"]), "b"),
        (pl.Series(["b", "c", "c", "a"], dtype=pl.Enum(["b", "a", "c"])), "b"),
    ],
)
def test_the_reference_is_a_category_s_first_or_false_or_the_commonest(values, reference):
    rows = np.arange(60) % len(values)
    if isinstance(values, pl.Series):
        X = pl.DataFrame({"g": values[rows]})
    else:
        X = pd.DataFrame({"g": pd.Series(values)[rows].array})
    assert set(exact().fit(X, rows).summary().more["columns"]["reference"]) == {
        f"g={reference}",
        "",
    }
