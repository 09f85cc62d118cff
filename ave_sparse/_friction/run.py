"""The state of one frictional solve, and the judgement of its iterates."""

from __future__ import annotations

from typing import Any

from .._checks.arrays import Vector, length
from .._core.method import Method
from .._core.problems.base import EPS
from .._core.state import Point, SolveState, Wrap
from .._linalg.supernodal import Resources
from .._parallel import ThreadPool
from .._result import Halt, Status
from .compliance import Reduced
from .problem import Answer, Problem, share

# An error within this many roundings of s is all that rounding lets an iteration reach.
ROUNDINGS = 100
# Rounding explains no residual above this. There, huge forces mean that the iterates diverge.
NEARLY_SOLVED = 1e-4


class FrictionMethod(Method):
    def __init__(self) -> None:
        """What solves can share is kept with their problem, so a method has no set-up."""


class FrictionRun(SolveState):
    """A point's x is the reduced problem's s."""

    caveat = "it is small only beside a penalty's load or the rounding of huge forces"

    def __init__(self, problem: Problem, tol: float, deadline: float, pool: ThreadPool) -> None:
        self.problem, self.tol, self.deadline = problem, tol, deadline
        self.resources = Resources(self.keep_time, pool)
        self._known: tuple[Vector, Answer] = (problem.s0, problem.first)
        self.start = self.latest = self.best = self.judge(problem.s0)

    @property
    def reduced(self) -> Reduced:
        return self.problem.reduced(self.resources)

    def _answer(self, s: Vector) -> Answer:
        if s is self.problem.s0:
            return self.problem.first
        if s is not self._known[0]:
            law, (r, u) = self.reduced.law, self.reduced.pair(s)
            if law.natural_norms(r, u)[0] <= self.tol * self.problem.reference:
                r = law.admissible(r, u)
            self._known = s, self.problem.answer(s, r)
        return self._known[1]

    def judge(self, x: Vector) -> Point:
        answer = self._answer(x)
        return Point(x, answer.residual, answer.merit, answer.gaps)

    def evaluated(self, x: Vector, size: float | None) -> Point:
        assert size is not None
        if (merit := share(size, self.problem.reference)) > self.tol:
            return Point(x, merit, merit, size=size)
        point = self.judge(x)._replace(size=size)
        if point.merit > max(NEARLY_SOLVED, self.tol) and self._is_rounding(point):
            raise Halt(
                Status.BREAKDOWN,
                "The contacts obey the law, but the bodies cannot be balanced.",
                "A loaded part may be held by no support and no contact; fix it by bounds.",
                final=True,
            )
        return point

    def _is_rounding(self, point: Point) -> bool:
        terms = length(point.x) + self.problem.reference
        return point.size <= ROUNDINGS * EPS * terms

    def at_rounding_floor(self) -> bool:
        return self.latest.merit <= NEARLY_SOLVED and self._is_rounding(self.latest)

    def estimate(self, point: Point, method: Any) -> float:
        return point.merit

    def external(self, x: Vector) -> Vector:
        return self._answer(x).x

    def fields(self, point: Point, wrap: Wrap, final: bool) -> dict[str, Any]:
        answer = self._answer(point.x)
        return {name: getattr(answer, name).copy() for name in ("x", "forces", "gaps", "state")}

    def counts(self) -> dict[str, int]:
        return {"nfev": self.problem.products}
