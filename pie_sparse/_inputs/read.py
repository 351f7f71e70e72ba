"""How every estimator reads its training data."""

from abc import ABCMeta, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import validate_data

from .._arrays import Indices, Matrix, Vector
from .._designs.data import Data, RowData
from .._designs.design import Response
from .._losses import LOSSES
from .._losses.loss import Loss
from .._models.formats import Migrating
from . import refusals
from .chunks import Encoder, is_dask, read_chunks
from .per_feature import check_groups
from .validation import check_features, check_names, check_offset, check_weights, default_names

# What reading the data teaches an estimator.
LEARNT = (
    "n_features_in_",
    "feature_names_in_",
    "classes_",
    "strata_",
    "_target_names",
    "_column_names",
    "_loss_name",
    "_loss_parameters",
    "_groups",
    "_group_labels",
    "_had_offset",
    "_n_rows",
)


class Reader(Migrating, metaclass=ABCMeta):
    feature_groups: Any
    _column_names: Any = None  # For the columns of an array, from whoever made it.
    _noun: ClassVar[str]  # What a row of `coef_` speaks for.

    def __sklearn_clone__(self) -> "Reader":
        fresh = super().__sklearn_clone__()
        if self._column_names is not None:
            fresh._column_names = self._column_names
        return fresh

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Store the constructor's arguments as they are."""
        self.__dict__.update({name: value for name, value in arguments.items() if name != "self"})

    @abstractmethod
    def _choose_loss(self) -> str:
        """The name of the loss that the parameters ask for."""

    @abstractmethod
    def _learn_targets(self, y: Any, weights: Vector) -> Matrix:
        """Learn what `y` is, and return it as `Response.targets`."""

    def _learn_chunks(self, y: Any, weights: Any) -> Encoder:
        """Learn what a Dask `y` is. Return how to turn a chunk of it into targets and weights."""
        raise NotImplementedError

    def _learn_strata(self, strata: Any, n_rows: int) -> Indices | None:
        if strata is not None:
            raise ValueError("strata are only for the Cox loss.")
        return None

    @abstractmethod
    def _encode(self, y: Any) -> Matrix:
        """Another `y` of the kind that was learnt."""

    @abstractmethod
    def _decode(self, targets: Matrix) -> NDArray[Any]:
        """The `y` that these rows of numbers stand for."""

    @abstractmethod
    def _labels(self) -> list[Any]:
        """The class or target that each row of `coef_` speaks for."""

    def _kinds(self, targets: Matrix) -> NDArray[Any] | None:
        """For each row, the kind of which folds and halves must get even shares, if there is
        one."""
        return None

    def _class_factors(self, targets: Matrix, weights: Vector) -> Vector | float:
        """What to multiply each row's weight by, if `weights` are those of the training rows."""
        return 1.0

    def _learn_loss(self) -> None:
        self._loss_name = self._choose_loss()
        self._loss_parameters = {
            name: getattr(self, name) for name in LOSSES[self._loss_name].parameters
        }

    def _loss(self) -> Loss:
        """The loss of the fit, whatever the parameters have become since."""
        return LOSSES[self._loss_name](**self._loss_parameters)

    @contextmanager
    def _unchanged_on_failure(self) -> Iterator[None]:
        """Keep the earlier fit whole if this one meets bad input or Ctrl-C."""
        before = vars(self).copy()
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _read(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None, strata: Any = None
    ) -> Data:
        """Check the training data, in memory or not. Class weights are not applied yet."""
        if not is_dask(X) or y is None:
            return self._read_rows(X, y, sample_weight, offset, strata)
        self._learn_loss()
        loss = self._loss()
        refusals.refuse(
            {
                refusals.DASK: True,
                refusals.HINGE: not loss.is_smooth,
                refusals.COX: not loss.separates_rows,
            }
        )
        data = read_chunks(self, X, y, sample_weight, offset)
        self._learn_rest(offset, None)
        return data

    def _read_rows(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None, strata: Any = None
    ) -> RowData:
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        refusals.refuse({refusals.RESAMPLING: True, refusals.DASK: is_dask(X)})
        self._learn_loss()
        checked = check_features(X)
        n_rows = checked.shape[0]
        weights = check_weights(sample_weight, n_rows)
        targets = self._learn_targets(y, weights)
        if type(X) is np.ndarray:
            self.n_features_in_ = X.shape[1]
            self.__dict__.pop("feature_names_in_", None)
        else:
            validate_data(self, X, skip_check_array=True)
            self.n_features_in_ = checked.shape[1]
        self._learn_rest(offset, int(np.count_nonzero(weights)))
        return RowData(
            checked,
            Response(
                targets, weights, check_offset(offset, n_rows), self._learn_strata(strata, n_rows)
            ),
        )

    def _learn_rest(self, offset: Any, n_rows: int | None) -> None:
        self._had_offset = offset is not None and not (np.isscalar(offset) and offset == 0)
        self._n_rows = n_rows
        self._groups: Indices | None = None
        self._group_labels: list[Any] = []
        if self.feature_groups is not None:
            self._groups, self._group_labels = check_groups(
                self.feature_groups, self._all_names(None).tolist()
            )
        self._check_offset_allowed(offset)

    def _check_offset_allowed(self, offset: Any) -> None:
        has_classes = len(getattr(self, "classes_", ())) > 2
        refusals.refuse({refusals.OFFSET: offset is not None, refusals.CLASSES: has_classes})

    def _weighted(self, data: Data) -> Data:
        if not isinstance(data, RowData):
            return data  # Chunks get their class weights as they are read.
        return data.reweighted(
            data.weights * self._class_factors(data.response.targets, data.weights)
        )

    def _adopt(self, reader: "Reader") -> None:
        """Take over what another estimator learnt about the features and targets."""
        self.__dict__.update(
            {name: value for name, value in vars(reader).items() if name in LEARNT}
        )

    def _check_same_columns(self, reader: "Reader") -> None:
        """Refuse data, read by `reader`, with other features or targets than those of the fit."""
        if hasattr(self, "strata_") != hasattr(reader, "strata_"):
            raise ValueError("Give strata here if, and only if, the model was fitted with them.")
        names: Any = [getattr(each, "feature_names_in_", None) for each in (self, reader)]
        named_alike = any(each is None for each in names) or list(names[0]) == list(names[1])
        if not (named_alike and reader.n_features_in_ == self.n_features_in_):
            raise ValueError(
                f"X must have the {self.n_features_in_} columns of the fit, in their order."
            )
        if len(reader._labels()) != len(self._labels()):
            raise ValueError(f"y must have each {self._noun} of the fit, and no other.")

    def _names_of(self, columns: NDArray[np.intp]) -> NDArray[np.object_]:
        if hasattr(self, "feature_names_in_"):
            return self.feature_names_in_[columns]
        return default_names(columns) if self._column_names is None else self._column_names[columns]

    def _all_names(self, feature_names: Sequence[str] | None) -> NDArray[np.object_]:
        if feature_names is None:
            return self._names_of(np.arange(self.n_features_in_))
        return check_names(feature_names, self.n_features_in_)
