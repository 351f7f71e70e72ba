"""The functions that examine a fit must see its data, or say that they do not."""

import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import classification, generalised, named_regression, regression
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler, TargetEncoder

import pie_sparse as ps

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def report(*arguments, **options):
    return ps.feature_report(*arguments, n_resamples=10, random_state=0, **options)


EXAMINERS = [ps.certify, ps.deviation_table, report]
BY_ROW = {"sample_weight": 1.0 + np.arange(80) % 3, "offset": np.sin(np.arange(80))}


def with_an_identifier(seed):
    """Column 1 is noise with two rows for each level. Its plain target code predicts well."""
    X, y = regression(120)
    X = np.c_[X[:, 0], np.arange(120) // 2]
    folds = {"random_state": seed}
    if inspect.signature(TargetEncoder).parameters["shuffle"].default is not True:
        folds = {"cv": KFold(shuffle=True, random_state=seed)}
    encode = make_column_transformer(("passthrough", [0]), (TargetEncoder(**folds), [1]))
    return make_pipeline(encode, ps.PiELasso(0.3, 0.5, standardize=True)), X, y


@pytest.mark.parametrize("name", BY_ROW)
@pytest.mark.parametrize("examine", EXAMINERS)
def test_a_forgotten_argument_is_named_once_and_in_the_result(examine, name):
    X, y = regression()
    model = ps.PiERegressor(0.02, 0.3).fit(X, y, **BY_ROW)
    assert "not those" not in str(examine(model, X, y, **BY_ROW))
    with pytest.warns(UserWarning, match=f"was fitted with {name}, which") as caught:
        result = examine(model, X, y, **BY_ROW | {name: None})
    assert len(caught) == 1
    assert str(result).startswith("These data are not those of the fit")


@pytest.mark.parametrize("examine", EXAMINERS[1:])
def test_forgotten_strata_are_named(examine):
    X, y = generalised("cox")
    with pytest.raises(ValueError, match="strata"):
        examine(ps.PiECox(0.03).fit(X, y, strata=np.arange(80) % 2), X, y)


@pytest.mark.parametrize("change", ["y", "an unused column", "weights of an older format"])
def test_other_data_prove_nothing(change):
    X, y = regression()
    weights = BY_ROW["sample_weight"] if "weights" in change else None
    model = ps.PiELasso(0.05, 0.3).fit(X, y, weights)
    model._schema = replace(model._schema, had_weights=False)
    if change == "y":
        y = y[::-1]
    elif change == "an unused column":
        X[:, model.get_support().argmin()] = y
    with pytest.warns(UserWarning, match="not those of the fit.*sample_weight"):
        proof = ps.certify(model, X, y)
    assert not proof.proved
    assert "The fit" not in str(proof)


def test_the_hinge_notices_other_labels():
    X, y = classification()
    model = ps.PiESVM(0.03, loss="hinge").fit(X, y)
    ps.deviation_table(model, X[::-1], y[::-1])
    with pytest.warns(UserWarning, match="not those of the fit"):
        ps.deviation_table(model, X, y[::-1])


def test_what_fits_copies_names_the_arguments_that_they_lose():
    X, y = regression()
    model = ps.PiERegressor().fit(X, y, **BY_ROW)
    with pytest.warns(UserWarning, match="sample_weight and offset, which compare_init"):
        ps.compare_init_strategies(model, X, y, param_grid={}, cv=2)
    with pytest.warns(UserWarning, match="sample_weight and offset, which pie_param_grid"):
        ps.pie_param_grid(model, X, y)
    with pytest.warns(UserWarning, match="with sample_weight, which StabilitySelection"):
        ps.StabilitySelection(model, n_pairs=1).fit(X, y, offset=BY_ROW["offset"])
    ps.pie_param_grid(clone(model), X, y)


def test_a_target_encoder_s_columns_are_those_of_the_fit():
    pipeline, X, y = with_an_identifier(seed=0)
    columns = clone(pipeline[0]).fit_transform(X, y)
    alone = clone(pipeline[-1]).fit(columns, y)
    pipeline.fit(X, y)
    assert_allclose(ps.certify(pipeline, X, y).coef, ps.certify(alone, columns, y).coef)
    for examine, key in ((ps.deviation_table, "tau"), (report, "frequency")):
        assert_allclose(examine(pipeline, X, y)[key], examine(alone, columns, y)[key])


def test_unseeded_folds_serve_a_report_but_no_proof():
    pipeline, X, y = with_an_identifier(seed=None)
    np.random.seed(0)
    table = report(pipeline.fit(X, y), X, y)
    assert sum(table["frequency"][1:]) < 0.7
    with pytest.warns(UserWarning, match="Seed the folds"):
        assert not ps.certify(pipeline, X, y).proved


@pytest.mark.parametrize(
    "last",
    [
        ps.PiELasso(0.05),
        ps.PiELasso(0.05, feature_groups=[None] * 4),
        ps.ByVariable(ps.PiELasso(0.05)),
    ],
    ids=["columns", "groups", "variables"],
)
def test_names_pass_through_a_pipeline_that_hands_on_arrays(last):
    X, y = named_regression()
    pipeline = make_pipeline(StandardScaler(), SelectKBest(f_regression, k=4), clone(last))
    assert report(pipeline, X, y)["feature"][:2] == ["a", "d"]
    assert report(pipeline.fit(X, y), X, y)["feature"][:2] == ["a", "d"]
    names = X.columns[pipeline[1].get_support()].tolist()
    assert ps.deviation_table(pipeline, X, y)["feature"].tolist() == names


def test_a_step_that_gives_no_names_leaves_the_positions():
    X, y = named_regression()
    flip = FunctionTransformer(lambda frame: frame.to_numpy()[:, ::-1])
    table = report(make_pipeline(flip, ps.PiELasso(0.05)).fit(X, y), X, y)
    assert table["feature"][:3] == ["x5", "x8", "x11"]


def test_a_report_codes_the_variables_by_the_weighted_rows():
    X, y = regression()
    frame = pd.DataFrame({"dose": np.where(np.arange(80) % 7, X[:, 0], np.nan), "age": X[:, 3]})
    weights = X[:, 0] > -0.5
    model = ps.ByVariable(ps.PiELasso(0.02))
    unfitted = report(model, frame, y, sample_weight=weights)
    fitted = report(model.fit(frame, y, weights), frame, y, sample_weight=weights)
    assert_allclose(unfitted["effect_per_sd"], fitted["effect_per_sd"])
    assert_allclose(np.abs(fitted["effect_per_sd"]), model.effects_)


def test_a_lazy_frame_is_refused_with_the_way_out():
    X, y = named_regression()
    lazy = pytest.importorskip("polars").LazyFrame(X.to_dict("list"))
    with pytest.raises(TypeError, match=r"Pass X.collect\(\)"):
        report(ps.PiELasso(), lazy, y)
