"""The path of an AVE, as the horizontal LCP (A + B) s - (A - B) y = b with x = s - y."""

import numpy as np

from ...._checks.arrays import Vector
from ...problem import AVEProblem
from ..base import Iterates
from ..newton.polish import polish
from .path import Path


class AVEPath(Path):
    """Each variable has one pair: its positive part and its negative part."""

    problem: AVEProblem

    def start(self, size: float) -> None:
        """Solve the equations without B for x, and centre the pairs beyond its reach."""
        problem = self.problem
        load = self.size_of(self.rows * problem.b) or 1.0
        self.factorise(problem.jacobian(problem.origin))
        x = self.factor.substitute(problem.b) / self.columns
        # If A alone is singular, that x is no guide.
        self.x = x if self.size_of(x) < 1e8 * load else problem.origin
        size *= max(self.size_of(self.x), load)
        large = np.hypot(self.x / 2, size) + abs(self.x) / 2
        small = size / large * size
        self.s, self.y = np.where(self.x > 0, [large, small], [small, large])

    def linearise(self) -> None:
        problem = self.problem
        total = self.s + self.y
        product = problem.A.matvec(self.point()) + problem.times_B(self.columns * total)
        self.imbalance = product - problem.b
        self.infeasibility = self.size_of(self.rows * self.imbalance)
        self.factorise(problem.jacobian_for((self.s - self.y) / total))

    def changes_for(self, change: Vector, refine: bool) -> tuple[Vector, Vector, Vector]:
        total = self.s + self.y
        r = -self.imbalance - self.problem.times_B(2 * self.columns * change / total)
        dx = self.factor.substitute(r) / self.columns
        return dx, (change + self.s * dx) / total, (change - self.y * dx) / total

    def point(self) -> Vector:
        return self.columns * self.x

    def crossover(self) -> Iterates:
        yield polish(self.run, self.factoriser, self.point())
