"""One step along the central path: Mehrotra's predictor and corrector, then Gondzio's correctors.

A problem has pairs (s, y) of positive numbers whose products must go to zero, and linear equations
that need not hold until the end. On the central path all products are equal.

Sources: Mehrotra, SIAM J. Optim. 2 (1992), 575-601. Gondzio, Comput. Optim. Appl. 6 (1996),
137-156.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...._checks.arrays import Vector
from ...._kernels.pairs import longest_step, recentred
from ...._linalg.quasi_definite import USUAL_LEVEL
from ...._result import Halt, Status
from ...._thresholds import NEGLIGIBLE
from ...linear.factor import Factor
from ...linear.factoriser import Factoriser
from ...problem import Jacobian
from ...run import Run
from ...structure.equilibration import equilibration, influence
from ..base import Iterates

# The share of the way to the boundary that a step takes.
INSIDE = 0.995
# Products within this factor of the target count as centred.
CENTRED = 10.0


class Direction(NamedTuple):
    dx: Vector
    ds: Vector
    dy: Vector
    #: The step at which an s or a y reaches zero.
    longest: float


class Path(ABC):
    """A point that follows the central path. x and the pairs are in equilibrated units."""

    x: Vector
    s: Vector
    y: Vector
    #: The largest residual of the linear equations, where they were last linearised.
    infeasibility: float
    #: The level of regularisation for the next step.
    level: int
    #: How many pairs changed sides in the last step.
    changes: int

    def __init__(self, run: Run, factoriser: Factoriser) -> None:
        self.run, self.factoriser = run, factoriser
        self.problem, self.ranks = run.problem, run.ranks
        self.rows, self.columns = equilibration(self.problem.system)
        self.influence = influence(self.problem.system)
        #: The pairs whose s fell faster than their y in the last step (Tapia's indicator).
        self.active = np.zeros(0, bool)

    @abstractmethod
    def start(self, size: float) -> None:
        """Begin again, with pairs `size` times as large as the solution is thought to be."""

    @abstractmethod
    def linearise(self) -> None:
        """Measure the infeasibility, and factorise the equations of a step from here."""

    @abstractmethod
    def changes_for(self, change: Vector, refine: bool) -> tuple[Vector, Vector, Vector]:
        """Solve for (dx, ds, dy) that meet the linear equations, and have y ds + s dy = change."""

    @abstractmethod
    def point(self) -> Vector:
        """Return the x that this point suggests, in the problem's units."""

    @abstractmethod
    def crossover(self) -> Iterates:
        """Try for an exact solution from here."""

    def warm(self) -> None:  # noqa: B027
        """Move the start towards the best point so far, if this kind of path can."""

    def reaches_a_far_limit(self) -> bool:
        """Whether x has passed a limit that the path leaves out."""
        return False

    @property
    def count(self) -> int:
        """The number of pairs."""
        return int(self.ranks.sum(len(self.s)))

    @property
    def gap(self) -> float:
        """The mean product."""
        return self.ranks.dot(self.s, self.y) / max(self.count, 1)

    def size_of(self, v: Vector) -> float:
        """Measure v in a norm that penalised variables do not swamp."""
        return self.ranks.largest(self.influence * v) or self.ranks.largest(v)

    @property
    def factor(self) -> Factor:
        """The factors of the present step. The path keeps none, so their memory is used again."""
        assert self.factoriser.latest is not None
        return self.factoriser.latest

    def factorise(self, J: Jacobian) -> None:
        """Factorise J at the present level of regularisation, or else at a higher one."""
        for level in (self.level, self.level + 2):
            if self.factoriser.factorise(J, self.run.resources, level):
                if self.factor.convex:
                    self.level = self.factor.level
                return
        raise Halt(Status.BREAKDOWN, "The interior-point equations are singular.")

    def _direction(self, change: Vector, refine: bool = True) -> Direction:
        dx, ds, dy = self.changes_for(change, refine)
        return Direction(dx, ds, dy, self.ranks.min(longest_step(self.s, self.y, ds, dy)))

    def _best_direction(self) -> Direction:
        self.linearise()
        s, y, gap = self.s, self.y, self.gap
        products = s * y
        # Mehrotra's predictor aims at products of zero. How far it gets sets the target.
        predictor = self._direction(-products, refine=not self.count)
        if not gap > 0:
            return predictor
        t = min(predictor.longest, 1.0)
        predicted = self.ranks.dot(s + t * predictor.ds, y + t * predictor.dy) / self.count
        target = gap * min(predicted / gap, 1.0) ** 3
        change = target - products - predictor.ds * predictor.dy
        best = self._direction(change)
        if best.longest < 0.1 * t:  # The correction for ds * dy did harm.
            change = max(target, 0.3 * gap) - products
            best = self._direction(change)

        # Gondzio's correctors centre the products that a longer step would have. A second one pays
        # only where a substitution is cheap beside a factorisation.
        centre = max(target, 1e-3 * gap)
        for _ in range(2 if self.factor.substitutions >= 4 else 1):
            if best.longest > 0.9:
                break
            longer = min(1.5 * best.longest + 0.15, 1.0)
            change = recentred(
                s, y, best.ds, best.dy, longer, centre / CENTRED, centre * CENTRED, change
            )
            further = self._direction(change)
            if not further.longest > 1.02 * best.longest:
                break
            best = further
        return best

    def advance(self) -> float:
        """Take one step, and return its length."""
        best = self._best_direction()
        if best.longest < NEGLIGIBLE:
            self.level = max(self.level, USUAL_LEVEL) + 1
            best = max(best, self._best_direction(), key=lambda direction: direction.longest)
            self.level = USUAL_LEVEL
        dx, ds, dy, longest = best
        active = ds * self.y < dy * self.s
        is_first_step = len(active) != len(self.active)
        changed = np.ones_like(active) if is_first_step else active != self.active
        self.changes = self.ranks.nonzeros(changed)
        self.active = active
        t = min(INSIDE * longest, 1.0)
        self.x = self.x + t * dx
        self.s = self.s + t * ds
        self.y = self.y + t * dy
        return t
