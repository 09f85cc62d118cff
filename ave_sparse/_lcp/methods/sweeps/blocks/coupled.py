"""Sweeps for an AVE whose B is a stored matrix, and not only a diagonal."""

import numpy as np

from ....._checks.arrays import Vector
from ....._kernels.coupled_sweep import sweep
from ....._operators import StoredOperator
from ....._operators.base import Pairs
from ....problem import Problem
from .schedule import Schedule
from .sweeps import Sweep


def _blocks_of(M: StoredOperator, pairs: Pairs) -> Vector:
    """Gather the four entries of M in each block."""
    couplings, diagonal = M.couplings(pairs), M.diagonal[pairs]
    return np.column_stack([diagonal[:, 0], couplings[:, 0], diagonal[:, 1], couplings[:, 1]])


class CoupledSweeper:
    """It runs on one thread, since a pairing's colours know only of A."""

    def __init__(self, A: StoredOperator, B: StoredOperator, schedule: Schedule) -> None:
        self.schedule = schedule
        self.rows = A.rows, B.rows
        pairs = schedule.explicit_pairs()
        self.tables = pairs, _blocks_of(A, pairs), _blocks_of(B, pairs)

    def over(self, blocks: slice, b: Vector, x: Vector) -> int:
        """Update these blocks of x in place, and return how many had no solution."""
        pairs, in_A, in_B = self.tables
        return sweep(pairs[blocks], in_A[blocks], in_B[blocks], *self.rows, b, x, abs(x))

    def sweep(
        self, problem: Problem, x: Vector, measure: bool = False, F: Vector | None = None
    ) -> Sweep:
        y = x.copy()
        size = 0.0
        if measure:
            residual, size = problem.evaluate(x)
            if F is not None:
                F[:] = residual
        problem.A.products += 1
        return Sweep(y, size, self.over(slice(None), problem.b, y))

    def update(self, problem: Problem, x: Vector, k: int) -> None:
        self.over(slice(k, k + 1), problem.b, x)
