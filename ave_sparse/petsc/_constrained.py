"""The serial steps for constraints, with PETSc's Krylov solvers and a hierarchy from GAMG.

The aggregates are those of K alone, so none spans two bodies. Every coarse level has a spring for
each active constraint, so that it moves bodies in contact together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._lcp.methods.multigrid.projected_steps import SPRING, ProjectedSteps, Projection
from .._lcp.run import Run
from .._linalg.krylov import Enough, Map
from .._linalg.supernodal import Mask
from ._bordered import BorderedOperator
from ._cycle import (
    CYCLE_PRODUCTS,
    FLOATING,
    MOST_DIRECT,
    Galerkin,
    Links,
    Truncated,
    cycling_solver,
    is_definite,
)
from ._gamg import gamg_links
from ._matrices import SUBSET, diagonal_matrix, diagonal_of, scale, set_diagonal, with_all_entries
from ._projection import KrylovProjection
from ._session import PREFIX

Reason = PETSc.KSP.ConvergedReason


class SprungLevels:
    """K with some unknowns cut out, and below it P'(K + C'S C) P for springs S."""

    def __init__(self, A: BorderedOperator, modes: Vector | None, cut: Mask) -> None:
        self.A, self.session, self.cut, own = A, A.session, cut, A.session.own
        self.truncated = Truncated(A.K)
        self.truncated.set(A.K.diagonal, cut)
        links = gamg_links(A.K, self.truncated.mat, True, modes)
        # GAMG leaves out a body that has become one aggregate, so its last levels are no use.
        self.links: Links = links[: 1 + sum(2 * M.getSize()[0] > MOST_DIRECT for _, M in links)]
        self.galerkin = Galerkin(A.K, self.truncated.mat, self.links)
        self.springs = own(diagonal_matrix(np.ones(A.n - A.K.n), A.session.comm))
        self.stiffness = np.zeros(A.n - A.K.n)
        #: For each coarse level: the constraints, their springs' matrix, and that with K's.
        self.rows: list[Any] = []
        self.added: list[Any] = []
        self.matrices = [self.truncated.mat]
        self._restrict_rows()
        for rows, (_, plain) in zip(self.rows, self.links, strict=True):
            self.added.append(own(self.springs.ptap(rows)))
            self.matrices.append(with_all_entries([self.added[-1], plain], A.session))
        self._load([plain for _, plain in self.links])

    def _restrict_rows(self) -> None:
        rows = top = self.A.G.mat.duplicate(copy=True)
        scale(top, 1.0, ~self.cut)
        for k, (P, _) in enumerate(self.links):
            product = rows.matMult(P)
            if k == len(self.rows):
                self.rows.append(self.session.own(product))
            else:
                product.copy(self.rows[k], PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
                product.destroy()
            rows = self.rows[k]
        top.destroy()

    def _load(self, plain: list[Any]) -> None:
        """Begin again, from these coarse matrices of K and no springs."""
        self.stiffness = np.zeros_like(self.stiffness)
        for matrix, values in zip(self.matrices[1:], plain, strict=True):
            matrix.zeroEntries()
            matrix.axpy(1.0, values, SUBSET)
            # A floating body leaves a level singular, and its factors or its sweeps would fail.
            set_diagonal(matrix, (1 + FLOATING) * diagonal_of(matrix))
            self.galerkin.fill(matrix)

    def update(self, cut: Mask, stiffness: Vector) -> None:
        if self.session.nonzeros(cut != self.cut):
            self.cut = cut
            self.truncated.set(self.A.K.diagonal, cut)
            self.galerkin.refresh()
            self._restrict_rows()
            self._load(self.galerkin.matrices[1:])
        if not self.session.nonzeros(change := stiffness - self.stiffness):
            return
        self.stiffness = stiffness
        set_diagonal(self.springs, change)
        for rows, added, matrix in zip(self.rows, self.added, self.matrices[1:], strict=True):
            matrix.axpy(1.0, self.springs.ptap(rows, result=added), SUBSET)


class _Shell:
    """A function of local arrays, as PETSc's matrix or preconditioner."""

    def __init__(self, function: Map) -> None:
        self.function = function

    def mult(self, _: Any, x: Any, y: Any) -> None:
        y.array_w[:] = self.function(x.array_r)

    apply = mult


