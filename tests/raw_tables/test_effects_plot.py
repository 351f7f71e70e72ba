"""`plot_effects` draws what `terms()` says, on one scale, over the training rows."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, curved_table, line, only_convergence_warnings, response
from numpy.testing import assert_allclose

import pie_sparse as ps

pytestmark = only_convergence_warnings
X, Z = curved_table()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def panels(model, **options):
    return {ax.get_title(): ax for ax in ps.plot.plot_effects(model, **options)}


@pytest.mark.parametrize("smooth", [False, True])
def test_a_factor_s_dots_differ_as_the_predictions_of_its_levels_in_their_order(smooth):
    model = ps.ByVariable(ps.PiELasso(0.01, 0.3), smooth=smooth).fit(X, Z)
    ax = panels(model)["city"]
    levels = [label.get_text() for label in ax.get_xticklabels()]
    assert levels == ["Lima", "Oslo", "Pune", "(missing)"]
    predictions = model.predict(X.iloc[[0] * 4].assign(city=[*levels[:3], None]))
    assert_allclose(ax.lines[0].get_ydata(), predictions - predictions[0], atol=1e-12)
    heights = np.array([bar.get_height() for bar in ax.patches])
    counts = X.city.fillna("(missing)").value_counts()[levels]
    assert_allclose(heights / heights.sum(), counts / len(X))


@pytest.mark.parametrize("ratio", [False, True])
def test_curves_are_the_terms_and_all_panels_share_limits_that_hold_them(ratio):
    model = ps.ByVariable(ps.PiELogisticRegression(0.02, 0.3), smooth=True)
    axes = panels(model.fit(X, response("logistic", Z)), ratio=ratio)
    assert list(axes) == model.summary()["variable"]
    ((low, high),) = {ax.get_ylim() for ax in axes.values()}
    assert {ax.get_yscale() for ax in axes.values()} == {"log" if ratio else "linear"}
    terms = pd.DataFrame(model.terms())[1:]
    terms["drawn"] = terms.odds_ratio if ratio else terms.value
    assert terms.drawn.between(low, high).all()
    income = terms[terms.variable == "income"]
    places, values = axes["income"].lines[0].get_data()
    assert_allclose(values[np.isin(places, income.level[:-1].tolist())], income.drawn[:-1])
    assert_allclose(line(axes["income"], "if missing").get_ydata(), income.drawn.iloc[-1])
    counts, _ = np.histogram(X.income.dropna(), len(axes["income"].patches))
    assert [bar.get_height() > 0 for bar in axes["income"].patches] == (counts > 0).tolist()


def test_a_ratio_needs_a_loss_that_has_one():
    with pytest.raises(ValueError, match="ratio=True needs .* loss='squared_error' has none"):
        panels(ps.ByVariable(ps.PiELasso(0.01)).fit(X, Z), ratio=True)


def test_a_class_is_picked_by_its_position():
    model = ps.ByVariable(ps.PiELogisticRegression(0.02, 0.3)).fit(X, response("multinomial", Z))
    assert panels(model, target=2)["city"].figure.get_suptitle() == "class top"
    with pytest.raises(ValueError, match="target must be a position, from 0 to 2; got 'top'"):
        panels(model, target="top")


def test_of_many_levels_it_shows_those_that_matter_and_says_so():
    codes = np.arange(40).repeat(10)
    model = ps.ByVariable(ps.PiELasso(1e-4), smooth=True, categorical=["v"])
    ax = panels(model.fit(pd.DataFrame({"v": codes}), (codes >= 10) * (-1.0) ** codes))["v"]
    assert [label.get_text() for label in ax.get_xticklabels()] == list(map(str, range(10, 40)))
    assert ax.get_xlabel() == "the 30 of 40 levels that matter most"


def test_a_model_of_format_2_is_drawn_without_bars():
    model, _ = pickle.loads((ROOT / "tests/release/format2/raw_table.pkl").read_bytes())
    axes = panels(model, ratio=True)
    assert set(axes) == set(model.selected_features_)
    assert all(np.isfinite(ax.lines[0].get_ydata()).all() for ax in axes.values())
    assert not any(ax.patches for ax in axes.values())
