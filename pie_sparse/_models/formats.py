"""The format of pickled models, and the migration of older ones.

A migration takes an estimator's attributes in one format to those of the next. It writes records as
the dicts that they are in that format, so that it stays right when their classes change.
"""

import functools
import inspect
from typing import Any, cast

import numpy as np
from sklearn.base import BaseEstimator

from .._records import TAG, from_builtins, to_builtins

# Stored in each fitted model as `_format`.
FORMAT = 3
# The attributes that one fit can have and the next lack.
OPTIONAL = ("feature_names_in_", "selected_groups_", "strata_", "delta_", "_history")

State = dict[str, Any]


@functools.cache
def defaults_of(kind: Any) -> State:
    """The default of each of an estimator's parameters that has one."""
    parameters = inspect.signature(kind).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


class Migrating(BaseEstimator):
    """An estimator whose pickles open in every later release."""

    def _replace_fit(self, attributes: State) -> None:
        """Set all the fitted attributes at once, so that a failed fit leaves the last one whole."""
        for name in OPTIONAL:
            self.__dict__.pop(name, None)
        self.__dict__.update(attributes, _format=FORMAT)

    def __getstate__(self) -> State:
        return {name: to_builtins(value) for name, value in super().__getstate__().items()}

    def __setstate__(self, state: State) -> None:
        saved = state.get("_format", FORMAT)
        if saved > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {saved}, by a later release of "
                f"pie-sparse than this one, which reads up to format {FORMAT}. Upgrade it."
            )
        # A new parameter's default leaves earlier behaviour alone.
        state = defaults_of(cast(Any, type(self))) | state
        for older in range(saved, FORMAT):
            MIGRATIONS[older](state)
            state["_format"] = older + 1
        super().__setstate__({name: from_builtins(value) for name, value in state.items()})


def _from_format_1(state: State) -> None:
    """Format 1 had no groups, offsets, relative penalties or false discovery rates."""
    state.update(_groups=None, _group_labels=[])
    if "coef_" not in state:  # StabilitySelection.
        return
    best = state.get("best_estimator_")
    strategy = state["init_strategy"] if best is None else best.init_strategy
    state.update(
        _loss_name=state.get("loss", "logistic" if "classes_" in state else "squared_error"),
        _loss_parameters={},
        _had_offset=False,
        _n_rows=None,
        _concavity=state.get("concavity_"),
        _unpenalised=np.empty(0, np.intp),
        _was_adaptive=strategy == "adaptive",
    )
    if best is None:
        state.update(alpha_=state["alpha"], sigma_=state["sigma"])
        return
    results = state.get("cv_results_") or state["ic_results_"]
    row = state["best_index_"]
    state.update(
        _chain=None,
        best_params_=results["params"][row],
        init_strategy_=strategy,
        init_value_=best.init_value,
        guide_=None,
    )
    if "cv_results_" in state:
        results["fdr"] = np.full(len(results["params"]), np.nan)
        state.update(
            best_score_=float(results["mean_test_score"][row]),
            fdr_=np.nan,
            _repeats=1.0,
            _budget=state["max_features"],
            _n_free=0,
            _score_name=score_name(state["scoring"]),
            _chained_by="concavity" if state["sigmas"] is None else "param_sigma",
        )


def score_name(scoring: Any) -> str:
    """What summaries and plots call the score."""
    if scoring is None:
        return "minus the held-out loss"
    return scoring if isinstance(scoring, str) else "the given scoring"


def _from_format_2(state: State) -> None:
    """Format 2 kept as loose attributes what is now in records."""
    coded_names = state.pop("_column_names", None)
    features = {
        TAG: "Features",
        "n_columns": state["n_features_in_"],
        "names": state.get("feature_names_in_", coded_names),
        "contrasts": None,
        "groups": state.pop("_groups", None),
        "group_labels": state.pop("_group_labels", []),
    }
    if coded_names is not None and "feature_names_in_" not in state:
        # The `ByVariable` around this estimator fills them in.
        features["contrasts"] = {TAG: "Contrasts", "factors": [], "gaps": {}, "splines": []}
    if "frequencies_" in state:
        votes = _gather(state, "Votes", threshold="_cut_off")
        state["_votes"] = votes | {"features": features, "unpenalised": np.empty(0, np.intp)}
    elif "_codings" in state:
        codings = [_coding_from_format_2(coding) for coding in state.pop("_codings")]
        coder = _gather(state, "Coder", names="_names")
        state["_coder"] = coder | {"features": features, "codings": codings, "total_weight": np.nan}
    else:
        _linear_model_from_format_2(state, features)


