"""What the tuned estimators share: a grid, and the plain estimator at the chosen penalty."""

from typing import Any, ClassVar

from .._checks import check_count
from .._designs.data import Data
from .._inputs.schema import Schema
from .._models.attributes import model_attributes, penalty_attributes
from .._models.base import LinearModel, with_fit
from .._models.diagnostics import warn_about_models, why_nothing_helps
from .._models.formats import defaults_of
from .._models.plain import PlainModel
from .._models.ridge_cost import warn_if_ridge_costs
from .._path.grid import Grid, check_families
from .._warnings import warn
from .candidates import Candidates
from .routing import with_requests_of


class TunedModel(LinearModel):
    """An estimator that fits a grid of candidates on all the rows, and becomes one of them."""

    _plain: ClassVar[type[PlainModel]]
    alphas: Any
    eps: float | None
    sigmas: Any
    concavities: Any
    max_features: int | None

    def _grid(self) -> Grid:
        if self.max_features is not None:
            check_count("max_features", self.max_features, least=0)
        return Grid.checked(check_families(self.sigmas, self.concavities), self.alphas, self.eps)

    def _plain_parameters(self) -> dict[str, Any]:
        """The parameters that mean the same to the plain estimator."""
        names = defaults_of(self._plain).keys() - {"verbose", "n_jobs"}
        return {name: value for name, value in self._parameter_values().items() if name in names}

    def _settle_on(
        self, candidates: Candidates, row: int, schema: Schema, data: Data, **others: Any
    ) -> None:
        """Become the candidate in this row. `others` are further fitted attributes."""
        path = candidates.path_of(row)
        variant = path.variant
        model = candidates.models.take(row)
        penalty = path.penalties[path.rows.index(row)]
        params = candidates.columns["params"][row]

        def attributes() -> dict[str, Any]:  # Made twice, so that the two share no coef_.
            described = model_attributes(model, schema, data)
            return described | penalty_attributes(model, penalty, schema, variant.problem)

        plain = with_requests_of(self, self._plain(**self._plain_parameters() | params))
        best: Any = with_fit(plain, attributes())
        choice = {
            "best_estimator_": best,
            "best_index_": row,
            "best_params_": dict(params),
            "concavity_": float(candidates.columns["concavity"][row]),
            "init_strategy_": best.init_strategy,
            "init_value_": best.init_value,
            "guide_": best.guide,
            "_chosen_path": candidates.chosen_path(row),
        }
        self._replace_fit(attributes() | choice | others)

        name = type(self).__name__
        settings = variant.problem.settings
        warn_about_models(name, model, variant.problems, schema)
        warn_if_ridge_costs(name, self._params().ridge, model, variant.problems, penalty, schema)
        if not (settings.loss.is_smooth or candidates.has_penalised(slice(None))):
            kind = "penalised features" if candidates.n_unpenalised else "features"
            warn(f"{name} kept no {kind} at any alpha. {why_nothing_helps(settings)}")
