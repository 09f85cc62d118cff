"""The state of one solve, and the judgement of its iterates."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from .._checks.arrays import Vector
from .._problems import Problem
from .._problems.base import EPS
from .._result import Halt, Status
from .backward_error import backward_error

# With each row divided by its largest entry, the residual may be this many times the tolerance.
ROW_SLACK = 1000.0
# A relative residual above this tells nothing about x.
MEANINGLESS = 0.1
# Terms must be this many times the load before their rounding can approach it.
HUGE = 1e12


class Point(NamedTuple):
    x: Vector
    residual: float
    #: At most the tolerance only for a solution. It is the residual, unless that passes and a
    #: further test does not.
    merit: float
    #: F(x), if the point was judged afresh.
    F: Vector | None = None


class Run:
    """What a method may know of the solve that it serves. Only the driver changes the points."""

    def __init__(self, problem: Problem, tol: float, x0: Vector | None, deadline: float) -> None:
        self.problem, self.tol, self.deadline = problem, tol, deadline
        #: Whether the caller left the start to us.
        self.cold = x0 is None
        self.nblock = 0
        #: Shows the user a line, if progress is shown.
        self.tell: Callable[[str], object] = str
        F, size = problem.at_origin
        if not size < math.inf:
            raise ValueError("the residual at the bounds nearest to zero overflows")
        start = self._graded(problem.origin, F, size)._replace(F=None)
        if x0 is not None:
            given = self.judge(problem.internal(x0))
            # An LCP's origin with no residual solves it, and leaves no scale to judge others by.
            unscaled = problem.boxed and size == 0 and given.residual > 0
            if given.merit < math.inf and not unscaled:
                start = given
        self.start = self.latest = self.best = start

    def judge(self, x: Vector) -> Point:
        """Compute the residual afresh, at exactly the x that the caller would get."""
        problem = self.problem
        if problem.exponent:
            x = problem.internal(problem.external(x))
        return self._graded(x, *problem.evaluate(x))

    def evaluate(self, x: Vector) -> tuple[Vector, float]:
        """`Problem.evaluate`, which costs nothing at a point that has just been judged."""
        if x is self.problem.origin:
            return self.problem.at_origin
        if x is self.best.x and self.best.F is not None:
            return self.best.F, self.best.residual * self.problem.reference
        return self.problem.evaluate(x)

    def _graded(self, x: Vector, F: Vector, size: float) -> Point:
        problem = self.problem
        residual, unloaded = size / problem.reference, not problem.at_origin[1]
        if not residual <= self.tol or (unloaded and not size):
            return Point(x, residual, residual, F)
        unit_free = backward_error(problem, x, F, self.tol)
        if unloaded and unit_free > self.tol:
            # With no load, only x's smallness made the residual small. The origin is exact.
            return self._graded(problem.origin.copy(), problem.at_origin[0].copy(), 0.0)
        merit = max(residual, unit_free, self._row_scaled(x, F))
        if merit <= self.tol and not unloaded:
            merit = max(merit, self._lost_in_rounding(x, F))
        return Point(x, residual, merit, F)

    def _row_scaled(self, x: Vector, F: Vector) -> float:
        problem = self.problem
        # Row scaling cannot raise a relative measure by more than the spread of the rows.
        if problem.at_origin[1] and problem.A.row_spread <= ROW_SLACK:
            return 0.0
        return problem.row_scaled(problem.violations(x, F)) / ROW_SLACK

    def _lost_in_rounding(self, x: Vector, F: Vector) -> float:
        """At a huge x, b can be lost in the rounding of A x, and a small residual means nothing."""
        problem = self.problem
        if problem.largest(x) * problem.A.magnitude <= HUGE * problem.reference:
            return 0.0
        noise = problem.norm(problem.rounding_error(x, F)) / problem.reference
        return noise if noise > MEANINGLESS else 0.0

    def record(self, x: Vector, size: float | None) -> None:
        """Take an iterate. A method's own residual `size` is believed only when it fails."""
        residual = math.nan if size is None else size / self.problem.reference
        self.latest = (
            Point(x, residual, residual) if self.tol < residual < math.inf else self.judge(x)
        )
        if self.standing(self.latest) <= self.standing(self.best):
            self.best = self.latest

    def standing(self, point: Point) -> tuple[bool, float]:
        """A key that orders points from good to bad."""
        return not (point.residual <= self.tol and point.merit < MEANINGLESS), point.merit

    def solved(self, point: Point) -> bool:
        return point.merit <= self.tol

    def reduction_needed(self, size: float) -> float:
        """The factor by which a residual of norm `size` must still fall."""
        residual = size / self.problem.reference
        return min(self.tol / (residual if residual > self.tol else self.latest.merit), 1.0)

    def out_of_time(self) -> bool:
        return self.deadline < math.inf and self.problem.ranks.any(
            time.perf_counter() >= self.deadline
        )

    def keep_time(self) -> None:
        if self.out_of_time():
            raise Halt(Status.TIME_LIMIT, "The time limit was reached.")

    def at_rounding_floor(self) -> bool:
        """Whether rounding error explains what is left of the best point's residual."""
        problem, best = self.problem, self.best
        if not best.merit < 1e-3:
            return False
        F, size = self.evaluate(best.x)
        error = problem.rounding_error(best.x, F)
        floor = problem.norm(error) / problem.reference
        if size / problem.reference <= self.tol:
            floor = problem.row_scaled(error) / ROW_SLACK
        return best.merit <= max(10 * floor, EPS**2)
