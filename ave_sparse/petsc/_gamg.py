"""A hierarchy from GAMG, with corrections by PETSc's KSP."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._lcp.methods.multigrid.iteration import Coarser, States
from .._lcp.methods.multigrid.projected_steps import MOST_CYCLES
from .._lcp.methods.multigrid.restriction import Link, coarser
from .._lcp.problem import Problem
from ._bcd import Relaxation
from ._cycle import CYCLE_PRODUCTS, Galerkin, Links, Truncated, cycling_solver, is_definite
from ._matrices import Product
from ._operator import DistributedOperator
from ._session import PREFIX

Reason = PETSc.KSP.ConvergedReason
CURVED_DOWN = (Reason.DIVERGED_INDEFINITE_MAT, Reason.DIVERGED_INDEFINITE_PC)


class Corrector:
    """PETSc's solver for `matrix`, whose values change, on fixed interpolations."""

    def __init__(self, A: DistributedOperator, matrix: Any, links: Links, symmetric: bool) -> None:
        self.A, self.links, self.symmetric = A, links, symmetric
        self.session, self.galerkin = A.session, Galerkin(A, matrix, links)
        self.ksp: Any = None

    def refresh(self) -> None:
        self.galerkin.refresh()
        if self.ksp is None:
            self._make_ksp()

    def is_definite(self) -> bool:
        if self.ksp is None or self.ksp.getConvergedReason() in CURVED_DOWN:
            return False
        return is_definite(self.galerkin.matrices, self.session)

    def _make_ksp(self) -> None:
        self.ksp = ksp = cycling_solver(self.galerkin.matrices, self.links, self.session)
        ksp.setType("cg" if self.symmetric else "gcr")
        if self.symmetric:  # This norm of the residual measures the error in the energy.
            ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        ksp.setTolerances(rtol=0.0, atol=0.0, divtol=1e10, max_it=MOST_CYCLES)
        ksp.setFromOptions()
        self.adapts = not ksp.getTolerances()[0]  # Unless the options database set a tolerance.
        self.vectors = [self.session.own(vec) for vec in self.A.mat.createVecs()]

    def solve(self, r: Vector, reduction: float) -> Vector:
        if self.adapts:
            self.ksp.setTolerances(rtol=min(reduction, 0.5))
        solution, rhs = self.vectors
        rhs.array_w[:] = r
        self.ksp.solve(rhs, solution)
        self.A.products += CYCLE_PRODUCTS * self.ksp.getIterationNumber()
        return solution.array_r

    def cycle(self, r: Vector) -> Vector:
        solution, rhs = self.vectors
        rhs.array_w[:] = r
        self.ksp.getPC().apply(rhs, solution)
        return solution.array_r


class DistributedGrid:
    poorly_started = False

    def __init__(
        self,
        A: DistributedOperator,
        diagonal: Vector,
        links: Links,
        symmetric: bool,
        unit: Vector | None = None,
    ) -> None:
        self.A, self.diagonal, self.links, self.symmetric = A, diagonal, links, symmetric
        self.size, self.session, self.unit = A.mat.getSize()[0], A.session, unit
        self.relaxation = Relaxation(A, "consecutive", symmetric)
        self.states = np.zeros(A.n, np.int8)
        self.corrector: Corrector | None = None

    def relax(self, problem: Problem, x: Vector, F: Vector, r: Vector) -> bool:
        return False

    def smooth(self, problem: Problem, x: Vector) -> None:
        x[:] = self.relaxation.step(problem, x, problem.evaluate(x)[0], sweeps=3)[0]

    @cached_property
    def truncated(self) -> Truncated:
        return Truncated(self.A)

    def linearise(self, problem: Problem, states: States) -> int:
        changes = int(self.session.sum(int(np.count_nonzero(states != self.states))))
        if self.corrector and not changes:
            return 0
        self.states, flagged = states, states.view(bool)
        self.cut = self.A.pinned | (flagged & problem.boxed)
        slopes = 0.0 if problem.boxed else np.where(flagged, problem.lo, problem.hi)
        self.truncated.set(self.A.diagonal + slopes, self.cut)
        self.corrector = self.corrector or Corrector(
            self.A, self.truncated.mat, self.links, self.symmetric
        )
        self.corrector.refresh()
        return changes

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        assert self.corrector is not None
        d = self.corrector.solve(np.where(self.cut, 0.0, r), reduction)
        return np.where(self.cut | ~np.isfinite(d), 0.0, d)

    @cached_property
    def _below(self) -> tuple[DistributedGrid, Link] | None:
        P, matrix = self.links[0]
        A, product = DistributedOperator(matrix, "A", self.session), Product(P, self.session)
        if self.session.any(bool((A.diagonal <= 0).any())):
            return None
        link = Link(A, product.transposed, product).with_units(self.unit, self.A.n)
        if link is None or link.units is None:
            return None
        return DistributedGrid(A, A.diagonal, self.links[1:], self.symmetric, link.units[1]), link

    def coarsen(self, problem: Problem) -> Coarser | None:
        if not self.links or self._below is None:
            return None
        return coarser(problem, *self._below, self.diagonal, self.A.pinned)


def _near_nullspace(A: DistributedOperator, modes: Vector | None) -> Any:
    if modes is None:
        return A.mat.getNearNullSpace()
    vectors = [A.session.own(A.mat.createVecLeft()) for _ in modes.T]
    for k, (vec, mode) in enumerate(zip(vectors, modes.T, strict=True)):
        vec.array_w[:] = mode
        for earlier in vectors[:k]:
            vec.axpy(-vec.dot(earlier), earlier)
        vec.normalize()
    return A.session.own(PETSc.NullSpace().create(vectors=vectors, comm=A.session.comm))


def gamg_links(
    A: DistributedOperator, K: Any, symmetric: bool, modes: Vector | None = None
) -> Links:
    """For the matrix K, which is laid out like A."""
    if not A.ranks.any(not A.pinned.all()):
        return []
    if (space := _near_nullspace(A, modes)).handle:
        K.setNearNullSpace(space)
    K.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
    pc = PETSc.PC().create(A.session.comm)
    try:
        pc.setOptionsPrefix(f"{PREFIX}setup_")
        pc.setType("gamg")
        pc.setOperators(K)
        pc.setFromOptions()
        pc.setUp()
        own = A.session.own
        return [
            (own(pc.getMGInterpolation(k)), own(pc.getMGSmoother(k - 1).getOperators()[0]))
            for k in range(pc.getMGLevels() - 1, 0, -1)
        ]
    finally:
        pc.destroy()


def gamg_grid(A: DistributedOperator, diagonal: Vector, modes: Vector | None) -> DistributedGrid:
    grid = DistributedGrid(A, diagonal, [], A.symmetric)
    grid.truncated.set(diagonal, A.pinned)
    grid.links = gamg_links(A, grid.truncated.mat, A.symmetric, modes)
    return grid
