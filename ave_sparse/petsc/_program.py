"""The serial `Program`, where each rank holds some of the unknowns and some of the constraints."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._operators import Operator
from .._qp.constraints import Constraints
from .._qp.hessian import NOISE, not_symmetric
from .._qp.multipliers import LEAST_SIZE, ROUNDS, TOUCHING
from .._qp.problem import Box, Program
from ._bordered import BorderedOperator
from ._curvature import DistributedCurvature
from ._matrices import as_mat
from ._operator import SYMMETRIC, DistributedOperator
from ._projection import KrylovProjection

# A random product adds up a row's differences, which makes them up to this many times larger.
ROW_OF_NOISE = 10


@np.errstate(all="ignore")
def symmetric(K: DistributedOperator) -> DistributedOperator:
    """K itself, or its symmetric part where the noise is more than the methods overlook."""
    if (asymmetry := K.asymmetry()) <= SYMMETRIC:
        return K
    if not asymmetry <= ROW_OF_NOISE * NOISE:
        hint = " Zero the columns of its supports too, with zeroRowsColumns."
        raise not_symmetric(hint if K.symmetric else "")
    mat = K.session.own(K.mat.transpose(PETSc.Mat()))
    mat.axpy(1.0, K.mat)
    mat.scale(0.5)
    return DistributedOperator(mat, K.name, K.session)


class DistributedProgram(Program):
    K: DistributedOperator
    curvature = DistributedCurvature

    def _conditions(self) -> Operator:
        K, G = self.K, self.rows.G
        if not K.session.any(G.shape[0] > 0):
            return K
        return BorderedOperator(K, as_mat(G, K.n, K.session))

    def _with_multipliers(self, x0: Vector, q: Vector, box: Box, rows: Constraints) -> Vector:
        """Those of the rows that x0 touches which best balance its gradient."""
        A, x, n = self.prepared.system.A, np.clip(x0, *box), self.K.n
        assert isinstance(A, BorderedOperator)
        sizes = np.append(abs(x) + LEAST_SIZE * A.ranks.largest(x), np.zeros(len(rows.g)))
        terms = A.absolute_product(sizes)[n:] + abs(rows.g)
        holding = rows.equal | (A.G(x) - rows.g <= TOUCHING * terms)
        projection, gradient = KrylovProjection(A), self.K.multiply(x) + q
        for _ in range(ROUNDS):
            projection.update((box[0] < x) & (x < box[1]), holding)
            v = projection.multipliers(gradient)
            if not A.ranks.nonzeros(pulling := (v < 0) & ~rows.equal):
                break
            holding &= ~pulling
        return np.append(x, np.where(np.isfinite(v) & ~pulling, v, 0))
