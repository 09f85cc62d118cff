"""The serial multigrid iteration, on a hierarchy that is spread over the ranks."""

from __future__ import annotations

from collections.abc import Iterator

from petsc4py import PETSc

from .._checks.arrays import Vector
from .._engine.method import Step
from .._engine.options import Options
from .._lcp.error import Correction, Look
from .._lcp.methods.base import LinearMethod
from .._lcp.methods.multigrid import NEEDS_DEFINITE_DIAGONAL, Multigrid
from .._lcp.methods.multigrid.errors import checked, cycled, finds_no_negative_curvature, states_of
from .._lcp.methods.multigrid.iteration import iterations
from .._lcp.problem import Problem, System
from .._lcp.run import Run
from .._lcp.setup import LinearSetup
from .._result import Halt, Status
from ._bordered import BorderedOperator
from ._constrained import DistributedSteps
from ._gamg import DistributedGrid, gamg_grid
from ._local_levels import LocalGrid, local_levels
from ._operator import DistributedOperator
from ._session import PREFIX


def _wants_gamg(A: DistributedOperator, options: Options) -> bool:
    """Whether the caller has given modes, a block size or settings, which only PETSc can heed."""
    has_modes = options.near_nullspace is not None or A.mat.getNearNullSpace().handle
    has_settings = any(key.startswith(PREFIX) for key in PETSc.Options().getAll())
    return A.ranks.any(bool(has_modes or has_settings or A.mat.getBlockSize() > 1))


class DistributedMultigrid(LinearMethod):
    """Sweeps, and a Newton correction on an algebraic multigrid hierarchy."""

    name, maxiter, memoryless = Multigrid.name, Multigrid.maxiter, True
    accepts = ("near_nullspace",)
    advice = "for elasticity set the matrix's near-null space"

    @staticmethod
    def suits(system: System) -> bool:
        """Whether the diagonal has one sign for all x, but for the zeros of constraints."""
        A = system.A
        softest = A.K.diagonal if isinstance(A, BorderedOperator) else system.softest_diagonal()
        falling = not system.boxed and not A.ranks.nonzeros(softest >= 0)
        return falling or not A.ranks.nonzeros(softest <= 0)

    def __init__(self, setup: LinearSetup) -> None:
        system, options = setup.system, setup.options
        super().__init__(setup)
        A = system.A
        self.grid: LocalGrid | DistributedGrid | None = None
        self.steps: DistributedSteps | None = None
        if not (self.suits(system) and A.ranks.any(A.n > 0)):
            return
        if isinstance(A, BorderedOperator):
            self.steps = DistributedSteps(A, options.near_nullspace)
            return
        assert isinstance(A, DistributedOperator)
        self.negated = A.ranks.nonzeros(A.diagonal < 0) > 0
        softest = system.softest_diagonal() * (-1 if self.negated else 1)
        if self.negated:
            mat = A.session.own(A.mat.duplicate(copy=True))
            mat.scale(-1)
            mat.setNearNullSpace(A.mat.getNearNullSpace())
            A = DistributedOperator(mat, A.name, A.session)
        self.A = A
        local = None if _wants_gamg(A, options) else local_levels(A, softest)
        self.grid = local or gamg_grid(A, softest, options.near_nullspace)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if self.steps is not None:
            return self.steps.iterate(run, x)
        if self.grid is None:
            raise Halt(Status.BREAKDOWN, NEEDS_DEFINITE_DIAGONAL)
        return iterations(run, self.grid, self._own(run.problem), x)

    def _own(self, problem: Problem) -> Problem:
        """The problem negated, if the matrix is."""
        if not self.negated:
            return problem
        return problem.like(System(self.A), -problem.b, -problem.lo, -problem.hi)

    def correction(self, run: Run, look: Look) -> Correction | None:
        found = None
        if self.steps is not None:
            found = self.steps.correction(run, look)
        elif self.grid is not None:
            states = states_of(look.candidate)
            dx = cycled(self.grid, self._own(run.problem), states, look.r, look.reduction)
            found = checked(look, -dx if self.negated else dx)
        return super().correction(run, look) if found is None and look.candidate.last else found

    def shows_convexity(self, run: Run) -> bool:
        if not finds_no_negative_curvature(self, run):
            return False
        if self.grid is None:
            return self.steps is not None and self.steps.is_definite()
        corrector = (self.grid.bottom if isinstance(self.grid, LocalGrid) else self.grid).corrector
        return corrector is not None and corrector.is_definite()
