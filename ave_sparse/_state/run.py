"""The state of one solve, and the judgement of its iterates."""

from __future__ import annotations

import math
from typing import Any

from .._checks.arrays import Vector
from .._linear.supernodal import Means
from .._problems import LCPProblem, Problem
from .._problems.base import EPS
from .._problems.bounds import active_mask
from .backward_error import backward_error
from .course import MEANINGLESS, Course, Point, Wrap

# With each row divided by its largest entry, the residual may be this many times the tolerance.
ROW_SLACK = 1000.0
# Terms must be this many times the load before their rounding can approach it.
HUGE = 1e12


class Run(Course):
    """What a method may know of the AVE or LCP that it serves."""

    def __init__(self, problem: Problem, tol: float, x0: Vector | None, deadline: float) -> None:
        self.problem, self.tol, self.deadline = problem, tol, deadline
        #: Whether the caller left the start to us.
        self.cold = x0 is None
        self.ranks = problem.ranks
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

    @property
    def means(self) -> Means:
        return Means(self.keep_time, self.problem.team)

    def judge(self, x: Vector) -> Point:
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

    def graded(self, x: Vector, size: float | None) -> Point:
        residual = math.nan if size is None else size / self.problem.reference
        return Point(x, residual, residual) if self.tol < residual < math.inf else self.judge(x)

    def external(self, x: Vector) -> Vector:
        return self.problem.external(x)

    def fields(self, point: Point, wrap: Wrap, final: bool) -> dict[str, Any]:
        problem, x = self.problem, self.problem.external(point.x)
        F = point.F if final else problem.evaluate(point.x)[0]
        assert F is not None
        fun, jac = problem.report(point.x, F)
        fields = {"fun": fun, "x": wrap(x if final else x.copy()), "jac": wrap(jac)}
        if final and isinstance(problem, LCPProblem):
            fields["active_mask"] = wrap(active_mask(point.x, F, problem.lo, problem.hi))
        return fields

    def counts(self) -> dict[str, int]:
        return {"nfev": self.problem.A.products}

    def reduction_needed(self, size: float) -> float:
        """The factor by which a residual of norm `size` must still fall."""
        residual = size / self.problem.reference
        return min(self.tol / (residual if residual > self.tol else self.latest.merit), 1.0)

    def at_rounding_floor(self) -> bool:
        problem, best = self.problem, self.best
        if not best.merit < 1e-3:
            return False
        F, size = self.evaluate(best.x)
        error = problem.rounding_error(best.x, F)
        floor = problem.norm(error) / problem.reference
        if size / problem.reference <= self.tol:
            floor = problem.row_scaled(error) / ROW_SLACK
        return best.merit <= max(10 * floor, EPS**2)
