"""An LCP in some of its variables, with the others held where they are."""

import numpy as np
from numpy.typing import NDArray

from ..._checks.arrays import Vector
from ..._operators import SparseOperator, StoredOperator, as_operator
from ..problem import LCPProblem, System
from .base import Reduction


class Restricted(Reduction):
    def __init__(self, given: LCPProblem, at: NDArray[np.intp], x: Vector) -> None:
        A = given.A
        self.at = at
        self.x = x.copy()
        assert isinstance(A, StoredOperator)
        block = A.matrix[at][:, at] if isinstance(A, SparseOperator) else A.matrix[np.ix_(at, at)]
        self.x[at] = 0
        load = (given.b - A.matvec(self.x))[at]
        lo, hi = given.full_bounds()
        super().__init__(
            given, given.like(System(as_operator(block, A.name)), load, lo[at], hi[at])
        )

    def forward(self, x: Vector) -> Vector:
        return x[self.at]

    def back(self, x: Vector) -> Vector:
        whole = self.x.copy()
        whole[self.at] = x
        return whole
