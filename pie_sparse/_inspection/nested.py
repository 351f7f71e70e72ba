"""A PiE estimator as it sits in a pipeline, a selector, a search or `ByVariable`."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._models.base import LinearModel
from .._models.plain import check_plain
from .._variables.by_variable import ByVariable


class Place(NamedTuple):
    estimator: Any
    prefix: str  # Of its parameters' names.
    before: list[Any]  # What the data pass on their way to it: transformers, and `ByVariable`.
    predicts: bool  # Whether the whole predicts by it.

    def transform(self, X: Any) -> Any:
        """`X` as the estimator gets it from these steps, which are fitted."""
        for step in self.before:
            X = step._code(step._frame(X)) if isinstance(step, ByVariable) else step.transform(X)
        return X

    def prepare(self, X: Any, y: Any) -> tuple[Any, Any, Callable[[Any], Any]]:
        """Fit copies of the steps. Return the estimator as it would be fitted, the `X` that it
        would get, and the transform of other rows."""
        steps, estimator = [clone(step) for step in self.before], clone(self.estimator)
        for step in steps:
            if isinstance(step, ByVariable):
                estimator, X = step._prepare(X)
            else:
                X = step.fit_transform(X, y)
        return estimator, X, self._replace(before=steps).transform


def _places(outer: Any, fitted: bool) -> Iterator[Place]:
    if isinstance(outer, LinearModel):
        yield Place(outer, "", [], True)
    elif isinstance(outer, ByVariable):
        inner = getattr(outer, "estimator_", outer.estimator) if fitted else outer.estimator
        yield Place(inner, "estimator__", [outer], True)
    elif isinstance(outer, Pipeline):
        steps = [(name, step) for name, step in outer.steps if step not in (None, "passthrough")]
        for position, (name, step) in enumerate(steps):
            before, is_last = [step for _, step in steps[:position]], position == len(steps) - 1
            for inner, prefix, inside, predicts in _places(step, fitted):
                yield Place(inner, f"{name}__{prefix}", before + inside, predicts and is_last)
    else:
        for name in ("best_estimator_", "estimator_", "estimator") if fitted else ("estimator",):
            for place in _places(getattr(outer, name), fitted) if hasattr(outer, name) else ():
                yield place._replace(prefix=f"estimator__{place.prefix}", predicts=False)


def locate(outer: Any, fitted: bool = False) -> Place:
    """The first PiE estimator inside `outer`, or `outer` itself. If `fitted`, the fitted copy."""
    for place in _places(outer, fitted):
        return place
    raise TypeError(
        f"estimator must be a PiE estimator, or a pipeline or selector with one; got {outer!r}."
    )


def locate_plain(outer: Any) -> Place:
    """The same, for an estimator that must be a plain one."""
    place = locate(outer)
    check_plain(place.estimator)
    return place
