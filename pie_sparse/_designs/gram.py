"""A design that is only its Gram matrix, which is all that least squares needs."""

import numpy as np

from .._arrays import Indices, Matrix, Vector
from .columns import Scaling, describe_columns, true_variances
from .design import Design, Informative
from .moments import Moments


class GramDesign(Design):
    """Holds `gram` (X'X), `target_gram` (Y'Y), and each target's `linear`, `squares` and intercept.

    A target's `linear` is X'y, and its `squares` is y'y.
    """

    def __init__(
        self, moments: Moments, shape: tuple[int, int], dtype: np.dtype, scaling: Scaling
    ) -> None:
        self._n_rows, p = shape
        self.n_targets = moments.origin.size - p
        self.total_weight = moments.weight
        means = moments.means
        variances = moments.scatter.diagonal() / moments.weight
        fingerprints = moments.fingerprints(scaling.centred)[:p]
        columns = describe_columns(means[:p], variances[:p], fingerprints, dtype, scaling)
        self.intercepts = means[p:]
        self.squares = true_variances(means[p:], variances[p:])
        self.gram = moments.scatter[:p, :p] / moments.weight
        self.linear = moments.scatter[p:, :p] * ((self.squares > 0.0) / moments.weight)[:, None]
        self.target_gram = moments.scatter[p:, p:] / moments.weight
        if not scaling.centred:
            self.target_gram += means[p:, None] * means[p:]
            self.gram += means[:p, None] * means[:p]
            self.linear += means[p:, None] * means[:p]
            self.intercepts = np.zeros(self.n_targets)
            self.squares = self.squares + means[p:] ** 2
        if scaling.standardize:
            self.gram /= columns.scales
            self.gram /= columns.scales[:, None]
            self.linear /= columns.scales
        super().__init__(columns, scaling)
        if self.basis is not None:
            self.gram = np.ascontiguousarray(self.basis @ (self.basis @ self.gram).T)
            self.linear = np.array([self.basis @ row for row in self.linear])

    def _covariances(self, stacks: list[Indices]) -> list[Matrix]:
        return [self.gram[stack[:, :, None], stack[:, None]] for stack in stacks]

    def distinct_rows(self, informative: Informative) -> int:
        return self._n_rows

    def covariance_product(self, vector: Vector) -> Vector:
        return self.gram @ vector
