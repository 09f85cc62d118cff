"""One step along the central path: Mehrotra's predictor and corrector, then Gondzio's correctors.

A problem has pairs (s, y) of positive numbers whose products must go to zero, and linear equations
that need not hold until the end. On the central path all products are equal.

Sources: Mehrotra, SIAM J. Optim. 2 (1992), 575-601. Gondzio, Comput. Optim. Appl. 6 (1996),
137-156.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._kernels.pairs import longest_step, recentred
from ...._linalg.quasi_definite import USUAL_LEVEL
from ...._result import Halt, Status
from ...linear.factor import Factor
from ...linear.factoriser import Factoriser
from ...problem import Jacobian
from ...run import Run
from ...structure.equilibration import equilibration, influence

# The share of the way to the boundary that a step takes.
INSIDE = 0.995
# Products within this factor of the target count as centred.
CENTRED = 10.0
# So short a step suggests that rounding has spoilt the direction, which regularising may mend.
SPOILT = 1e-3


class Direction(NamedTuple):
    dx: Vector
    ds: Vector
    dy: Vector
    #: The step at which an s or a y reaches zero.
    longest: float


class Path(ABC):
    """x and the pairs are in equilibrated units."""

    x: Vector
    s: Vector
    y: Vector
    #: The largest residual of the linear equations, where they were last linearised.
    infeasibility: float

    def __init__(self, run: Run, factoriser: Factoriser) -> None:
        self.run, self.factoriser, self.ranks = run, factoriser, run.ranks
        #: The level of regularisation for the next step, and the last step's factors.
        self.level = USUAL_LEVEL
        self.latest: Factor | None = None
        system = run.problem.system
        (self.rows, self.columns), self.influence = equilibration(system), influence(system)
        #: The pairs whose s fell faster than their y in the last step (Tapia's indicator).
        self.active = np.zeros(0, bool)
        #: How many of those changed in that step.
        self.changes = 0

    @abstractmethod
    def start(self, size: float) -> None:
        """Begin again, with pairs `size` times as large as the solution is thought to be."""

    @abstractmethod
    def linearise(self) -> None: ...

    @abstractmethod
    def changes_for(self, change: Vector, final: bool) -> tuple[Vector, Vector, Vector]:
        """(dx, ds, dy) that meet the linear equations, and have y ds + s dy = change."""

    @abstractmethod
    def point(self) -> Vector:
        """The x that this point suggests."""

    @abstractmethod
    def crossover(self) -> Iterator[Step]:
        """Try for an exact solution from here."""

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
        """A norm that penalised variables do not swamp."""
        return self.ranks.largest(self.influence * v) or self.ranks.largest(v)

    @property
    def factor(self) -> Factor:
        assert self.latest is not None
        return self.latest

    def factorise(self, J: Jacobian) -> None:
        self.latest = None  # So that its memory is used again.
        for level in (self.level, self.level + 2):
            self.latest = self.factoriser.factorise(J, self.run.resources, level)
            if self.latest is not None:
                self.level = self.latest.level if self.latest.convex else self.level
                return
        raise Halt(Status.BREAKDOWN, "The interior-point equations are singular.")

    def _direction(self, change: Vector, final: bool = True) -> Direction:
        dx, ds, dy = self.changes_for(change, final)
        return Direction(dx, ds, dy, self.ranks.min(longest_step(self.s, self.y, ds, dy)))

    def _best_direction(self) -> Direction:
        s, y, gap = self.s, self.y, self.gap
        products = s * y
        predictor = self._direction(-products, final=not self.count)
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
        centre = max(target, 1e-3 * gap)
        for _ in range(2 if self.factor.substitutions >= 4 else 1):
            if best.longest > 0.9:
                break
            hope = min(1.5 * best.longest + 0.15, 1.0)
            limits = (centre / CENTRED, centre * CENTRED)
            change = recentred(s, y, best.ds, best.dy, hope, *limits, change)
            further = self._direction(change)
            if not further.longest > 1.02 * best.longest:
                break
            best = further
        return best

    def advance(self) -> float:
        """Take one step, and return its length."""
        self.linearise()
        best = self._best_direction()
        if best.longest < SPOILT:
            self.level = max(self.level, USUAL_LEVEL) + 1
            self.linearise()
            best = max(best, self._best_direction(), key=lambda direction: direction.longest)
            self.level = USUAL_LEVEL
        dx, ds, dy, longest = best
        t, active = min(INSIDE * longest, 1.0), ds * self.y < dy * self.s
        same = len(active) == len(self.active)
        self.changes = self.ranks.nonzeros(active != self.active if same else np.ones_like(active))
        self.x, self.s, self.y = self.x + t * dx, self.s + t * ds, self.y + t * dy
        self.active = active
        return t
