"""The sandwich error of one contrast, and how far its few rows let us trust it."""

import math
from typing import Any

import numpy as np

from .._arrays import Matrix, Vector
from .._losses.loss import Loss
from .sample import Sample, effective_number

# A row or a cluster is fitted exactly if its leverage is this near to 1.
EXACT = 1e-8
# That matters if it has over this share of the contrast's information.
NEGLIGIBLE = 1e-10
# The curvature of a separated row can be so low that its inverse would overflow.
TINY = 1e-150
# A sandwich that rests on fewer residuals than this is not believed to be below the model's error.
FEW_RESIDUALS = 8.0


class Sandwich:
    """For a loss at its minimum, in a basis of `columns` in which the Hessian is the identity.

    `products` are those of the columns with the Hessian over the rows.
    """

    def __init__(self, sample: Sample, loss: Loss, columns: Matrix, products: Matrix) -> None:
        self.sample, self.loss, self.columns, self.products = sample, loss, columns, products
        curvature = loss.curvature[0]
        self.inverse = 1.0 / np.where(curvature > TINY, curvature, np.inf)
        # Of one case, where a row counts for several.
        self.leverages = (products**2).sum(axis=0) * self.inverse / sample.counts
        self.residual_df = float(sample.counts @ (1.0 - self.leverages))
        # The rows' squared residuals, and what the model expects of them up to one factor.
        self.shares = sample.weights / sample.counts
        observed, expected = loss.gradient[0] ** 2 / sample.counts, curvature * self.shares
        self.dispersion = observed.sum() / (expected.sum() or math.inf)
        # The cases that show the noise: a third if it is normal, or the rare events.
        self.n_informative = effective_number(observed, sample.counts)
        self.informative_share = self.n_informative / effective_number(expected, sample.counts)

    def error(self, direction: Vector) -> tuple[float, float]:
        """HC3's standard error of a contrast, and Satterthwaite's degrees of freedom.

        The error is raised towards the model's if it rests on few residuals. The degrees of freedom
        are one less than the number of equal cases or clusters that would say as much, and at most
        the residuals'. They are 0 if one that matters is fitted exactly, which hides its noise.
        """
        sample = self.sample
        scores = self.loss.row_scores(direction @ self.columns)
        product = direction @ self.products
        shifts = product * self.inverse  # Of each row's predictor, along the contrast.
        information = shifts * product
        parts, counts, leverages = information * self.shares, sample.counts, self.leverages
        by_model = self.dispersion * parts.sum()
        n_residuals = self.informative_share * effective_number(parts, counts)
        if (members := sample.clusters) is not None:
            leverages = self._leverages_of_clusters(members, shifts, information)
            scores, parts = members @ scores, members @ parts
            counts = np.ones(scores.size)
        if parts @ (leverages > 1.0 - EXACT) > NEGLIGIBLE * parts.sum():
            return math.inf, 0.0
        variance = (scores / np.maximum(1.0 - leverages, EXACT)) ** 2 @ (1.0 / counts)
        # A few events can lie so that they leave almost no scores.
        pull = min(FEW_RESIDUALS / n_residuals, 1.0) ** 2
        variance += pull * max(by_model - variance, 0.0)
        return math.sqrt(variance), min(effective_number(parts, counts) - 1.0, self.residual_df)

    def _leverages_of_clusters(self, members: Any, shifts: Vector, information: Vector) -> Vector:
        """How much of a shift in a cluster's rows, along the contrast, the refit would follow."""
        followed, totals = members.multiply(shifts) @ self.products.T, members @ information
        return (followed**2).sum(axis=1) / np.where(totals > 0.0, totals, np.inf)
