"""One pass over a schedule, for a stored matrix or a matrix-free operator."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....._checks.arrays import Vector
from ....._kernels import term
from ....._kernels.rows import Rows
from ....._kernels.sweep import Blocks, exact_sweep
from ....._operators import MatrixFreeOperator, Operator, StoredOperator
from ....._result import Halt, Status
from ....problem import Problem
from .schedule import Schedule

Kernel = Callable[..., tuple[float, int]]


class Sweep(NamedTuple):
    x: Vector  # the point after the sweep
    before: float  # the norm of the residual before it, if that was asked for
    unsolved: int  # blocks that had no solution


class Sweeper(ABC):
    schedule: Schedule

    @abstractmethod
    def sweep(
        self, problem: Problem, x: Vector, measure: bool = False, F: Vector | None = None
    ) -> Sweep:
        """Sweep from x, which is left as it is. With `measure`, also fill F with F(x) if given."""

    @abstractmethod
    def update(self, problem: Problem, x: Vector, k: int) -> Sweep:
        """Update block k alone."""


class _SeparableSweeper(Sweeper):
    """For bounds, or a diagonal B."""

    def __init__(self, A: Operator, schedule: Schedule, couplings: Vector, kernel: Kernel) -> None:
        assert A.diagonal is not None
        self.schedule, self.kernel = schedule, kernel
        self.blocks = Blocks(schedule.pairs, A.diagonal, couplings)


class StoredSweeper(_SeparableSweeper):
    def __init__(self, A: StoredOperator, schedule: Schedule, kernel: Kernel) -> None:
        super().__init__(A, schedule, A.couplings(schedule.pairs), kernel)
        self.rows, self.phases = A.rows, schedule.phases()

    def sweep(
        self, problem: Problem, x: Vector, measure: bool = False, F: Vector | None = None
    ) -> Sweep:
        y, squares, unsolved = x.copy(), 0.0, 0
        args = (self.rows, problem.term, self.blocks, problem.b, y, *((x, F) if measure else ()))
        for phase in self.phases:
            for part, failures in problem.pool.map(self.kernel, phase, *args):
                squares += part
                unsolved += failures
        problem.A.products += 1
        return Sweep(y, math.sqrt(squares), unsolved)

    def relax(self, problem: Problem, x: Vector, omega: float, sweeps: int) -> None:
        """Over-relaxed sweeps, in place."""
        args = (self.rows, problem.term, self.blocks, problem.b, x, None, None, False, omega)
        for phase in self.phases * sweeps:
            problem.pool.map(exact_sweep, phase, *args)
        problem.A.products += sweeps

    def update(self, problem: Problem, x: Vector, k: int) -> Sweep:
        y = x.copy()
        return Sweep(y, *self.kernel(k, k + 1, self.rows, problem.term, self.blocks, problem.b, y))


class _MatrixFreeSweeper(_SeparableSweeper):
    """One product a colour if every block has a colour, and otherwise two columns a block."""

    def __init__(self, A: MatrixFreeOperator, schedule: Schedule, kernel: Kernel) -> None:
        self.A, self.pairs = A, schedule.explicit_pairs()
        super().__init__(A, schedule, A.couplings(self.pairs), kernel)

    def sweep(
        self, problem: Problem, x: Vector, measure: bool = False, F: Vector | None = None
    ) -> Sweep:
        y, product, squares, unsolved = x.copy(), self.A.matvec(x), 0.0, 0
        rows, args = Rows.of_product(product), (problem.term, self.blocks, problem.b, y)
        if measure:
            F = np.empty(len(x)) if F is None else F
            squares = problem.total(term.evaluate, rows, problem.term, problem.b, x, F)
        if self.schedule.uncoloured == self.schedule.count:
            for start, stop in self.schedule.colours:
                if start:
                    rows = Rows.of_product(self.A.multiply(y))
                unsolved += self.kernel(start, stop, rows, *args)[1]
        else:
            for k, pair in enumerate(self.pairs):
                before = [(j, y[j]) for j in pair.tolist() if j >= 0]
                unsolved += self.kernel(k, k + 1, rows, *args)[1]
                for j, old in before:
                    if y[j] != old:
                        where, values = self.A.column(j)
                        np.add.at(product, where, values * (y[j] - old))
        return Sweep(y, math.sqrt(squares), unsolved)

    def update(self, problem: Problem, x: Vector, k: int) -> Sweep:
        y, rows = x.copy(), self.A.rows_at(x)
        return Sweep(y, *self.kernel(k, k + 1, rows, problem.term, self.blocks, problem.b, y))


def make_sweeper(A: Operator, schedule: Schedule, kernel: Kernel = exact_sweep) -> Sweeper:
    if isinstance(A, StoredOperator):
        return StoredSweeper(A, schedule, kernel)
    assert isinstance(A, MatrixFreeOperator)
    return _MatrixFreeSweeper(A, schedule, kernel)


def moved_on(x: Vector, sweep: Sweep) -> Vector:
    if sweep.unsolved and np.allclose(x, sweep.x, rtol=1e-14, atol=0):
        raise Halt(Status.BREAKDOWN, "A 2 x 2 block is singular or has no solution.")
    return sweep.x
