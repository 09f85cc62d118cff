"""The serial multigrid iteration on a hierarchy from GAMG, with corrections by PETSc's KSP."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._methods.base import Method, Step
from .._methods.multigrid import NEEDS_DEFINITE_DIAGONAL, Multigrid
from .._methods.multigrid.iteration import Coarser, States, iterations
from .._methods.multigrid.restriction import Link, coarser
from .._problems import Problem, System
from .._result import Halt, Status
from .._state.options import Options
from .._state.run import Run
from ._bcd import Relaxation
from ._operator import DistributedOperator, Product

PREFIX = "ave_sparse_"
MOST_CYCLES = 20
# The coarsest level is factorised on every rank, but only if it is this small.
MOST_DIRECT = 1000
# A row that is cut out keeps this share of a diagonal, so that no coarse matrix is singular.
TRACE = 1e-10


class _Truncated:
    """A copy of a matrix, in which the diagonal is replaced and some variables are cut out."""

    def __init__(self, A: DistributedOperator) -> None:
        self.A, self.mat = A, A.session.own(A.mat.duplicate(copy=True))
        self.vec = A.session.own(A.mat.createVecLeft())
        usual = A.ranks.max(A.diagonal[~A.pinned].max(initial=0.0)) or 1.0
        self.trace = TRACE * np.minimum(A.diagonal, usual)

    def set(self, diagonal: Vector, cut: np.ndarray) -> None:
        self.A.mat.copy(self.mat, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self.vec.array_w[:] = ~cut
        self.mat.diagonalScale(self.vec, self.vec)
        self.vec.array_w[:] = np.where(cut, self.trace, diagonal)
        self.mat.setDiagonal(self.vec)


class DistributedGrid:
    def __init__(
        self,
        A: DistributedOperator,
        diagonal: Vector,
        links: list[tuple[Any, Any]],
        symmetric: bool,
        unit: Vector | None = None,
    ) -> None:
        """`links` holds each coarser level's interpolation and matrix."""
        self.A, self.diagonal, self.links, self.symmetric = A, diagonal, links, symmetric
        self.size, self.session, self.unit = A.mat.getSize()[0], A.session, unit
        self.relaxation = Relaxation(A, "consecutive", symmetric)
        self.states = np.zeros(A.n, np.int8)
        self.coarse: list[Any] = []
        self.fillers: list[Any] = []
        self.ksp: Any = None

    def smooth(self, problem: Problem, x: Vector) -> None:
        x[:] = self.relaxation.step(problem, x, problem.evaluate(x)[0], sweeps=3)[0]

    @cached_property
    def truncated(self) -> _Truncated:
        return _Truncated(self.A)

    def linearise(self, problem: Problem, states: States) -> int:
        changes = int(self.session.sum(int(np.count_nonzero(states != self.states))))
        if self.ksp is not None and not changes:
            return 0
        self.states, flagged = states, states.view(bool)
        self.cut = self.A.pinned | (flagged & problem.boxed)
        slopes = 0.0 if problem.boxed else np.where(flagged, problem.lo, problem.hi)
        self.truncated.set(self.A.diagonal + slopes, self.cut)
        matrix = self.truncated.mat
        for k, (P, _) in enumerate(self.links):
            if k == len(self.coarse):
                self.coarse.append(self.session.own(matrix.ptap(P)))
                self.fillers.append(self._filler(self.coarse[k]))
            else:
                matrix.ptap(P, result=self.coarse[k])
            matrix = self.coarse[k]
            if self.fillers[k] is not None:
                matrix.setDiagonal(self.fillers[k], PETSc.InsertMode.ADD_VALUES)
        if self.ksp is None:
            self._make_ksp()
        return changes

    def _filler(self, matrix: Any) -> Any:
        """A diagonal for a coarse matrix's empty rows, at which SOR would fail; None if none are.

        An aggregate with fewer unknowns than there are modes leaves a column of P empty.
        """
        filler = self.session.own(matrix.getDiagonal())
        empty = filler.array_r == 0
        if not self.session.any(bool(empty.any())):
            return None
        filler.array_w[:] = empty * self.session.max(self.truncated.trace.max(initial=0.0))
        return filler

    def _make_ksp(self) -> None:
        self.ksp = ksp = self.session.own(PETSc.KSP().create(self.session.comm))
        ksp.setOptionsPrefix(PREFIX)
        ksp.setType("cg" if self.symmetric else "gcr")
        ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        ksp.setTolerances(rtol=0.0, atol=0.0, divtol=1e10, max_it=MOST_CYCLES)
        ksp.setOperators(self.truncated.mat)
        pc = ksp.getPC()
        pc.setType("mg" if self.links else "sor")
        if self.links:
            pc.setMGLevels(len(self.links) + 1)
            for k, (P, _) in enumerate(reversed(self.links)):
                pc.setMGInterpolation(k + 1, P)
            for k, matrix in enumerate(reversed([self.truncated.mat, *self.coarse])):
                smoother = pc.getMGSmoother(k)
                smoother.setOperators(matrix)
                if k or matrix.getSize()[0] > MOST_DIRECT:
                    smoother.setType("richardson")
                    smoother.setTolerances(max_it=1)
                    smoother.getPC().setType("sor")
        ksp.setFromOptions()
        self.adapts = not ksp.getTolerances()[0]  # Unless the options database set a tolerance.
        self.vectors = [self.session.own(vec) for vec in self.A.mat.createVecs()]

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        if self.adapts:
            self.ksp.setTolerances(rtol=min(reduction, 0.5))
        solution, rhs = self.vectors
        rhs.array_w[:] = np.where(self.cut, 0.0, r)
        self.ksp.solve(rhs, solution)
        self.A.products += 6 * self.ksp.getIterationNumber()
        return np.where(self.cut | ~np.isfinite(solution.array_r), 0.0, solution.array_r)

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


