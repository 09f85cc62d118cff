"""Active-set steps for a quadratic program, each by projected conjugate gradients.

The iterates of a step keep the active constraints exactly, by a projection that needs only the
small matrix C D^-1 C', with D the diagonal of K. One process and many take the same steps, and
differ in their linear algebra.

Sources: Gould, Hribar and Nocedal, SIAM J. Sci. Comput. 23 (2001), 1376-1395. Hueeber and Wohlmuth,
Comput. Methods Appl. Mech. Engrg. 194 (2005), 3147-3166.
"""

from abc import ABC, abstractmethod
from itertools import count

import numpy as np

from ...._checks.arrays import Mask, Vector
from ...._linalg.krylov import Enough
from ...._thresholds import FINE, ROUGH
from ...error import Correction, Look
from ...problem import LCPProblem
from ...run import Run
from ..base import Iterates
from .errors import checked
from .iteration import MOST_CYCLES, wanted_reduction

# The stiffness of a spring that stands for a constraint on coarse levels, beside its unknowns'.
SPRING = 4.0
# A step that raises the residual so much has tipped a floating body off its contacts. It is taken
# again, with the first gap closed that it ran into. Closing all of those makes the steps cycle.
TIPPED = 100.0
# Each further try closes gaps this much later in the step too, since many bodies may have tipped.
LATER = 1.1


class Projection(ABC):
    """It projects onto the moves of the free unknowns that keep the active constraints."""

    free: Mask
    #: The inverse of K's diagonal where an unknown is free, and otherwise zero.
    weights: Vector

    @abstractmethod
    def gaps(self, move: Vector) -> Vector:
        """Multiply a move by C."""

    @abstractmethod
    def forces(self, multipliers: Vector) -> Vector:
        """Multiply multipliers by C'."""

    @abstractmethod
    def solve(self, gaps: Vector) -> Vector:
        """Solve with C D^-1 C' in the active rows. The others come back as zero."""

    def move(self, gaps: Vector) -> Vector:
        """Find the least move that changes the active constraints by this much."""
        return self.weights * self.forces(self.solve(gaps))

    def allowed(self, move: Vector) -> Vector:
        """Remove the part of a move that changes the active constraints."""
        return move - self.move(self.gaps(move))

    def multipliers(self, forces: Vector) -> Vector:
        """Find the multipliers that best make up these forces."""
        return self.solve(self.gaps(self.weights * forces))

    def unbalanced(self, forces: Vector) -> Vector:
        """Remove the part of these forces that bounds and active constraints can bear."""
        return self.free * (forces - self.forces(self.multipliers(forces)))


class ProjectedSteps(ABC):
    """The active-set iteration. A subclass gives it the linear algebra."""

    #: The places of K's unknowns and of the multipliers, among all the variables.
    unknowns: np.ndarray
    rows: np.ndarray
    #: The unknowns whose equation involves no other.
    pinned: Mask
    #: What each row is multiplied by, to give the matrix the form [[K, -C'], [C, 0]].
    factors: Vector

    @abstractmethod
    def _linearise(self, run: Run, free: Mask) -> Projection:
        """Set up for a step in these variables."""

    @abstractmethod
    def _product(self, run: Run, move: Vector) -> Vector:
        """Multiply a move by K."""

    @abstractmethod
    def _minimise(self, run: Run, forces: Vector, enough: Enough) -> Vector:
        """Find the allowed move that balances these unbalanced forces, by conjugate gradients."""

    def _step(self, run: Run, r: Vector, free: Mask, reduction: float) -> Vector:
        """Solve J d = r in the free rows: exactly in the constraints, and roughly in the rest."""
        projection = self._linearise(run, free)
        r = self.factors * r
        at = self.unknowns

        def enough(steps: int, left: float) -> bool:
            return run.out_of_time() or (steps > 0 and (left <= reduction or steps >= MOST_CYCLES))

        move = projection.move(r[self.rows])
        move += self._minimise(run, projection.unbalanced(r[at] - self._product(run, move)), enough)
        d = np.zeros(len(r))
        d[at] = move
        d[self.rows] = projection.multipliers(self._product(run, move) - r[at])
        return d

    def correction(self, run: Run, look: Look) -> Correction | None:
        free = look.candidate.free & ~self.pinned
        dx = self._step(run, look.r * free, free, look.reduction)
        return checked(look, dx + self.pinned * look.r / run.problem.A.weight)

    def iterate(self, run: Run, x: Vector) -> Iterates:
        problem = run.problem
        assert isinstance(problem, LCPProblem)
        x = problem.project(np.where(self.pinned, problem.b / problem.A.weight, x))
        F, _ = problem.evaluate(x)
        moving = (problem.lo < problem.hi) & ~self.pinned
        free = moving & ~problem.held(x, F)
        if run.cold:  # With every gap closed, no body floats.
            free[self.rows] = np.less(*problem.near_bounds())[self.rows]
        reduction = ROUGH
        ceiling = np.inf
        while True:
            for tries in count(1):
                z = x + self._step(run, -F * free, free, reduction)
                there = problem.project(z)
                F_there, size = run.evaluate(there)
                pulled = moving & np.where(there <= problem.lo, F_there < 0, F_there > 0)
                closing = self.rows[(pulled & ~free)[self.rows]]
                # In the caller's units, a gap of miles can be less than the forces.
                in_lengths = problem.row_scaled(problem.violations(there, F_there))
                tipped = in_lengths > ceiling and run.ranks.any(len(closing) > 0)
                if not tipped:
                    break
                run.keep_time()
                gaps = np.maximum(-np.sign(F_there[closing]) * F[closing], 0)
                # The share of the step at which each gap closes.
                when = gaps / (gaps + abs(F_there[closing]))
                earliest = run.ranks.min(when.min(initial=1.0))
                free[closing[when <= LATER**tries * earliest]] = True
            x, F = there, F_there
            yield x, None  # A norm of forces and gaps together may never meet the tolerance.
            ceiling = TIPPED * in_lengths
            was_free = free
            free = np.where(free, x == z, pulled)
            settled = not run.ranks.nonzeros(free != was_free)
            reduction = wanted_reduction(FINE if settled else ROUGH, run.reduction_needed(size))
