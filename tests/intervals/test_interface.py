"""What `confidence_intervals` takes, refuses and prints, and its plot."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from helpers import classification, curved_table, line, named_regression, regression, response
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from pie_sparse import (
    ByVariable,
    PiELasso,
    PiELassoCV,
    PiELassoIC,
    PiELogisticRegression,
    PiERegressor,
    PiESVM,
    StabilitySelection,
    confidence_intervals,
)
from pie_sparse.plot import plot_intervals

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COLUMNS = ["feature", "level", "estimate", "low", "high", "p_value", "widened"]


def lasso(**options):
    return PiELasso(0.05, 0.5, standardize=True, **options)


@pytest.mark.parametrize(
    "estimator",
    [
        PiELassoCV(alphas=20, concavities=[1], rule="1se"),
        PiELassoIC(),
        ByVariable(lasso()),
        GridSearchCV(lasso(), {"sigma": [0.5, 0.6]}, cv=2),
        make_pipeline(SelectFromModel(lasso(), threshold=1e-30), Ridge()),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_every_wrapper_gives_the_plain_estimator_s_table(estimator):
    X, y = named_regression()
    before = X.copy(), y.copy()
    frame = pd.DataFrame(confidence_intervals(clone(estimator).fit(X, y), X, y))
    if isinstance(estimator, GridSearchCV | Pipeline):
        with pytest.raises(TypeError, match="Fit a search or SelectFromModel first"):
            confidence_intervals(estimator, X, y)
    else:
        pd.testing.assert_frame_equal(frame, pd.DataFrame(confidence_intervals(estimator, X, y)))
    assert list(frame) == COLUMNS
    assert list(frame.feature) == ["a", "d", "g"]
    pd.testing.assert_frame_equal(frame, pd.DataFrame(confidence_intervals(lasso(), X, y)))
    assert X.equals(before[0])
    assert (y == before[1]).all()


def test_a_pipeline_gives_names_and_units_and_takes_prefixed_weights():
    X, y = named_regression()
    given = {"pielasso__sample_weight": np.arange(80) % 3}
    pipeline = make_pipeline(StandardScaler(), lasso()).fit(10 * X, y, **given)
    table = confidence_intervals(pipeline, 10 * X, y, features=["d"], **given)
    plain = confidence_intervals(lasso(), X, y, features=["d"], sample_weight=np.arange(80) % 3)
    assert table["low"] == pytest.approx([plain["low"][0] * X.d.std(ddof=0)])
    assert "come out of StandardScaler" in table.notes[-1]
    for key in ("standardscaler__sample_weight", "lasso__sample_weight"):
        with pytest.raises(TypeError, match=f"unexpected argument '{key}'"):
            confidence_intervals(pipeline, X, y, **{key: np.ones(80)})


def test_stability_selection_has_no_model_to_ask_about():
    selector = StabilitySelection(lasso(), n_pairs=2, expected_false=2).fit(*regression())
    with pytest.raises(TypeError, match="StabilitySelection, which keeps no model"):
        confidence_intervals(selector, *regression())


def test_forgotten_groups_get_a_warning():
    X, y, groups = *regression(), np.arange(80) // 2
    fitted = PiELassoCV(alphas=20, concavities=[1]).fit(X, y, groups=groups)
    assert "40 groups" in confidence_intervals(fitted, X, y, groups=groups).notes[-1]
    with pytest.warns(UserWarning, match="PiELassoCV was fitted with groups"):
        confidence_intervals(fitted, X, y)


def test_rates_with_whole_exposures_get_a_warning_whose_remedy_gives_the_offset_s_intervals():
    X, z = regression(600, 7, noise=0.0)
    days = np.arange(600) % 300 + 30
    counts = np.random.default_rng(0).poisson(days / 100 * np.exp(z / 5))
    poisson = PiERegressor(0.0, 1.0, loss="poisson")
    with pytest.warns(UserWarning, match="y holds rates.*pass groups=numpy.arange"):
        confidence_intervals(poisson, X, counts / days, sample_weight=days)
    rates = confidence_intervals(poisson, X, counts / days, sample_weight=days, groups=range(600))
    offset = confidence_intervals(poisson, X, counts, offset=np.log(days))
    assert_allclose(rates["high"], offset["high"], atol=1e-3)


def test_with_groups_the_scale_of_whole_weights_does_not_matter():
    X, _ = regression(150, 200)
    days, y = np.arange(150) % 300 + 30, 1.0 * (np.arange(150) < 2)
    whole, shares = (
        confidence_intervals(lasso(), X, y + X[:, 9], features=0, sample_weight=w, groups=days)
        for w in (days, days / 365.25)
    )
    assert whole["high"] == pytest.approx(shares["high"])


@pytest.mark.parametrize("alpha", [0.05, 0.0])
def test_an_earlier_search_counts_in_the_widening(alpha):
    pipeline = make_pipeline(SelectKBest(f_regression, k=5), PiELasso(alpha, 0.5))
    table = confidence_intervals(pipeline, *regression(p=40))
    assert "among 40 coefficients" in table.notes[0]
    assert "SelectKBest has seen the target" in table.notes[-1]


def test_a_group_is_named_whole_or_by_its_columns():
    X, y = named_regression()
    fitted = lasso(feature_groups={"first": ["a", "b"]}).fit(X, y)
    whole = confidence_intervals(fitted, X, y, features=["g", "first", "g"])
    assert whole["feature"] == ["g", "a", "b"]
    assert confidence_intervals(fitted, X, y, features="b")["low"] == pytest.approx(
        whole["low"][2:]
    )


def test_a_forgotten_offset_gets_a_warning_and_marks_the_table(ax):
    X, y = regression()
    fitted = PiERegressor(0.05, 0.5).fit(X, y, offset=X[:, 1])
    with pytest.warns(UserWarning, match="fitted with offset, which confidence_intervals did not"):
        table = confidence_intervals(fitted, X, y)
    assert table.title.startswith("These data are not those")
    assert plot_intervals(table, ax=ax).get_xlabel() == "estimate, with 95% confidence intervals"


def test_an_empty_model_has_an_empty_table_that_says_what_to_do():
    with pytest.warns(UserWarning, match="kept no features"):
        table = confidence_intervals(PiELasso(100.0, 1.0), *regression())
    assert pd.DataFrame(table).shape == (0, 7)
    assert "name it in features" in repr(table)
    with pytest.raises(ValueError, match="table has no rows"):
        plot_intervals(table)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"level": 95}, ValueError, "level must lie between 0 and 1"),
        ({"level": "high"}, ValueError, "level must"),
        ({"features": ["z"]}, ValueError, "features lists 'z', which the estimator does not have"),
        ({"features": [12]}, ValueError, "features lists 12"),
        ({"features": [True] * 12}, TypeError, "features must list names or positions"),
        ({"reference": {"a": 1}}, ValueError, "reference needs a ByVariable"),
        ({"weights": 1}, TypeError, "unexpected argument 'weights'"),
        ({"groups": [1, 2]}, ValueError, "groups"),
        ({"strata": np.ones(80)}, TypeError, "strata was given, but PiELasso.fit takes none"),
    ],
)
def test_bad_arguments(given, error, message):
    with pytest.raises(error, match=message):
        confidence_intervals(lasso(), *named_regression(), **given)


def test_bad_references():
    X, z = curved_table()
    fitted = ByVariable(lasso(), smooth=True).fit(X, z)
    for reference, message in (({"city": "Rome"}, "unknown"), ({"wave": 0}, "no factor")):
        with pytest.raises(ValueError, match=message):
            confidence_intervals(fitted, X, z, reference=reference)


def test_refusals():
    X, y = regression()
    for estimator, data, message in (
        (PiESVM(), classification(), "a support vector machine"),
        (PiELogisticRegression(), classification(n_classes=3), "over two classes"),
        (lasso(), (X, np.c_[y, -y]), "several targets"),
        (lasso(), (da.from_array(X), y), "Dask input"),
    ):
        with pytest.raises(ValueError, match=f"confidence_intervals cannot take {message}"):
            confidence_intervals(estimator, *data)
    X, y = regression(20, 2001)
    with pytest.raises(ValueError, match="at most 2,000 columns"):
        confidence_intervals(PiELasso(0.0, 1.0, ridge=1.0), X, y, features=0)


@pytest.fixture(scope="module")
def odds():
    X, z = curved_table()
    y = response("logistic", z)
    X = X.rename(columns={"dose": "$dose$"}).assign(flat=1.0)
    inner = PiELogisticRegression(0.01, 1.0, penalty_factor={"$dose$": 0, "flat": 0})
    return confidence_intervals(ByVariable(inner), X[["city", "$dose$", "flat"]], y, level=0.9)


def test_the_forest_plot_is_on_the_ratio_scale(odds, ax):
    assert list(odds) == [*COLUMNS, "odds_ratio", "ratio_low", "ratio_high"]
    assert plot_intervals(odds, ax=ax) is ax
    assert (ax.get_xscale(), ax.get_xlabel()) == (
        "log",
        "odds ratio, with 90% confidence intervals",
    )
    labels = [text.get_text() for text in ax.get_yticklabels()]
    assert labels[:3] == [r"\$dose\$", "flat", "city: Oslo vs Lima"]
    assert_allclose(line(ax, "chosen by the data: widened").get_xdata(), odds["odds_ratio"][2:])
    forced, widened = (np.array(each.get_segments())[:, :, 0] for each in ax.collections)
    assert_allclose(widened.T, [odds["ratio_low"][2:], odds["ratio_high"][2:]])
    assert_allclose(forced[1], ax.get_xlim())


def test_the_table_names_the_class_and_a_blank_reference_and_tells_ratios_from_1(ax):
    X, z = curved_table()
    X = pd.DataFrame({"cents": 1e5 * X.dose, "city": X.city.fillna("Lima").replace("Lima", "")})
    y = np.where(response("logistic", z), "good", "bad")
    table = confidence_intervals(ByVariable(PiELogisticRegression(0.0, 1.0)), X, y)
    assert table.notes[1].endswith("against '' for city. The odds are those of the class 'good'.")
    printed = [float(cell) for cell in repr(table).splitlines()[2].split()[-3:]]
    assert_allclose(np.log(printed), [table[name][0] for name in COLUMNS[2:5]], rtol=0.05)
    assert plot_intervals(table, ax=ax).get_yticklabels()[1].get_text() == "city: Oslo vs ''"


def test_the_plot_takes_rows_that_have_been_through_a_file(ax, tmp_path):
    table = confidence_intervals(lasso(), *named_regression())
    pd.DataFrame(table).to_csv(tmp_path / "table.csv")
    plot_intervals(pd.read_csv(tmp_path / "table.csv")[1:].assign(cost_ratio=1), ax=ax)
    assert ax.get_xscale() == "linear"
    assert [text.get_text() for text in ax.get_yticklabels()] == ["d", "g"]
    with pytest.raises(TypeError, match="table must be the result of confidence_intervals"):
        plot_intervals(lasso())
