import json
import math
import pickle
import re

import pytest
import skops.io
from numpy.testing import assert_allclose
from release import raw_table
from release.snapshot import FORMAT, HERE, data_for, fitted_models, outputs, signatures
from release.structured import answers
from scipy.interpolate import make_interp_spline
from sklearn.base import clone

PICKLES = sorted(HERE.glob("format*/*.pickle"))
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning", "ignore:.*grid's edge"
)


def test_every_released_call_still_works_and_every_public_name_is_pinned():
    pinned, current = json.loads((HERE / "signatures.json").read_text()), signatures()
    assert current.keys() == pinned.keys()
    for name, parameters in pinned.items():
        # A required parameter may gain a default.
        now = [
            bare if (bare := each.split("=")[0]) in parameters else each for each in current[name]
        ]
        positional = [parameter for parameter in parameters if parameter[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert set(parameters) <= set(now), name
        assert all("=" in new for new in set(now) - set(parameters)), name


def test_the_current_format_has_a_fixture_for_each_estimator():
    assert {path.stem for path in HERE.glob(f"format{FORMAT}/*.pickle")} == fitted_models().keys()


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_pickle_opens_whole_and_predicts_the_same(path):
    model = pickle.loads(path.read_bytes())
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    assert all(hasattr(model, name) for name in expected["attributes"])
    for method, values in outputs(path.stem, model).items():
        assert_allclose(values, expected["outputs"][method], rtol=1e-9)
    assert model.selected_features_[0] in str(model.summary())
    assert clone(model).fit(*data_for(path.stem)).get_support().any()


def test_models_name_no_private_module_and_pass_through_skops():
    for name, model in fitted_models().items():
        assert not re.search(rb"pie_sparse\._", pickle.dumps(model))
        saved = skops.io.dumps(model)
        untrusted = skops.io.get_untrusted_types(data=saved)
        assert all(re.fullmatch(r"pie_sparse\.[A-Z]\w+", kind) for kind in untrusted)
        assert outputs(name, skops.io.loads(saved, trusted=untrusted)) == outputs(name, model)


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_pickle_has_all_that_a_new_fit_has(path):
    model = pickle.loads(path.read_bytes())
    assert vars(model).keys() == vars(clone(model).fit(*data_for(path.stem))).keys()


def test_a_pickle_from_a_later_release_is_refused():
    model = pickle.loads((HERE / "format1" / "PiELasso.pickle").read_bytes())
    model._format = FORMAT + 1
    with pytest.raises(ValueError, match="by a later release"):
        pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("format*/structured.pkl")), ids=lambda path: path.parent.name
)
def test_released_models_with_groups_and_strata_answer_the_same(path):
    for name, (model, expected) in pickle.loads(path.read_bytes()).items():
        found = answers(name, model)
        for question, values in expected.items():
            if isinstance(values[0], float):
                values = pytest.approx(values, rel=1e-9)
            assert found[question] == values, (name, question)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("format*/raw_table.pkl")), ids=lambda path: path.parent.name
)
def test_a_released_model_with_factors_and_splines_predicts_the_same(path):
    model, expected = pickle.loads(path.read_bytes())
    assert model.get_support().all()
    assert_allclose(model.decision_function(raw_table.NEW), expected, rtol=1e-9)
    assert not re.search(rb"sklearn\.|scipy\.", pickle.dumps(model))
    levels = model.summary().more["columns"]
    ratios = dict(zip(levels["feature"], levels["odds_ratio"], strict=True))
    men, women = (model.decision_function(raw_table.X[:1].assign(male=m))[0] for m in (True, False))
    assert ratios["male=True"] == pytest.approx(math.exp(men - women))


def test_scipy_s_own_splines_still_survive_pickling():
    spline = make_interp_spline([0.0, 1.0, 2.0, 4.0], [1.0, 0.0, 2.0, 5.0])
    assert pickle.loads(pickle.dumps(spline))(3.0) == spline(3.0)
