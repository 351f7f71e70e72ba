"""Find the PiE estimator inside a pipeline, a selector, a search or `ByVariable`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._models.base import LinearModel
from .._models.plain import PlainModel
from .._records import record_of
from .._variables.by_variable import ByVariable, checked_frame, prepare
from .._variables.coding import Coder
from .._variables.frames import Frame


class Nested(NamedTuple):
    """A PiE estimator, and the way to it."""

    estimator: Any
    prefix: str  # What goes before its parameters' names.
    before: list[Any]  # What the data pass on their way to it: transformers, and `ByVariable`.
    predicts: bool  # Whether the whole predicts by it.

    def transform(self, X: Any) -> Any:
        """`X` as the estimator gets it from the steps before, which are fitted."""
        for step in self.before:
            if isinstance(step, ByVariable):
                X = record_of(step, Coder).code(checked_frame(step, X))
            else:
                X = step.transform(X)
        return X

    def prepare(self, X: Any, y: Any) -> "Prepared":
        """Fit copies of the steps before the estimator."""
        estimator = clone(self.estimator)
        transforms: list[Callable[[Any], Any]] = []
        for step in self.before:
            if isinstance(step, ByVariable):
                estimator, X, coder = prepare(step, X)
                transforms.append(partial(_code, coder))
            else:
                fitted = clone(step)
                X = fitted.fit_transform(X, y)
                transforms.append(fitted.transform)
        return Prepared(estimator, X, transforms)


class Prepared(NamedTuple):
    """An unfitted copy of a nested estimator, with the `X` that it would be fitted to."""

    estimator: Any
    X: Any
    transforms: list[Callable[[Any], Any]]

    def transform(self, X: Any) -> Any:
        """Other rows, as the estimator would get them."""
        for transform in self.transforms:
            X = transform(X)
        return X


def _code(coder: Coder, X: Any) -> Any:
    return coder.code(Frame(X))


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
