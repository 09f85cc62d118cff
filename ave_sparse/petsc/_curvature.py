"""The serial search for negative curvature, with PETSc's products and factors."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checks.arrays import Vector
from .._linalg.krylov import Map
from .._qp.curvature import SPRING, Curvature, Subspace
from ._direct import DirectSolver, factorisation_cost, package
from ._matrices import Product, as_mat, diagonal_matrix, scale
from ._operator import DistributedOperator


class DistributedCurvature(Curvature):
    K: DistributedOperator

    def _random(self) -> Vector:
        return np.random.default_rng(self.K.start).standard_normal(self.K.n)

    def _equalities(self, space: Subspace) -> Any:
        """`space.rows`, as a Mat."""
        session, n = self.K.session, self.K.n
        squares = Product(as_mat(space.E.power(2), n, session), session)(space.unit**2)
        E = as_mat(space.E, n, session)
        scale(E, np.where(squares > 0, squares, 1.0) ** -0.5, space.unit)
        return E

    def _springs(self, space: Subspace) -> Map:
        product = Product(self._equalities(space), self.K.session)
        return lambda p: product.transposed(product(p))

    def _by_factors(self, space: Subspace, allowed: float) -> bool | None:
        K, session, own = self.K, self.K.session, self.K.session.own
        if package(session) != "mumps" or factorisation_cost(K) == np.inf:
            return None
        H = own(K.mat.duplicate(copy=True))
        scale(H, space.unit, space.unit)
        H.axpy(1.0, own(diagonal_matrix(np.where(space.unit > 0, allowed, 1.0), session.comm)))
        if session.any((count := space.E.shape[0]) > 0):
            springs = own(diagonal_matrix(np.full(count, SPRING), session.comm))
            H.axpy(1.0, own(springs.ptap(self._equalities(space))))
        solver = DirectSolver(H, True, session, inertia=True)
        try:
            return solver.negative_pivots() > 0 if solver.factorise() else None
        except MemoryError:
            return None