def _stopping(enough: Enough) -> Callable[[Any, int, float], int]:
    first: list[float] = []

    def test(_: Any, steps: int, size: float) -> int:
        first[:] = first or [size]
        if not size < np.inf:
            return int(Reason.DIVERGED_NANORINF)
        done = not size or enough(steps, size / first[0])
        return int(Reason.CONVERGED_RTOL if done else Reason.ITERATING)

    return test


class DistributedSteps(ProjectedSteps):
    def __init__(self, A: BorderedOperator, modes: Vector | None) -> None:
        n = A.K.n
        self.A, self.modes = A, None if modes is None else modes[:n]
        self.unknowns, self.rows, self.factors = np.arange(n), np.arange(n, A.n), np.ones(1)
        self.pinned = A.pinned & (np.arange(A.n) < n)
        self.projection = KrylovProjection(A)
        self.levels: SprungLevels | None = None
        self.curved_down = False

    def _linearise(self, run: Run, free: Mask) -> Projection:
        free, active = np.split(free, [self.A.K.n])
        if self.levels is None:
            lo, hi = (np.broadcast_to(v, self.A.n) for v in (run.problem.lo, run.problem.hi))
            self.levels = SprungLevels(self.A, self.modes, (self.pinned | (lo == hi))[: len(free)])
            self._make_solvers(self.levels)
        softness = self.projection.softness
        self.levels.update(~free, SPRING * active / np.where(softness > 0, softness, np.inf))
        self.projection.update(free, active)
        return self.projection

    def _make_solvers(self, levels: SprungLevels) -> None:
        """The Krylov solver sees K with a unit diagonal, so that its norm is free of units."""
        K, projection, session = self.A.K, self.projection, self.A.session
        self.unit = unit = K.weight**-0.5
        self.solution, self.load, *work = (session.own(K.mat.createVecLeft()) for _ in range(4))
        cycle = cycling_solver(levels.matrices, levels.links, session).getPC()
        cycle.setFromOptions()

        def precondition(r: Vector) -> Vector:
            work[0].array_w[:] = r / unit
            cycle.apply(*work)
            return projection.allowed(projection.free * work[1].array_r) / unit

        def multiply(p: Vector) -> Vector:
            return unit * projection.unbalanced(K.multiply(unit * p))

        shell = PETSc.Mat().createPython(K.mat.getSizes(), _Shell(multiply), session.comm)
        session.own(shell).setUp()
        self.ksp = ksp = session.own(PETSc.KSP().create(session.comm))
        ksp.setOptionsPrefix(f"{PREFIX}constrained_")
        ksp.setType("cg")
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setOperators(shell)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(_Shell(precondition))
        ksp.setFromOptions()

    def _product(self, run: Run, move: Vector) -> Vector:
        self.A.products += 1
        return self.A.K.multiply(move)

    def _minimise(self, run: Run, forces: Vector, enough: Enough) -> Vector:
        self.load.array_w[:] = self.unit * forces
        self.ksp.setConvergenceTest(_stopping(enough))
        self.ksp.solve(self.load, self.solution)
        self.A.products += CYCLE_PRODUCTS * self.ksp.getIterationNumber()
        self.curved_down = self.ksp.getConvergedReason() < 0
        return np.nan_to_num(self.unit * self.solution.array_r, posinf=0.0, neginf=0.0)

    def is_definite(self) -> bool:
        if self.levels is None or self.curved_down:
            return False
        return is_definite(self.levels.matrices, self.A.session)
