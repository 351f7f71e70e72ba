"""The selected features' names, and the table of a fit."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import classification, named_regression, regression
from numpy.testing import assert_allclose

import pie_sparse as ps

NAMES = list("abcdefghijkl")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_give_the_selected_features_by_name(frame):
    X, y = regression()
    model = ps.PiELasso().fit(frame(dict(zip(NAMES, X.T, strict=True))), y)
    assert model.selected_features_.tolist() == ["a", "d", "g"]
    assert model.get_support(indices=True).tolist() == [0, 3, 6]


def test_summary_loads_into_a_frame_and_prints():
    X, y = regression()
    X[:, 3] *= 50
    model = ps.PiELasso(standardize=True).fit(X, y)
    summary = model.summary(feature_names=["<a>", *NAMES[1:]])
    frame = pd.DataFrame(summary)
    assert frame.feature.tolist() == ["<a>", "d", "g", "(intercept)"]
    assert_allclose(frame.coef, [*model.coef_[[0, 3, 6]], model.intercept_])
    assert_allclose(frame.effect_per_sd[:3], (model.coef_ * X.std(axis=0))[[0, 3, 6]])
    assert "3 of 12 features" in str(summary)
    assert ">&lt;a&gt;</td>" in summary._repr_html_()
    with pytest.raises(ValueError, match="feature_names must have 12"):
        model.summary(["a"])


def test_summary_lists_deviations_and_shortens_long_tables():
    X, y = regression(200, 100)
    model = ps.PiELasso(1e-5, 1e-4, init_strategy="fixed").fit(X, y)
    assert sum(model.summary()["deviates"]) == model.deviations_.sum() > 0
    assert len(str(model.summary()).splitlines()) < 50 < len(model.summary()["feature"])


def test_a_summary_keeps_each_name_on_one_line_and_speaks_of_the_fit():
    X, y = named_regression()
    model = ps.PiELasso(0.2).fit(X.rename(columns={"a": "two\nlines"}), y)
    text = str(model.set_params(alpha=7).summary())
    assert "\ntwo lines " in text
    assert "alpha=0.2," in text


def test_a_long_summary_shows_each_class_s_largest_effects_and_folds_the_rest():
    X, y = classification(200, 60, n_classes=3)
    model = ps.PiELogisticRegression(1e-4, penalty_factor={"x0": 0}).fit(X, y)
    summary = model.summary()
    lines = str(summary).splitlines()
    frame = pd.DataFrame(summary)
    assert len(lines) < 45 < len(frame)
    assert "200 rows" in lines[1]
    assert sum("(intercept)" in line for line in lines) == 3
    assert all(f" x{j} " in str(summary) for j in np.abs(model.effects_).argmax(axis=1))
    assert_allclose(frame.odds_ratio, np.exp(frame.coef))
    assert set(frame.feature[frame.unpenalised]) == {"x0"}
    assert "deviates" in frame
    assert not re.search("deviates|exact prox|convex", str(summary))
    assert "<details>" in summary._repr_html_()


@pytest.mark.parametrize("wrap", [lambda model: model, ps.ByVariable])
def test_a_summary_says_what_the_fit_was_given(wrap):
    X, y = named_regression()
    rows = np.arange(len(y))
    outcome = pd.DataFrame({"event": rows < 33, "time": np.exp(-y / 3)})
    cox = wrap(ps.PiECox(ridge=0.3, penalty_factor={"a": 0}))
    cox.fit(X, outcome, (rows > 2) * (1 + rows % 2), strata=rows % 4, offset=X.b)
    text = " ".join(str(cox.summary()).split())
    assert f"on {len(y) - 3} rows in 4 strata, with 30 events, weights and an offset." in text
    assert "A ridge of 0.3 shrinks all the coefficients, the unpenalised ones too." in text
    assert not re.search("ridge|offset|weights", str(wrap(ps.PiELasso()).fit(X, y).summary()))
