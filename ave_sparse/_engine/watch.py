"""Noticing that an iteration is getting nowhere."""

import math

from .._result import Halt, Status
from .budget import Budget
from .method import Method
from .state import Point, SolveState


class Watch:
    """Follows one method's iterates, and raises `Halt` once going on is pointless.

    Progress is a halving of the best merit. A long wait for one is no failure, since the residual
    of a descent method can rise for thousands of sweeps. So it takes evidence to stop: the
    rounding floor, an overflow, a point seen before, or a rate beyond the budget.
    """

    def __init__(self, run: SolveState, method: Method, budget: Budget) -> None:
        self.run, self.method, self.budget = run, method, budget
        #: The least shortfall at each iteration since the measure last became stricter.
        self.shortfalls: list[float] = []
        self.strictness = 0
        self.standing = run.standing(run.best)
        self.ceiling = 1e12 * max(run.best.merit, 1.0)
        self.count = self.idle = self.level = 0
        self.products = run.products
        self.next_look = method.patience
        self.anchor: Point | None = None

    def see(self, point: Point) -> None:
        self.count += 1
        self._look_for_a_stall(point)
        if self.budget.iterations < math.inf:
            self._check_the_rate(point)

    def _check_the_rate(self, point: Point) -> None:
        run, budget = self.run, self.budget
        strictness = run.strictness(point)
        if strictness > self.strictness:
            # From here the measure is a stricter one, and its first value is no setback.
            self.strictness = strictness
            self.shortfalls = []
        least = min([run.shortfall(point), *self.shortfalls[-1:]])
        self.shortfalls.append(least)
        if len(self.shortfalls) <= budget.window:
            return
        fall = math.log(self.shortfalls[-1 - budget.window] / least) / budget.window
        if math.log(least) <= fall * budget.iterations:
            return
        spent = run.products - self.products
        to_come = spent / self.count * math.log(least) / fall if fall else math.inf
        if not budget.persists(min(spent, to_come / 2)):
            raise Halt(Status.DIVERGED, f"Method '{self.method.name}' makes too little progress.")

    def _look_for_a_stall(self, point: Point) -> None:
        run = self.run
        rank, merit = run.standing(run.best)
        if (rank, 2 * merit) < self.standing:
            self.standing = rank, merit
            self.idle = 0
            self.level = 0
            self.anchor = None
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
        ranks, anchor = self.run.ranks, self.anchor
        if not point.merit < self.ceiling:
            raise Halt(Status.DIVERGED, "The iterates grow without bound.")
        if anchor is not None and math.isclose(point.merit, anchor.merit, rel_tol=1e-9):
            if not ranks.largest(point.x - anchor.x):
                raise Halt(Status.DIVERGED, "The iterates repeat without solving the problem.")
            self.level += 1
            # A residual can keep its size while it travels through the variables, one a sweep.
            if self.level > 1000 and self.level > 2 * ranks.sum(len(point.x)):
                raise Halt(Status.DIVERGED, "The iterates drift while the residual stays the same.")
        # Brent's rule: a cycle of any length soon returns to an anchor moved at powers of two.
        if self.idle & (self.idle - 1) == 0:
            self.anchor = point
