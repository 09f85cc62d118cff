"""Factorisations by PETSc's parallel direct solver, for the serial methods that need them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._lcp import costs
from .._lcp.linear.factor import Factor
from .._lcp.linear.factoriser import Factoriser
from .._lcp.problem import Jacobian
from .._lcp.setup import LinearSetup
from .._lcp.structure.equilibration import equilibration
from .._lcp.structure.saddle import saddle_form
from .._linalg.analyses import narrow_indices
from .._linalg.quasi_definite import REGULARISATIONS, USUAL_LEVEL, ZERO_DIAGONAL
from .._linalg.supernodal import Analysis, Check, Resources, TooWide
from .._system.memory import available_memory, fits
from ._matrices import SUBSET, scale, set_diagonal, with_all_entries
from ._operator import SYMMETRIC, DistributedOperator, SplitRows
from ._session import PREFIX, Session

#: In the order of preference.
PACKAGES = ("mumps", "superlu_dist")
MISSING = "this PETSc has no parallel direct solver; configure it with --download-mumps"
# MUMPS's spare room for delayed pivots, in per cent. Each is tried if the one before runs out.
SPARE_ROOM = (50, 400, 3000)
# Its codes for a matrix that is singular in pattern, and in value. The others are for memory.
MUMPS_SINGULAR = (-6, -10)
# The substitutions that cost half as much as new factors, in a mesh's matrix.
SUBSTITUTIONS = 4


def package(session: Session) -> str | None:
    """On one rank, PETSc's own factorisation serves if there is no other."""
    found = (name for name in PACKAGES if PETSc.Sys.hasExternalPackage(name))
    return next(found, "petsc" if session.count == 1 else None)


def factorisation_cost(A: SplitRows) -> float:
    """An estimate for each rank, which is infinite if the factors would not fit on one machine.

    Each rank orders its own block. In 3D, k blocks together take k**2 times the flops of one, and
    k**(4/3) times the memory.
    """
    count, cost, size = A.session.count, 0.0, 0.0
    try:
        if A.n:
            own = Analysis(*narrow_indices(A.block.matrix), widest=(available_memory() / 8) ** 0.5)
            cost, size = costs.factorisation(count * own.flops, own.entries), own.bytes
    except (TooWide, MemoryError):
        cost = math.inf
    return A.session.max(cost if fits(size * count ** (4 / 3)) else math.inf)


class DirectSolver:
    """For a Mat whose values change, and whose pattern is analysed once."""

    def __init__(self, matrix: Any, symmetric: bool, session: Session, inertia: bool = False):
        self.matrix, self.session, self.inertia = matrix, session, inertia
        self.kind = "cholesky" if symmetric and package(session) == "mumps" else "lu"
        self.ksp: Any = None
        self.solution, self.load = map(session.own, matrix.createVecs())

    def _new_ksp(self, room: int) -> Any:
        ksp = self.session.own(PETSc.KSP().create(self.session.comm))
        ksp.setOptionsPrefix(f"{PREFIX}direct_")
        ksp.setType("preonly")
        ksp.setOperators(self.matrix)
        (pc := ksp.getPC()).setType(self.kind)
        pc.setFactorSolverType(package(self.session))
        ksp.setFromOptions()
        if pc.getFactorSolverType() == "mumps":
            pc.setFactorSetUpSolverType()
            pc.getFactorMatrix().setMumpsIcntl(14, room)
            for needed_for_inertia in 13, 24:
                pc.getFactorMatrix().setMumpsIcntl(needed_for_inertia, int(self.inertia))
        return ksp

    def factorise(self) -> bool:
        """False if the matrix is singular."""
        for room in SPARE_ROOM:
            self.ksp = self.ksp or self._new_ksp(room)
            self.solve(np.zeros(self.load.getLocalSize()))  # Only a solve reports a failure.
            if not self.session.any(self.ksp.getConvergedReason() < 0):
                return True
            pc = self.ksp.getPC()
            by_mumps = pc.getFactorSolverType() == "mumps"
            singular = not by_mumps or pc.getFactorMatrix().getMumpsInfog(1) in MUMPS_SINGULAR
            self.ksp.destroy()  # It would remember the failure.
            if singular:
                return False
        raise MemoryError

    def solve(self, r: Vector) -> Vector:
        self.load.array_w[:] = r
        self.ksp.solve(self.load, self.solution)
        return self.solution.array_r.copy()

    def negative_pivots(self) -> int:
        return int(self.session.max(self.ksp.getPC().getFactorMatrix().getInertia()[0]))


class ParallelFactoriser(Factoriser):
    """Each factorisation overwrites the one before."""

    _quasi_definite = None

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup.system, setup.reusable.analyses)
        assert isinstance(setup.system.A, SplitRows)
        self.A, self.session = setup.system.A, setup.system.A.session
        pinned_columns = isinstance(self.A, DistributedOperator) and self.A.asymmetry() > SYMMETRIC
        self.form = None if pinned_columns else saddle_form(setup.system)

    def require_room(self, check: Check) -> None:
        """The direct solver says when it has none."""

    @cached_property
    def _source(self) -> Any:
        """The matrix, with a place for every diagonal entry."""
        if self.session.all_nonzero(self.A.diagonal):
            return self.A.assembled()
        source = with_all_entries([assembled := self.A.assembled()], self.session)
        source.zeroEntries()
        source.axpy(1.0, assembled, SUBSET)
        return source

    @cached_property
    def _solver(self) -> DirectSolver:
        work = self.session.own(self._source.duplicate(copy=True))
        return DirectSolver(work, self.form is not None, self.session)

    def _factorised(
        self, J: Jacobian, resources: Resources, level: int, first: int, single: bool
    ) -> Factor | None:
        resources.check()
        A, solver, (rows, columns) = self.A, self._solver, equilibration(self.system)
        free = np.ones(A.n, bool) if J.free is None else J.free
        sign = np.ones(A.n) if self.form is None else np.sign(self.form.factors)
        zero = abs(rows * columns * A.diagonal) < ZERO_DIAGONAL
        level = level or USUAL_LEVEL * self.session.any(bool(zero.any()))
        primal, dual, _ = REGULARISATIONS[level]
        diagonal = rows * columns * (A.diagonal if J.shift is None else A.diagonal + J.shift)
        diagonal += np.where(A.diagonal < 0, -1, 1) * np.where(zero, dual, primal)
        left, right = sign * rows * free, columns * free
        self._source.copy(solver.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        scale(solver.matrix, left, right)
        set_diagonal(solver.matrix, np.where(free, sign * diagonal, 1.0))
        if self.session.largest(diagonal) == np.inf or not solver.factorise():
            return None
        return Factor(J, lambda r: right * solver.solve(left * r), level, False, SUBSTITUTIONS)