def _coding_from_format_2(coding: State) -> State:
    """Format 2 kept scikit-learn's transformers. Their methods may be gone, so none is called."""
    if coding["kind"] != "factor":
        spline = coding["spline"]
        return {
            TAG: "Numeric",
            "median": coding["median"],
            "extremes": coding["range"],
            "degree": 1 if spline is None else 3,
            "padded_knots": None if spline is None else _padded(vars(spline)["knots"].ravel()),
            "has_indicator": coding["has_indicator"],
            "histogram": np.full(1, np.nan),
            "knot_weights": np.empty(0),
            "gap_weight": np.nan,
        }
    levels = coding["levels"]
    pool = np.flatnonzero([level == coding["pool"] for level in levels])
    # It kept no counts and no order, so the reference is the first level that is no gap or pool.
    is_special = [level in ("(missing)", "(rare)") for level in levels]
    return {
        TAG: "Factor",
        "levels": levels,
        "pool": pool,
        "pooled_share": 0.5 if "(rare)" in levels else 0.0,
        "reference": int(np.argmin(is_special)),
        "is_text": None,
        "categories": [],
        "weights": np.full(len(levels), np.nan),
        "rare_weight": np.nan,
        "gap_weight": np.nan,
    }


def _padded(knots: Any) -> Any:
    """Format 2's cubic splines had three more knots at each end, as far apart as the last two."""
    steps = np.arange(1, 4)
    below = knots[0] - (knots[1] - knots[0]) * steps[::-1]
    return np.r_[below, knots, knots[-1] + (knots[-1] - knots[-2]) * steps]


def _linear_model_from_format_2(state: State, features: State) -> None:
    if "classes_" in state:
        target = {
            TAG: "Classes",
            "classes": state["classes_"],
            "class_weight": state["class_weight"],
        }
    elif state["_loss_name"] == "cox":
        target = {TAG: "Survival", "strata": state.get("strata_"), "n_events": None}
    else:
        target = _gather(state, "Numbers", names="_target_names")
    unknown = {"had_weights": False, "had_groups": False}
    state["_schema"] = (
        {"features": features, "target": target}
        | unknown
        | _gather(
            state,
            "Schema",
            loss_name="_loss_name",
            loss_parameters="_loss_parameters",
            had_offset="_had_offset",
            n_rows="_n_rows",
        )
    )
    best = state.get("best_estimator_")
    ridge = state["ridge"] if best is None else best.ridge
    state["_facts"] = {"ridge": ridge, "dummies": []} | _gather(
        state,
        "FitFacts",
        spreads="_spreads",
        concavity="_concavity",
        unpenalised="_unpenalised",
        is_adaptive="_was_adaptive",
    )
    if path := state.pop("_chain", None):
        names = ("outputs", "columns", "positions", "coef", "effects")
        entries = dict(zip(names, path["entries"], strict=True))
        others = {name: path[name] for name in ("thresholds", "concavities", "chosen")}
        state["_chosen_path"] = {TAG: "ChosenPath", **entries, **others}
    elif "best_estimator_" in state:
        state["_chosen_path"] = None
    if "cv_results_" in state:
        state["_tuning"] = {"mean_weight": None} | _gather(
            state,
            "Tuning",
            repeats="_repeats",
            max_features="_budget",
            n_unpenalised="_n_free",
            by_rule="_by_rule",
            by_size="_by_size",
            score_name="_score_name",
            path_key="_chained_by",
        )


def _gather(state: State, kind: str, **attributes: str) -> State:
    """Move attributes out of the state, into the fields of a record of this kind."""
    return {TAG: kind} | {field: state.pop(name) for field, name in attributes.items()}


MIGRATIONS = {1: _from_format_1, 2: _from_format_2}
