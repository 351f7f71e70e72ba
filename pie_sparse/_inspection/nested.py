"""Find the PiE estimator inside a pipeline, a selector, a search or `ByVariable`."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import TargetEncoder

from .._models.base import LinearModel
from .._models.plain import PlainModel
from .._records import record_of
from .._variables.by_variable import ByVariable, prepare
from .._variables.coding import Coder
from .._variables.frames import Frame
from .._variables.new_rows import check_columns
from .pipelines import fit_transform, names_after, supervised_parts, training_output


class Nested(NamedTuple):
    """A PiE estimator, and the way to it."""

    estimator: Any
    prefix: str  # What goes before its parameters' names.
    before: list[Any]  # What the data pass on their way to it: transformers, and `ByVariable`.
    predicts: bool  # Whether the whole predicts by it.

    def transform(self, X: Any) -> Any:
        """New rows, as the estimator gets them from the steps before, which are fitted."""
        for step in self.before:
            X = _transform(step, X)
        return X

    def replay(self, X: Any, y: Any) -> tuple[Any, bool]:
        """The training rows as the estimator got them, and whether a step cross-fitted them."""
        is_cross_fitted = False
        for step in self.before:
            if isinstance(step, ByVariable):
                X = _transform(step, X)
            else:
                X, cross_fits = training_output(step, X, y)
                is_cross_fitted |= cross_fits
        return X, is_cross_fitted

    def prepare(self, X: Any, y: Any, sample_weight: Any = None) -> tuple["Nested", Any]:
        """Fit copies of the steps before the estimator.

        Return them with an unfitted copy of the estimator, and the `X` that it would be fitted to.
        """
        estimator = clone(self.estimator)
        fitted: list[Any] = []
        for step in self.before:
            if isinstance(step, ByVariable):
                estimator, X, coder = prepare(step, X, sample_weight)
                fitted.append(coder)
            else:
                fitted.append(clone(step))
                X = fit_transform(fitted[-1], X, y)
        return self._replace(estimator=estimator, before=fitted), X

    @property
    def transformers(self) -> list[Any]:
        return [step for step in self.before if not isinstance(step, ByVariable | Coder)]

    @property
    def coder(self) -> Coder | None:
        """That of the fitted `ByVariable` around the estimator, if there is one."""
        last = self.before[-1] if self.before else None
        if isinstance(last, ByVariable):
            return record_of(last, Coder)
        return last if isinstance(last, Coder) else None

    def saw_the_target(self) -> list[Any]:
        """The transformers that learn from each row's own target, as `TargetEncoder` does not."""
        parts = [part for step in self.transformers for part in supervised_parts(step)]
        return [part for part in parts if not isinstance(part, TargetEncoder)]

    def lost_names(self) -> dict[str, Any]:
        """`names_after` the fitted steps, if they hand on an array, which has none."""
        has_names = hasattr(self.estimator, "feature_names_in_")
        if coder := self.coder:
            has_names = coder.features.frame_names is not None
        return {} if has_names else names_after(self.transformers)


def _transform(step: Any, X: Any) -> Any:
    if isinstance(step, ByVariable):
        return record_of(step, Coder).code(check_columns(step, Frame(X)))
    return step.code(Frame(X)) if isinstance(step, Coder) else step.transform(X)


def _search(outer: Any, fitted: bool) -> Iterator[Nested]:
    if isinstance(outer, LinearModel):
        yield Nested(outer, "", [], True)
    elif isinstance(outer, ByVariable):
        inner = getattr(outer, "estimator_", outer.estimator) if fitted else outer.estimator
        yield Nested(inner, "estimator__", [outer], True)
    elif isinstance(outer, Pipeline):
        steps = [(name, step) for name, step in outer.steps if step not in (None, "passthrough")]
        for position, (name, step) in enumerate(steps):
            before = [earlier for _, earlier in steps[:position]]
            is_last = position == len(steps) - 1
            for inner, prefix, inside, predicts in _search(step, fitted):
                yield Nested(inner, f"{name}__{prefix}", before + inside, predicts and is_last)
    else:
        names = ("best_estimator_", "estimator_", "estimator") if fitted else ("estimator",)
        for name in filter(partial(hasattr, outer), names):
            for found in _search(getattr(outer, name), fitted):
                yield found._replace(prefix=f"estimator__{found.prefix}", predicts=False)


def locate(outer: Any, fitted: bool = False) -> Nested:
    """The first PiE estimator inside `outer`, or `outer` itself. If `fitted`, the fitted copy."""
    for found in _search(outer, fitted):
        return found
    raise TypeError(
        f"estimator must be a PiE estimator, or a pipeline or selector with one; got {outer!r}."
    )


def locate_plain(outer: Any) -> Nested:
    """`locate`, where a tuned estimator will not do."""
    found = locate(outer)
    check_plain(found.estimator)
    return found


def check_plain(estimator: Any) -> PlainModel:
    if not isinstance(estimator, PlainModel):
        raise TypeError(
            "estimator must be a plain PiE estimator, such as PiELasso or PiESVM; got "
            f"{estimator!r}."
        )
    return estimator
