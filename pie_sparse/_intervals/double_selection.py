"""Estimate each subject beside the model's firm features and its own partners."""

from functools import cached_property

import numpy as np

from .._arrays import NO_INDICES, Indices, Matrix, Vector
from .._inspection.rebuilding import Rebuilt
from .firm import firm_columns, strongest_first
from .partners import find_partners, settings_for_partners
from .refit import Estimate, Refit
from .sample import Sample
from .subjects import Subject


class DoubleSelection:
    """After Belloni, Chernozhukov and Hansen (2014), and for GLMs with Wei (2016).

    The model has the columns `forced`, and those `chosen` among `n_searched`. The columns of its
    `firm` features are among every subject's controls.
    """

    def __init__(
        self, fit: Rebuilt, sample: Sample, forced: Indices, chosen: Indices, n_searched: int
    ) -> None:
        self.sample, self.factors = sample, fit.factors
        self.features, self.settings = fit.features, fit.problems[0].settings
        # Curves among the controls keep their roughness. A factor's levels are not shrunk.
        curves = {columns[0] for columns in self.features.b_splines}
        self.roughness = [each for each in self.features.roughness if each.columns[0] in curves]
        ranked = strongest_first(sample, chosen, self.features.of_columns, fit.model.coef_.ravel())
        self.firm = forced
        if ranked:
            self.firm = firm_columns(self._refit, sample.predictor, forced, ranked, n_searched)

    def estimates(self, subject: Subject) -> list[Estimate]:
        sample, own = self.sample, subject.columns
        values = sample.values(own)
        if subject.straightening is not None:
            values = values @ subject.straightening
        positions = last = np.arange(-values.shape[1], 0)
        if subject.straightening is None and np.isin(own, self.firm).all():
            controls, refit, positions = self.firm, self._refit_of_firm, self.firm.searchsorted(own)
        else:
            controls = np.setdiff1d(self.firm, own)
            refit = self._refit(controls, sample.predictor, values)
        estimates = _estimate(subject, refit, positions, controls)
        # More controls cannot bound an interval.
        bounded = subject.contrasts[[estimate.cause is None for estimate in estimates]]
        added = self._new_partners(own, values, bounded, refit.curvature)
        if not added.size:
            return estimates
        controls = np.setdiff1d(np.union1d(self.firm, added), own)
        refit = self._refit(controls, refit.predictor, values)
        estimates = _estimate(subject, refit, last, controls)
        return [estimate._replace(n_added=added.size) for estimate in estimates]

    def _new_partners(
        self, own: Indices, values: Matrix, contrasts: Matrix, curvature: Vector
    ) -> Indices:
        """The columns of the partners that are not firm."""
        is_new = self.factors < np.inf
        is_new[self.firm] = is_new[own] = False
        if not (contrasts.size and is_new.any()):
            return NO_INDICES
        settings = settings_for_partners(self.settings, self.factors, own)
        partners = find_partners(self.sample, self.features, settings, values, contrasts, curvature)
        return np.flatnonzero(is_new & np.isin(self.features.of_columns, partners))

    @cached_property
    def _refit_of_firm(self) -> Refit:
        return self._refit(self.firm, self.sample.predictor)

    def _refit(self, controls: Indices, start: Vector, *others: Matrix) -> Refit:
        """On the columns `controls`, followed by any other values."""
        roughness = [
            (controls.searchsorted(each.columns), each.matrix)
            for each in self.roughness
            if each.columns[0] in controls
        ]
        values = np.hstack((self.sample.values(controls), *others))
        return Refit(self.sample, values, roughness, start)


def _estimate(
    subject: Subject, refit: Refit, positions: Indices, controls: Indices
) -> list[Estimate]:
    """The subject's rows, from a refit that begins with `controls`. Aliases are columns of `X`."""
    estimates = []
    for contrast in subject.contrasts:
        found = refit.estimate(positions, contrast)
        aliases = controls[found.aliases[found.aliases < controls.size]]
        estimates.append(found._replace(aliases=np.setdiff1d(aliases, subject.columns)))
    return estimates
