"""Running a method for stored matrices on an operator whose columns have been read."""

from __future__ import annotations

from collections.abc import Iterator

from .._checks.arrays import Vector
from .._state.run import Run
from .base import Method, Step


class OnCopy(Method):
    """`method` sees `copy`, the problem with the stored matrix. The operator stays the judge."""

    def __init__(self, method: Method, copy: Run) -> None:
        self.method, self.copy = method, copy
        self.name, self.maxiter, self.patience = method.name, method.maxiter, method.patience
        self.memoryless, self.proves_only = method.memoryless, method.proves_only

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        copy, stored = self.copy, self.copy.problem.A
        for step in self.method.iterate(copy, copy.best.x):
            copy.record(*step)
            run.problem.A.products += stored.products
            stored.products, run.nblock = 0, run.nblock + copy.nblock
            copy.nblock = 0
            yield step
            if copy.solved(copy.latest):  # The operator's own test is the stricter here.
                copy.tol = 0.5 * copy.latest.merit * run.tol / run.latest.merit or copy.tol
