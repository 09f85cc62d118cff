"""The serial multigrid iteration, on a hierarchy that is spread over the ranks."""

from collections.abc import Iterator
from typing import Any, ClassVar

from petsc4py import PETSc

from .._checks.arrays import Vector
from .._engine.method import Step
from .._lcp.error import Correction, Look
from .._lcp.methods.base import LinearMethod
from .._lcp.methods.multigrid import Multigrid
from .._lcp.methods.multigrid.errors import checked, cycled, states_of
from .._lcp.methods.multigrid.iteration import iterations
from .._lcp.problem import Problem, System
from .._lcp.run import Run
from .._lcp.setup import LinearSetup
from ._bordered import BorderedOperator
from ._constrained import DistributedSteps
from ._gamg import gamg_grid
from ._local_levels import local_levels
from ._matrices import PREFIX, scale
from ._operator import DistributedOperator


def _wants_gamg(A: DistributedOperator, modes: Vector | None) -> bool:
    """Tell whether the caller gave modes, a block size or settings, which only PETSc can heed."""
    has_modes = modes is not None or A.mat.getNearNullSpace().handle
    has_settings = any(key.startswith(PREFIX) for key in PETSc.Options().getAll())
    return A.ranks.any(bool(has_modes or has_settings or A.mat.block_size > 1))


class BoundedCycles:
    """The iteration for an AVE, or for bounds alone. It negates a negative definite system."""

    def __init__(self, A: DistributedOperator, softest: Vector, modes: Vector | None) -> None:
        """`softest` is the least diagonal that the Jacobian can have."""
        self.A = A
        self.negated = A.ranks.nonzeros(A.diagonal < 0) > 0
        if self.negated:
            softest = -softest
            self.A = A.like(scale(A.mat.copy(), -1.0, 1.0))
            self.A.mat.setNearNullSpace(A.mat.getNearNullSpace())
        local = None if _wants_gamg(self.A, modes) else local_levels(self.A, softest)
        self.grid = local or gamg_grid(self.A, softest, modes)

    def _own(self, problem: Problem) -> Problem:
        """Negate the problem, if the matrix is negated."""
        if not self.negated:
            return problem
        return problem.like(System(self.A), -problem.b, -problem.lo, -problem.hi)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        return iterations(run, self.grid, self._own(run.problem), x)

    def correction(self, run: Run, look: Look) -> Correction | None:
        states = states_of(look.candidate)
        dx = cycled(self.grid, self._own(run.problem), states, look.r, look.reduction)
        return checked(look, -dx if self.negated else dx)

    def is_definite(self) -> bool:
        return self.grid.corrector.is_definite()


class DistributedMultigrid(Multigrid):
    """Sweeps, and a Newton correction on an algebraic multigrid hierarchy."""

    accepts: ClassVar[Any] = ("near_nullspace",)
    advice = "for elasticity set the matrix's near-null space"
    cycles: Any = None

    @classmethod
    def refusal(cls, system: System) -> None:
        """Take any system, since the serial limits do not apply."""

    @staticmethod
    def suits(system: System) -> bool:
        """Tell whether the diagonal has one sign for all x, but for the zeros of constraints."""
        A = system.A
        softest = A.K.diagonal if isinstance(A, BorderedOperator) else system.softest_diagonal()
        falling = not system.boxed and not A.ranks.nonzeros(softest >= 0)
        return falling or not A.ranks.nonzeros(softest <= 0)

    def __init__(self, setup: LinearSetup) -> None:
        LinearMethod.__init__(self, setup)  # This passes over the serial hierarchy.
        A, modes = self.system.A, setup.options.near_nullspace
        if not (self.suits(self.system) and A.ranks.any(A.n > 0)):
            return
        if isinstance(A, BorderedOperator):
            self.cycles = DistributedSteps(A, modes)
        elif isinstance(A, DistributedOperator):
            self.cycles = BoundedCycles(A, self.system.softest_diagonal(), modes)
