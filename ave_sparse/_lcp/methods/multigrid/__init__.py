"""Block coordinate descent at any condition number, by truncated nonsmooth Newton multigrid.

`iteration` is the method. `cycle` solves on the coarse levels, `grid` joins them up for one
process, and `bounded` keeps them from solve to solve. `projected_steps` takes constraints,
and `constrained` is its linear algebra for one process. `errors` estimates by cycles.
"""

from ...._checks.arrays import Vector
from ...._operators import StoredOperator
from ...._result import Halt, Status
from ...error import Correction, Look
from ...run import Run
from ...setup import LinearSetup
from ...structure.diagonal import has_definite_diagonal
from ..base import Iterates, LinearMethod, Need, needs_diagonal_B, needs_entries
from .bounded import BoundedMultigrid
from .constrained import ConstrainedMultigrid
from .errors import finds_no_negative_curvature

NEEDS_DEFINITE_DIAGONAL = "Multigrid needs a diagonal that is positive, or negative, for every x."

needs_narrow_indices = Need(
    lambda system: not isinstance(system.A, StoredOperator) or system.A.matrix.size < 2**31,
    "takes fewer than 2**31 nonzeros",
)


class Multigrid(LinearMethod):
    """Sweeps, and a Newton correction on an algebraic multigrid hierarchy."""

    name = "multigrid"
    needs = (needs_narrow_indices, needs_diagonal_B, needs_entries)
    accepts = ("near_nullspace", "hierarchy")
    advice = "try method='auto', or options={'near_nullspace': ...}"
    maxiter = 500
    memoryless = True

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.cycles: BoundedMultigrid | ConstrainedMultigrid | None = None
        if self.system.A.n and has_definite_diagonal(self.system):
            self.cycles = BoundedMultigrid(setup)
        elif ConstrainedMultigrid.suits(self.system):
            self.cycles = ConstrainedMultigrid(setup)

    def iterate(self, run: Run, x: Vector) -> Iterates:
        if self.cycles is None:
            raise Halt(Status.BREAKDOWN, NEEDS_DEFINITE_DIAGONAL)
        yield from self.cycles.iterate(run, x)

    def correction(self, run: Run, look: Look) -> Correction | None:
        """Solve by cycles, and by other means only for the last iterate."""
        found = None if self.cycles is None else self.cycles.correction(run, look)
        return super().correction(run, look) if found is None and look.candidate.last else found

    def shows_convexity(self, run: Run) -> bool:
        cycles = self.cycles
        return bool(cycles and finds_no_negative_curvature(self, run) and cycles.is_definite())
