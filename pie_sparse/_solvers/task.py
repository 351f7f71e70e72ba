"""Solvers are generators: each yields a probe and is sent the gradient over all columns.

So one pass over `X` can serve several fits at once.
"""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from .._kernels.compile import Indices, Vector
from .._problem.problem import NO_INDICES, Problem
from .._problem.settings import Point

Result = TypeVar("Result")
Task = Generator[Any, Vector, Result]


@dataclass
class Solution:
    point: Point
    n_iter: int
    converged: bool
    residual: float
    loss: float = 0.0
    objective: float = 0.0
    # The coordinates that the exact prox would switch on or off.
    deviations: Indices = field(default_factory=lambda: NO_INDICES)
    # For local search: the idle coordinates that come closest to entering.
    nearest: Indices = field(default_factory=lambda: NO_INDICES)
    # The objective, the residual and the number of features after each step.
    history: list[tuple[float, float, int]] = field(default_factory=list)

    lasso: "Solution | None" = None  # The ladder's, which the fit came from.

    def after(self, earlier: "Solution") -> "Solution":
        """Count an earlier stage's iterations and failure to converge as this one's too."""
        self.n_iter = max(self.n_iter, earlier.n_iter)
        if not earlier.converged:
            self.converged, self.residual = False, max(self.residual, earlier.residual)
        return self


class _Running(Generic[Result]):
    def __init__(self, task: Task[Result]) -> None:
        self.task, self.done = task, False
        self.advance(None)

    def advance(self, gradient: Any) -> None:
        try:
            self.probe = self.task.send(gradient)
        except StopIteration as stop:
            self.done, self.result = True, stop.value


def drive(problem: Problem, tasks: Iterable[Task[Result]], width: int) -> Iterator[Result]:
    """Run up to `width` tasks side by side. Yield their results in order."""
    waiting = iter(tasks)
    queue: deque[_Running[Result]] = deque()
    live: list[_Running[Result]] = []
    while True:
        while queue and queue[0].done:
            yield queue.popleft().result
        task = next(waiting, None) if len(live) < width else None
        if task is not None:
            queue.append(_Running(task))
            if not queue[-1].done:
                live.append(queue[-1])
        elif live:
            _serve(problem, live)
            live = [running for running in live if not running.done]
        else:
            return


def _serve(problem: Problem, live: list[_Running[Result]]) -> None:
    gradients = problem.gradients([running.probe for running in live])
    for running, gradient in zip(live, gradients, strict=True):
        running.advance(gradient)


def run(problem: Problem, task: Task[Result]) -> Result:
    return next(drive(problem, [task], 1))