def _gamg_links(
    A: DistributedOperator, K: _Truncated, modes: Vector | None
) -> list[tuple[Any, Any]]:
    if not A.ranks.any(not A.pinned.all()):
        return []
    if (space := _near_nullspace(A, modes)).handle:
        K.mat.setNearNullSpace(space)
    K.mat.setOption(PETSc.Mat.Option.SYMMETRIC, A.symmetric)
    pc = PETSc.PC().create(A.session.comm)
    try:
        pc.setOptionsPrefix(f"{PREFIX}setup_")
        pc.setType("gamg")
        pc.setOperators(K.mat)
        pc.setFromOptions()
        pc.setUp()
        own = A.session.own
        return [
            (own(pc.getMGInterpolation(k)), own(pc.getMGSmoother(k - 1).getOperators()[0]))
            for k in range(pc.getMGLevels() - 1, 0, -1)
        ]
    finally:
        pc.destroy()


class DistributedMultigrid(Method):
    """Sweeps, and a Newton correction on GAMG's interpolations."""

    name, maxiter, memoryless = Multigrid.name, Multigrid.maxiter, True
    accepts = ("near_nullspace",)
    advice = "for elasticity set the matrix's near-null space"

    def __init__(self, system: System, options: Options) -> None:
        super().__init__(system, options)
        A, self.grid = system.A, None
        assert isinstance(A, DistributedOperator)
        self.negated = not system.boxed and not A.ranks.any(bool((A.diagonal >= 0).any()))
        softest = system.softest_diagonal() * (-1 if self.negated else 1)
        if A.ranks.any(bool((softest <= 0).any())) or not A.mat.getSize()[0]:
            return
        if self.negated:
            mat = A.session.own(A.mat.duplicate(copy=True))
            mat.scale(-1)
            mat.setNearNullSpace(A.mat.getNearNullSpace())
            A = DistributedOperator(mat, A.name, A.session)
        self.grid = DistributedGrid(A, softest, [], A.symmetric)
        self.grid.truncated.set(softest, A.pinned)
        self.grid.links = _gamg_links(A, self.grid.truncated, options.near_nullspace)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if self.grid is None:
            raise Halt(Status.BREAKDOWN, NEEDS_DEFINITE_DIAGONAL)
        problem = run.problem
        if self.negated:
            problem = problem.like(System(self.grid.A), -problem.b, -problem.lo, -problem.hi)
        return iterations(run, self.grid, problem, x)
