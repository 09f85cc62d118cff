"""The state of one solve of an AVE or an LCP, and the judgement of its iterates."""

import math
from functools import partial
from typing import Any

from .._checks.arrays import DEFAULT_TOL, Measured, Vector
from .._checks.bounds import active_mask
from .._engine.state import Fields, Point, SolveState, Wrap
from .._linalg.resources import Resources
from .._thresholds import EPS, MEANINGLESS, ROUNDING
from .error import Candidate, Look, estimate
from .problem import Problem
from .reductions.base import Reduction
from .residual import Residuals

# The share of the residual that an iteration may leave in its first look at the error.
GLANCE = 0.3
# The solve and the estimate together reduce the start's residual by this at least. With less, the
# rough leftovers of an earlier solve could hide a change of the load.
LEAST_FALL = 1e-4
# An estimate of more products than this is not repeated until the method has taken as many.
FEW_PRODUCTS = 50
# A singular matrix that rounding has made regular gives a larger estimate than this.
REGULAR = 1e-3


class Run(SolveState):
    """What a method may know of the AVE or LCP that it serves."""

    def __init__(
        self, posed: Problem | Reduction, tol: float, x0: Vector | None, deadline: float
    ) -> None:
        self.reduction = posed if isinstance(posed, Reduction) else Reduction(posed, posed)
        #: The problem in its own units, and in the caller's.
        self.problem, self.given = self.reduction.problem, self.reduction.given
        self.tol, self.deadline, self.ranks = tol, deadline, self.problem.ranks
        #: Whether the caller left the start to us.
        self.cold = x0 is None
        #: Whether `problem` may have no solution though the given one has.
        self.tighter = self.reduction.tighter
        self._next_estimate = 0
        if not self.problem.at_origin[1] + self.given.at_origin[1] < math.inf:
            raise ValueError("the residual at the bounds nearest to zero overflows")
        self.residuals = Residuals(self.reduction, tol)
        self.start = self.latest = self.best = self._first_point(x0)

    def _first_point(self, x0: Vector | None) -> Point:
        """The caller's start, unless it cannot be judged."""
        problem = self.problem
        origin = self.residuals.point(problem.origin, *problem.at_origin)._replace(F=None)
        if x0 is None:
            return origin
        start = self.judge(self._internal(x0))
        # An LCP's origin with no residual solves it, and leaves no scale to judge others by.
        has_no_scale = problem.boxed and origin.size == 0 and start.size > 0
        return start if start.merit < math.inf and not has_no_scale else origin

    @property
    def resources(self) -> Resources:
        return Resources(self.keep_time, self.problem.pool)

    @property
    def products(self) -> int:
        return self.problem.A.products

    @property
    def needs_no_method(self) -> bool:
        return self.start.size == self.problem.at_origin[1] == 0

    def _internal(self, x: Vector) -> Vector:
        return self.reduction.forward(self.given.internal(x))

    def external(self, x: Vector) -> Vector:
        return self.given.external(self.reduction.back(x))

    def judge(self, x: Vector) -> Point:
        if self.given.exponent or self.reduction.changes:
            x = self._internal(self.external(x))
        return self.residuals.point(x, *self.problem.evaluate(x))

    def evaluate(self, x: Vector) -> Measured:
        """`Problem.evaluate`, which costs nothing at a point that has just been judged."""
        if x is self.problem.origin:
            return self.problem.at_origin
        if x is self.best.x and self.best.F is not None:
            return self.best.F, self.best.size
        return self.problem.evaluate(x)

    def evaluated(self, x: Vector, size: float | None) -> Point:
        if size is None or self.reduction.changes:
            return self.judge(x)
        if not self.residuals.worth_judging < size < math.inf:
            return self.judge(x)
        residual = size / self.problem.reference
        return Point(x, residual, residual, None, size)

    def strictness(self, point: Point) -> int:
        return (point.size <= self.residuals.worth_judging) + point.is_candidate

    def estimate(self, point: Point, method: Any) -> float:
        before = self.products
        if before < self._next_estimate:
            return math.inf
        error = self._estimate(point, method)
        spent = self.products - before
        if spent > FEW_PRODUCTS:
            self._next_estimate = self.products + spent
        return error

    def _estimate(
        self, point: Point, method: Any, last: bool = False, may_drift: bool = True
    ) -> float:
        if point.size == self.problem.at_origin[1] == 0:
            return 0.0
        F = self.evaluate(point.x)[0] if point.F is None else point.F
        if self.given.system.stored:
            F = self.reduction.faithful(point.x, F)
        candidate = Candidate(self.problem, point.x, F, last, self.reduction.rescales)
        fall_so_far = max(self.start.size / (point.size or math.inf), 1.0)
        look = Look(candidate, self.tol, candidate.r, min(GLANCE, LEAST_FALL * fall_so_far))
        return estimate(look, partial(method.correction, self), may_drift)

    def last_word(self, method: Any) -> Point:
        """A residual that is mere rounding is measured against its terms, and not the load."""
        x, tol = self.best.x, self.tol
        F, size = self.evaluate(x)
        point = self.residuals.point(x, F, size, margin=1.0)
        backward = math.inf
        if DEFAULT_TOL <= tol < point.merit < MEANINGLESS and self.at_rounding_floor():
            backward = self.residuals.backward_error(x, F)
        # That holds only for a regular matrix. Along a null vector, any x at all would pass.
        excused = backward <= ROUNDING
        error = self._estimate(point, method, last=True, may_drift=not excused)
        if excused and error <= REGULAR:
            point = point._replace(residual=backward, merit=backward)
        return point.with_error(error)

    def at_rounding_floor(self) -> bool:
        problem, best = self.problem, self.best
        if not (best.is_candidate or best.merit < MEANINGLESS):
            return False
        F = self.evaluate(best.x)[0]
        left = problem.row_scaled(problem.violations(best.x, F))
        noise = problem.row_scaled(problem.rounding_error(best.x, F))
        return best.merit <= EPS**2 or left <= 10 * noise

    def reduction_needed(self, size: float) -> float:
        """The factor by which a residual of norm `size` must still fall."""
        residual = size / self.problem.reference
        if residual > self.tol:
            return self.tol / residual
        needed = min(self.tol / (self.latest.merit or self.tol), 1.0)
        # The merit has the square of the error, which falls as the residual does.
        return 0.5 * math.sqrt(needed) if self.latest.is_candidate else needed

    def fields(self, point: Point, wrap: Wrap, final: bool) -> Fields:
        given = self.given
        F = point.F if final else self.problem.evaluate(point.x)[0]
        assert F is not None
        x, F = self.reduction.as_given(point.x, F)
        fun, jac = given.report(x, F)
        outer = given.external(x)
        fields = {"fun": fun, "x": wrap(outer if final else outer.copy()), "jac": wrap(jac)}
        if final and given.boxed:
            fields["active_mask"] = wrap(active_mask(x, F, given.lo, given.hi))
        return fields

    def counts(self) -> dict[str, int]:
        return {"nfev": sum(A.products for A in {self.problem.A, self.given.A})}


class InnerRun(Run):
    """For a step of another method. Its caller's answer is judged, so a residual is enough."""

    def _estimate(
        self, point: Point, method: Any, last: bool = False, may_drift: bool = True
    ) -> float:
        return 0.0 if may_drift else math.inf
