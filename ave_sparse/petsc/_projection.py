"""The projection onto active constraints whose rows are spread over the ranks."""

from __future__ import annotations

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._lcp.methods.multigrid.projected_steps import REDUNDANT, Projection
from .._linalg.supernodal import Mask
from ._bordered import BorderedOperator
from ._matrices import SUBSET, diagonal_matrix, diagonal_of, scale, set_diagonal, with_all_entries
from ._session import PREFIX

# A projection must be this exact, or conjugate gradients drift off the constraints.
EXACT = 1e-13
# Node-to-surface and mortar rows need some tens of steps, however they are dealt to ranks.
MOST_PROJECTION_STEPS = 300


class KrylovProjection(Projection):
    """It solves by conjugate gradients, with each rank's own block factorised."""

    def __init__(self, A: BorderedOperator) -> None:
        self.A, self.session, own = A, A.session, A.session.own
        self.inverse = own(diagonal_matrix(1 / A.K.weight, A.session.comm))
        self.transposed = own(A.G.mat.transpose(PETSc.Mat()))
        self.normal = own(self.inverse.ptap(self.transposed))
        #: How far each constraint gives way to a unit force, if every unknown is free.
        self.softness = diagonal_of(self.normal)
        self.free = np.ones(A.K.n, bool)
        self.weights = 1 / A.K.weight
        self.matrix = with_all_entries([self.normal], A.session)
        self.ksp = ksp = own(PETSc.KSP().create(A.session.comm))
        ksp.setOptionsPrefix(f"{PREFIX}projection_")
        ksp.setType("cg")
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setTolerances(rtol=EXACT, atol=0.0, divtol=1e30, max_it=MOST_PROJECTION_STEPS)
        ksp.setOperators(self.matrix)
        ksp.getPC().setType("asm")  # This is block Jacobi, whose blocks petsc4py 3.18 cannot reach.
        ksp.getPC().setASMOverlap(0)
        ksp.setFromOptions()
        self.blocks_chosen = False
        self.solution, self.load = map(own, self.matrix.createVecs())

    def update(self, free: Mask, active: Mask) -> None:
        if self.session.nonzeros(free != self.free):
            self.free, self.weights = free, free / self.A.K.weight
            set_diagonal(self.inverse, self.weights)
            self.inverse.ptap(self.transposed, result=self.normal)
        diagonal = diagonal_of(self.normal)
        self.unit = np.where(active & (diagonal > 0), diagonal, np.inf) ** -0.5
        self.matrix.zeroEntries()
        self.matrix.axpy(1.0, self.normal, SUBSET)
        scale(self.matrix, self.unit, self.unit)
        set_diagonal(self.matrix, 1 + REDUNDANT)
        self._choose_blocks()

    def _choose_blocks(self) -> None:
        if self.blocks_chosen or self.ksp.getPC().getType() != "asm":
            return
        self.blocks_chosen = True
        self.ksp.setUp()
        for block in self.ksp.getPC().getASMSubKSP():
            block.getPC().setType("lu")

    def gaps(self, move: Vector) -> Vector:
        return self.A.G(move)

    def forces(self, multipliers: Vector) -> Vector:
        return self.A.G.transposed(multipliers)

    def solve(self, gaps: Vector) -> Vector:
        self.load.array_w[:] = self.unit * gaps
        self.ksp.solve(self.load, self.solution)
        return self.unit * self.solution.array_r
