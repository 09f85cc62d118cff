"""Noticing that an iteration is getting nowhere."""

from __future__ import annotations

import math

from .._lcp.methods.base import Method
from .._lcp.run import Run
from .._result import Halt, Status
from .budget import Budget
from .state import Point, SolveState


class Watch:
    """Follows one method's iterates, and raises `Halt` once going on is pointless.

    Any new best point is progress, however slight. A long wait for one is not a failure either,
    since the residual of a descent method can rise for thousands of sweeps. So it takes evidence
    to stop: the rounding floor, an overflow, a point seen before, or a rate beyond the budget.
    """

    def __init__(self, run: SolveState, method: Method, budget: Budget) -> None:
        self.run, self.method, self.budget = run, method, budget
        #: The merits since the measure last changed, and how many times it has become stricter.
        self.merits, self.strictness = list[float](), 0
        self.standing = run.standing(run.best)
        self.ceiling = 1e12 * max(run.best.merit, 1.0)
        self.count = self.idle = self.level = 0
        self.products = run.problem.A.products if isinstance(run, Run) else 0
        self.next_look = method.patience
        self.anchor: Point | None = None

    def see(self, point: Point) -> None:
        self.count += 1
        self._look_for_a_stall(point)
        if self.budget.iterations < math.inf:
            self._check_the_rate(point)

    def _check_the_rate(self, point: Point) -> None:
        run, budget, window = self.run, self.budget, self.budget.window
        assert isinstance(run, Run)
        strictness = (point.size <= run.worth_judging) + point.is_candidate
        if strictness > self.strictness:
            # From here the merit is a stricter measure, and its first value is no setback.
            self.strictness, self.merits = strictness, []
        self.merits.append(min([point.merit, *self.merits[-1:]]))
        if len(self.merits) <= window:
            return
        fall = math.log(self.merits[-1 - window] / self.merits[-1]) / window
        in_time = math.log(self.merits[-1] / run.tol) <= fall * budget.iterations
        if not (in_time or budget.persists(run.problem.A.products - self.products)):
            raise Halt(Status.DIVERGED, f"Method '{self.method.name}' makes too little progress.")

    def _look_for_a_stall(self, point: Point) -> None:
        run = self.run
        if run.standing(run.best) < self.standing:
            self.standing, self.idle, self.level, self.anchor = run.standing(run.best), 0, 0, None
            self.next_look = max(self.method.patience, self.count // 10)
            return
        self.idle += 1
        if self.idle >= self.next_look:
            self.next_look *= 2
            if run.at_rounding_floor():
                raise Halt(Status.STALLED)
        if self.method.memoryless:
            self._look_for_a_pattern(point)

    def _look_for_a_pattern(self, point: Point) -> None:
        assert isinstance(self.run, Run)
        problem, anchor = self.run.problem, self.anchor
        if not point.merit < self.ceiling:
            raise Halt(Status.DIVERGED, "The iterates grow without bound.")
        if anchor is not None and math.isclose(point.merit, anchor.merit, rel_tol=1e-9):
            if not problem.largest(point.x - anchor.x):
                raise Halt(Status.DIVERGED, "The iterates repeat without solving the problem.")
            self.level += 1
            # A residual can keep its size while it travels through the variables, one a sweep.
            if self.level > 1000 and self.level > 2 * problem.ranks.sum(problem.n):
                raise Halt(Status.DIVERGED, "The iterates drift while the residual stays the same.")
        # Brent's rule: a cycle of any length soon returns to an anchor moved at powers of two.
        if self.idle & (self.idle - 1) == 0:
            self.anchor = point
