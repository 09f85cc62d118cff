"""The residual of a point of an AVE or an LCP. docs/residual.md states it in words.

The caller is told the relative residual in the caller's units. But a penalty's load dwarfs the
rest, so the residual must also be small with rows of one size. A point's merit is the worst of
these measures.
"""

import math

from .._checks.arrays import Vector
from .._engine.state import Point
from .._thresholds import RESOLVED, ROUNDING
from .reductions.base import Reduction

# With rows of one size in the problem's own units, the residual may be this many times the
# tolerance. Two norms of one residual differ a little, and that should cost no further iteration.
SLACK = 5.0
# With rows of one size in the caller's units, it may be this many times the tolerance.
ROW_SLACK = 1000.0


class Residuals:
    """Measures points, which are in the reduced problem's units, against one tolerance."""

    def __init__(self, reduction: Reduction, tol: float) -> None:
        self.reduction, self.tol = reduction, tol
        self.problem, self.given = reduction.problem, reduction.given
        #: No norm above this needs a closer look.
        self.worth_judging = max(
            tol * self.problem.reference, self._most_rounding(self.problem.origin)
        )

    def point(self, x: Vector, F: Vector, size: float, margin: float = RESOLVED) -> Point:
        """`size` is the residual's norm. A floor of `margin` times the tolerance excuses a norm."""
        problem, tol = self.problem, self.tol
        residual = progress = size / problem.reference
        if self.reduction.changes and size < math.inf:
            residual = self._plain(self._as_given(x, F))
        excusable = min(size, margin * tol * problem.reference)
        if size > self.worth_judging and not excusable <= self._most_rounding(x) < math.inf:
            return Point(x, residual, progress, F, size)
        if size and not problem.at_origin[1]:
            # With no load, only x's smallness made the residual small. The origin is exact.
            return Point(problem.origin.copy(), 0.0, 0.0, problem.at_origin[0].copy(), 0.0)
        own = self._in_own_units(x, F, progress)
        if not own <= SLACK * tol:
            return Point(x, residual, max(own / SLACK, min(residual, progress, own)), F, size)
        merit = max(own / SLACK, residual)
        # Row scaling cannot raise a relative measure by more than the spread of the rows.
        if self.given.A.row_spread > ROW_SLACK:
            merit = max(merit, self._row_scaled(self._as_given(x, F)))
        if merit > tol:
            excused = max(own, self._beyond_rounding(x, F, margin))
            merit = min(merit, excused)
            if excused <= tol < residual:  # The caller's norm has no more to say.
                residual = own
        return Point(x, residual, merit, F, size)

    def backward_error(self, x: Vector, F: Vector) -> float:
        """The norm of the residual over that of its terms, with rows of one size."""
        problem = self.problem
        terms = problem.row_scaled(problem.term_sizes(x))
        return max(problem.row_scaled(problem.violations(x, F)) / terms, self.reduction.error(F))

    def _most_rounding(self, x: Vector) -> float:
        """A cheap bound on the norm of the rounding error in the residual."""
        return 10 * ROUNDING * self.problem.A.magnitude * self.problem.norm(x)

    def _as_given(self, x: Vector, F: Vector) -> Vector:
        return self.given.violations(*self.reduction.as_given(x, F))

    def _plain(self, violations: Vector) -> float:
        return self.given.norm(violations) / self.given.reference

    def _row_scaled(self, violations: Vector) -> float:
        return self.given.row_scaled(violations) / ROW_SLACK

    def _in_own_units(self, x: Vector, F: Vector, progress: float) -> float:
        """With rows of one size, and less the rounding error that the origin's residual has too."""
        problem = self.problem
        if problem.A.row_spread <= SLACK and progress <= self.tol:
            own = progress
        else:
            left = abs(problem.violations(x, F))
            own = problem.row_scaled(left - left.clip(max=problem.rounding_at_origin(self.tol)))
        return max(own, self.reduction.error(F))

    def _beyond_rounding(self, x: Vector, F: Vector, margin: float) -> float:
        """The caller's two norms, but for any whose floor puts the tolerance out of reach."""
        floor = self.reduction.floor_back(x, self.problem.rounding_floor(x, F))
        left = self._as_given(x, F)
        norms = self._plain, self._row_scaled
        return max(norm(left) * (norm(floor) <= margin * self.tol) for norm in norms)
