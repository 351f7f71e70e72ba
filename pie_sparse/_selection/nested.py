"""A plain estimator as it sits in a pipeline or a selector."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._estimators.base import LinearModel
from .._estimators.plain import check_plain


class Place(NamedTuple):
    estimator: Any
    prefix: str  # Of its parameters' names.
    before: list[Any]  # The transformers that the data pass on their way to it.
    predicts: bool  # Whether the whole predicts by it.

    def features(self, X: Any, y: Any) -> Any:
        """`X` as the estimator would get it, if the whole were fitted on these rows."""
        for step in self.before:
            X = clone(step).fit_transform(X, y)
        return X


def _places(outer: Any, fitted: bool) -> Iterator[Place]:
    if isinstance(outer, LinearModel):
        yield Place(outer, "", [], True)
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
    """The same, with an unfitted copy of an estimator that must be a plain one."""
    place = locate(outer)
    return place._replace(estimator=check_plain(place.estimator))
