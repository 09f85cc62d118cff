"""The state of one solve of an AVE or an LCP, and the measures of its iterates."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from .._checks.arrays import DEFAULT_TOL, Vector
from .._checks.bounds import active_mask
from .._engine.state import MEANINGLESS, Point, SolveState, Wrap
from .._linalg.supernodal import Resources
from .error import Candidate, Look, estimate
from .problem import LCPProblem, Problem
from .problem.base import EPS, ROUNDING
from .reductions.base import Reduction

# A penalty's load dwarfs the rest, so the residual is also measured with rows of one size, in the
# problem's own units. That may be this many times the tolerance, so that two norms of one residual,
# which differ a little, cost no further iteration.
SLACK = 5.0
# With rows of one size in the caller's units, it may be this many times the tolerance.
ROW_SLACK = 1000.0
# Rounding usually leaves a fiftieth of its floor. So a norm whose floor is this many times the
# tolerance cannot meet that, and one with a lower floor may yet.
OUT_OF_REACH = 100.0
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
    """What a method may know of the AVE or LCP that it serves. `problem` is in its own units."""

    def __init__(
        self, posed: Problem | Reduction, tol: float, x0: Vector | None, deadline: float
    ) -> None:
        self.reduction = posed if isinstance(posed, Reduction) else None
        self.problem = problem = posed.problem if isinstance(posed, Reduction) else posed
        #: The problem in the caller's units.
        self.given = given = posed.given if isinstance(posed, Reduction) else posed
        self.tol, self.deadline, self.ranks = tol, deadline, problem.ranks
        #: Whether the caller left the start to us.
        self.cold = x0 is None
        self._next_estimate = 0
        F, size = problem.at_origin
        if not size + given.at_origin[1] < math.inf:
            raise ValueError("the residual at the bounds nearest to zero overflows")
        #: No residual above this needs a closer look.
        self.worth_judging = max(tol * problem.reference, self._most_rounding(problem.origin))
        start = self._evaluated(problem.origin, F, size)._replace(F=None)
        if x0 is not None:
            x0 = given.internal(x0)
            point = self.judge(x0 if self.reduction is None else self.reduction.forward(x0))
            # An LCP's origin with no residual solves it, and leaves no scale to judge others by.
            unscaled = problem.boxed and size == 0 and point.size > 0
            if point.merit < math.inf and not unscaled:
                start = point
        self.start = self.latest = self.best = start

    @property
    def tighter(self) -> bool:
        """Whether `problem` may have no solution though the given one has."""
        return self.reduction is not None and self.reduction.tighter

    @property
    def resources(self) -> Resources:
        return Resources(self.keep_time, self.problem.pool)

    def _as_given(self, x: Vector, F: Vector) -> tuple[Vector, Vector]:
        return (x, F) if self.reduction is None else self.reduction.as_given(x, F)

    def _given_residual(self, x: Vector, F: Vector) -> Vector:
        return self.given.violations(*self._as_given(x, F))

    def external(self, x: Vector) -> Vector:
        return self.given.external(x if self.reduction is None else self.reduction.back(x))

    def judge(self, x: Vector) -> Point:
        if self.given.exponent or self.reduction is not None:
            x = self.given.internal(self.external(x))
            x = x if self.reduction is None else self.reduction.forward(x)
        return self._evaluated(x, *self.problem.evaluate(x))

    def evaluate(self, x: Vector) -> tuple[Vector, float]:
        """`Problem.evaluate`, which costs nothing at a point that has just been judged."""
        if x is self.problem.origin:
            return self.problem.at_origin
        if x is self.best.x and self.best.F is not None:
            return self.best.F, self.best.size
        return self.problem.evaluate(x)

    def evaluated(self, x: Vector, size: float | None) -> Point:
        if size is None or self.reduction is not None or not self.worth_judging < size < math.inf:
            return self.judge(x)
        residual = size / self.problem.reference
        return Point(x, residual, residual, None, size)

    def _most_rounding(self, x: Vector) -> float:
        """A cheap bound on the norm of the rounding error in the residual."""
        return 10 * ROUNDING * self.problem.A.magnitude * self.problem.norm(x)

    def _evaluated(self, x: Vector, F: Vector, size: float, margin: float = OUT_OF_REACH) -> Point:
        problem, given, tol = self.problem, self.given, self.tol
        residual = progress = size / problem.reference
        if self.reduction is not None and size < math.inf:
            residual = given.norm(self._given_residual(x, F)) / given.reference
        if size > self.worth_judging and not size <= self._most_rounding(x) < math.inf:
            return Point(x, residual, progress, F, size)
        if size and not problem.at_origin[1]:
            # With no load, only x's smallness made the residual small. The origin is exact.
            return Point(problem.origin.copy(), 0.0, 0.0, problem.at_origin[0].copy(), 0.0)
        own = self._own_residual(x, F, progress)
        if not own <= SLACK * tol:
            return Point(x, residual, max(own / SLACK, min(residual, progress)), F, size)
        merit = max(own / SLACK, residual, self._row_scaled(x, F))
        if merit > tol:
            excused = max(own, self._beyond_rounding(x, F, margin))
            if excused <= tol < residual:  # The caller's norm has no more to say.
                residual = own
            merit = min(merit, excused)
        return Point(x, residual, merit, F, size)

    def _own_residual(self, x: Vector, F: Vector, progress: float) -> float:
        """With rows of one size, and less the rounding error that the origin's residual has too."""
        problem = self.problem
        if problem.A.row_spread <= SLACK and progress <= self.tol:
            own = progress
        else:
            left = abs(problem.violations(x, F))
            own = problem.row_scaled(left - left.clip(max=problem.rounding_at_origin(self.tol)))
        return own if self.reduction is None else max(own, self.reduction.error(F))

    def _row_scaled(self, x: Vector, F: Vector) -> float:
        given = self.given
        # Row scaling cannot raise a relative measure by more than the spread of the rows.
        if given.A.row_spread <= ROW_SLACK:
            return 0.0
        return given.row_scaled(self._given_residual(x, F)) / ROW_SLACK

    def _beyond_rounding(self, x: Vector, F: Vector, margin: float) -> float:
        """The caller's two norms, each measured against its floor if that is out of reach."""
        given, tol = self.given, self.tol
        floor = self.problem.rounding_floor(x, F)
        floor = floor if self.reduction is None else self.reduction.floor_back(x, floor)
        left = self._given_residual(x, F)
        plain = (given.norm(v) / given.reference for v in (left, floor))
        row_scaled = (given.row_scaled(v) / ROW_SLACK for v in (left, floor))
        return max(
            size * tol / (tol + noise) if noise > margin * tol else size
            for size, noise in (plain, row_scaled)
        )

    def strictness(self, point: Point) -> int:
        return (point.size <= self.worth_judging) + point.is_candidate

    @property
    def products(self) -> int:
        return self.problem.A.products

    @property
    def needs_no_method(self) -> bool:
        return self.start.size == self.problem.at_origin[1] == 0

    def estimate(self, point: Point, method: Any) -> float:
        A = self.problem.A
        if A.products < self._next_estimate:
            return math.inf
        before = A.products
        error = self._estimate(point, method)
        if A.products - before > FEW_PRODUCTS:
            self._next_estimate = 2 * A.products - before
        return error

    def _estimate(
        self, point: Point, method: Any, last: bool = False, may_drift: bool = True
    ) -> float:
        if point.size == self.problem.at_origin[1] == 0:
            return 0.0
        F = self.evaluate(point.x)[0] if point.F is None else point.F
        if self.reduction is not None and self.given.system.stored:
            F = self.reduction.faithful(point.x, F)
        rescaled = self.reduction is not None and self.reduction.rescales
        candidate = Candidate(self.problem, point.x, F, last, rescaled)
        reduction = min(GLANCE, LEAST_FALL * max(self.start.size / (point.size or math.inf), 1.0))
        look = Look(candidate, self.tol, candidate.r, reduction)
        return estimate(look, partial(method.correction, self), may_drift)

    def last_word(self, method: Any) -> Point:
        x, tol = self.best.x, self.tol
        F, size = self.evaluate(x)
        point = self._evaluated(x, F, size, margin=0.0)
        backward = math.inf
        if tol < point.merit < MEANINGLESS and tol >= DEFAULT_TOL and self.at_rounding_floor():
            backward = self._backward_error(x, F)
        # Only for a regular matrix do a small error and a residual of mere rounding make up for a
        # residual that is large beside the load. Along a null vector, any x at all would have them.
        excused = backward <= ROUNDING
        error = self._estimate(point, method, last=True, may_drift=not excused)
        if excused and error <= REGULAR:
            point = point._replace(residual=backward, merit=backward)
        return point.with_error(error)

    def _backward_error(self, x: Vector, F: Vector) -> float:
        """The norm of the residual over that of its terms, with rows of one size."""
        problem = self.problem
        terms = problem.row_scaled(problem.term_sizes(x))
        error = problem.row_scaled(problem.violations(x, F)) / terms
        return error if self.reduction is None else max(error, self.reduction.error(F))

    def fields(self, point: Point, wrap: Wrap, final: bool) -> dict[str, Any]:
        F = point.F if final else self.problem.evaluate(point.x)[0]
        assert F is not None
        given, (x, F) = self.given, self._as_given(point.x, F)
        (fun, jac), outer = given.report(x, F), given.external(x)
        fields = {"fun": fun, "x": wrap(outer if final else outer.copy()), "jac": wrap(jac)}
        if final and isinstance(given, LCPProblem):
            fields["active_mask"] = wrap(active_mask(x, F, given.lo, given.hi))
        return fields

    def counts(self) -> dict[str, int]:
        return {"nfev": sum(A.products for A in {self.problem.A, self.given.A})}

    def reduction_needed(self, size: float) -> float:
        """The factor by which a residual of norm `size` must still fall."""
        residual = size / self.problem.reference
        if residual > self.tol:
            return self.tol / residual
        needed = min(self.tol / (self.latest.merit or self.tol), 1.0)
        # The merit has the square of the error, which falls as the residual does.
        return 0.5 * math.sqrt(needed) if self.latest.is_candidate else needed

    def at_rounding_floor(self) -> bool:
        problem, best = self.problem, self.best
        if not (best.is_candidate or best.merit < MEANINGLESS):
            return False
        F = self.evaluate(best.x)[0]
        left = problem.row_scaled(problem.violations(best.x, F))
        noise = problem.row_scaled(problem.rounding_error(best.x, F))
        return best.merit <= EPS**2 or left <= 10 * noise


class InnerRun(Run):
    """For a step of another method. Its caller's answer is judged, so a residual is enough."""

    def _estimate(
        self, point: Point, method: Any, last: bool = False, may_drift: bool = True
    ) -> float:
        return 0.0 if may_drift else math.inf
