"""What reading the training data has shown."""

from dataclasses import dataclass
from typing import Any

from .._designs.data import Data, RowData
from .._losses import LOSSES
from .._losses.loss import Loss
from .._records import Record
from .._warnings import warn
from . import refusals
from .features import Features
from .survival import Survival
from .targets import Target


@dataclass(frozen=True, eq=False)
class Schema(Record):
    """The columns, the target and the loss of a fit, whatever its parameters have become since."""

    features: Features
    target: Target
    loss_name: str
    loss_parameters: dict[str, Any]
    had_offset: bool
    had_weights: bool  # That were not all equal. Dask's are not compared.
    n_rows: int | None  # With weight. Dask's rows are not counted.
    had_groups: bool  # For a tuner's folds.

    @property
    def loss(self) -> Loss:
        return LOSSES[self.loss_name](**self.loss_parameters)

    @property
    def n_outputs(self) -> int:
        return len(self.target.labels)

    def weighted(self, data: Data) -> Data:
        """The data with the class weights applied. Chunks get theirs as they are read."""
        if not isinstance(data, RowData):
            return data
        return data.reweighted(self.target.weighted(data.response.targets, data.weights))

    def check_offset_allowed(self, offset: Any) -> None:
        if offset is not None:
            has_many_classes = self.loss.task == "classification" and self.n_outputs > 1
            refusals.refuse({refusals.OFFSET: True, refusals.CLASSES: has_many_classes})

    def left_out(self, **given: Any) -> list[str]:
        """Which of `offset`, `sample_weight`, `strata` and `groups` the fit had, and are None."""
        strata = self.target.strata if isinstance(self.target, Survival) else None
        had = {
            "offset": self.had_offset,
            "sample_weight": self.had_weights,
            "strata": strata is not None and strata.size > 1,
            "groups": self.had_groups,
        }
        return [name for name, value in given.items() if value is None and had.get(name)]

    def warn_if_left_out(self, owner: str, **given: Any) -> None:
        """Warn if the fit had an `offset`, `sample_weight` or `strata` that is None here."""
        left_out = self.left_out(**given)
        if "offset" in left_out:
            warn(
                f"{owner} was fitted with an offset, and got none here, so it takes 0. Pass "
                "offset, or offset=0 to say that this is meant. scikit-learn's scorers drop it."
            )
        if "sample_weight" in left_out:
            warn(
                f"{owner} was fitted with sample_weight, and got none here, so all rows count "
                "alike. Pass sample_weight, or sample_weight=1 to say that this is meant. In "
                "GridSearchCV or cross_validate, enable metadata routing and call "
                "set_score_request(sample_weight=True)."
            )
        if "strata" in left_out:
            warn(
                f"{owner} was fitted with strata, and got none here, so the score compares rows of "
                "different strata, which the model does not rank. Pass strata, with one label for "
                "all rows if this is meant. In GridSearchCV or cross_validate, enable metadata "
                "routing and call set_score_request(strata=True)."
            )

    def check_describes(self, other: "Schema") -> None:
        """Refuse data whose schema has other columns or targets than this fit's."""
        if isinstance(self.target, Survival) and isinstance(other.target, Survival):
            self.target.check_stratified_alike(other.target.strata)
        ours, theirs = self.features, other.features
        are_renamed = (
            ours.frame_names is not None
            and theirs.frame_names is not None
            and list(ours.frame_names) != list(theirs.frame_names)
        )
        if are_renamed or ours.n_columns != theirs.n_columns:
            raise ValueError(
                f"X must have the {ours.n_columns} columns of the fit, in their order."
            )
        if other.n_outputs != self.n_outputs:
            raise ValueError(f"y must have each {self.target.noun} of the fit, and no other.")
