"""Block coordinate descent at any condition number, by truncated nonsmooth Newton multigrid.

`iteration` is the method. `cycle` solves on the coarse levels, `grid` joins them up for one
process, and `bounded` keeps them from solve to solve. `projected_steps` takes constraints,
and `constrained` is its linear algebra for one process. `errors` estimates by cycles.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._operators import StoredOperator
from ...._result import Halt, Status
from ...error import Correction, Look
from ...problem import System
from ...run import Run
from ...setup import LinearSetup
from ..base import LinearMethod, needs_diagonal_B, needs_entries
from .bounded import BoundedMultigrid
from .constrained import ConstrainedMultigrid
from .errors import finds_no_negative_curvature

NEEDS_DEFINITE_DIAGONAL = "Multigrid needs a diagonal that is positive, or negative, for every x."


class Multigrid(LinearMethod):
    """Sweeps, and a Newton correction on an algebraic multigrid hierarchy."""

    name = "multigrid"
    accepts = ("near_nullspace", "hierarchy")
    advice = "try method='auto', or options={'near_nullspace': ...}"
    maxiter = 500
    memoryless = True

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if isinstance(system.A, StoredOperator) and system.A.matrix.size >= 2**31:
            return ValueError(f"method '{cls.name}' takes fewer than 2**31 nonzeros")
        return needs_diagonal_B(cls.name, system) or needs_entries(cls.name, system)

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.cycles: BoundedMultigrid | ConstrainedMultigrid | None = None
        if BoundedMultigrid.suits(self.system):
            self.cycles = BoundedMultigrid(self.system, self.options, setup.reusable)
        elif ConstrainedMultigrid.suits(self.system):
            self.cycles = ConstrainedMultigrid(self.system, self.options, setup.reusable)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if self.cycles is None:
            raise Halt(Status.BREAKDOWN, NEEDS_DEFINITE_DIAGONAL)
        yield from self.cycles.iterate(run, x)

    def correction(self, run: Run, look: Look) -> Correction | None:
        found = None if self.cycles is None else self.cycles.correction(run, look)
        return super().correction(run, look) if found is None and look.candidate.last else found

    def shows_convexity(self, run: Run) -> bool:
        cycles = self.cycles
        return bool(cycles and finds_no_negative_curvature(self, run) and cycles.is_definite())
