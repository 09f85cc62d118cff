"""Mehrotra's predictor-corrector method, for singular and badly conditioned problems.

Each problem has pairs (s, y) of positive numbers whose products must go to zero: slacks and
multipliers of the bounds in an LCP, and the two parts of x = s - y in an AVE. Newton steps follow
the path on which all products are equal. It converges where the problem is monotone, as with a
positive semidefinite M, however degenerate. Near the end, iterates are polished.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from .._checks.arrays import Vector, largest
from .._linear.cost import FactorCost
from .._linear.factor import Solve, factorise
from .._problems import AVEProblem, Jacobian, LCPProblem, System
from .._result import Halt, Status
from .._state.options import Options
from .._state.run import Run
from .base import Method, Step, needs_entries
from .newton.polish import polish

Direction = tuple[Vector, Vector, Vector]  # the changes in x, s and y


class _Path(ABC):
    x: Vector
    s: Vector
    y: Vector

    @abstractmethod
    def jacobian(self) -> Jacobian: ...

    @abstractmethod
    def direction(self, solve: Solve, change: Vector) -> Direction:
        """The step that meets the linear equations, and has y ds + s dy = change."""

    @abstractmethod
    def guess(self) -> Vector:
        """The z, in Newton's terms, that this point suggests."""


class _LCPPath(_Path):
    """Pair k belongs to the bound ``side[k] * (x[at[k]] - bound[k]) >= 0``."""

    def __init__(self, problem: LCPProblem) -> None:
        self.problem, self.x = problem, problem.origin
        lo, hi = problem.near_bounds()
        self.free = lo < hi
        lower, upper = (np.flatnonzero(np.isfinite(bound) & self.free) for bound in (lo, hi))
        self.at = np.concatenate([lower, upper])
        self.side = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self.bound = np.concatenate([lo[lower], hi[upper]])
        # The start is what the matrix would see if it were scaled to a unit diagonal.
        root = np.sqrt(problem.A.weight)
        size = largest(problem.violations(self.x, problem.at_origin[0]) / root)
        self.s = np.maximum(self._slack(), size / root[self.at])
        self.y = size * size / self.s

    def _slack(self) -> Vector:
        return self.side * (self.x[self.at] - self.bound)

    def _scatter(self, values: Vector) -> Vector:
        return np.bincount(self.at, values, len(self.x)).astype(float, copy=False)

    def jacobian(self) -> Jacobian:
        self.imbalance = self.problem.evaluate(self.x)[0] - self._scatter(self.side * self.y)
        return Jacobian(self.problem.system, self._scatter(self.y / self.s), free=self.free)

    def direction(self, solve: Solve, change: Vector) -> Direction:
        gap = self._slack() - self.s
        push = self._scatter(self.side * (change - self.y * gap) / self.s)
        dx = solve((push - self.imbalance) * self.free)
        ds = self.side * dx[self.at] + gap
        return dx, ds, (change - self.y * ds) / self.s

    def guess(self) -> Vector:
        return self.x - self._scatter(self.side * self.y) / self.problem.A.weight


class _AVEPath(_Path):
    """The horizontal LCP (A + B) s - (A - B) y = b."""

    def __init__(self, problem: AVEProblem) -> None:
        self.problem, self.x = problem, problem.origin
        self.s = self.y = np.full(problem.n, largest(problem.b / problem.A.row_scale) or 1.0)

    def jacobian(self) -> Jacobian:
        problem, total = self.problem, self.s + self.y
        self.imbalance = problem.A.matvec(self.x) + problem.times_B(total) - problem.b
        return problem.jacobian_for((self.s - self.y) / total)

    def direction(self, solve: Solve, change: Vector) -> Direction:
        total = self.s + self.y
        dx = solve(-self.imbalance - self.problem.times_B(2 * change / total))
        return dx, (change + self.s * dx) / total, (change - self.y * dx) / total

    def guess(self) -> Vector:
        return self.x


def _longest(path: _Path, ds: Vector, dy: Vector) -> float:
    """The step at which s or y first reaches zero."""
    fall = max((-ds / path.s).max(initial=0.0), (-dy / path.y).max(initial=0.0))
    return 1 / fall if fall > 0 else math.inf


def _advance(path: _Path, first: bool) -> float:
    """Take one step, and return its length."""
    J = path.jacobian()
    solve = factorise(J.damped(1e-15)) or factorise(J.damped(1e-9))
    if solve is None:
        raise Halt(Status.BREAKDOWN, "The interior-point equations are singular.")
    s, y = path.s, path.y
    dx, ds, dy = path.direction(solve, -s * y)
    t = 1.0
    if len(s):
        t = min(1.0, _longest(path, ds, dy))
        if first and t < 0.1:
            # The solution is far larger than the start, from which every step would be short.
            growth = max(largest(ds / s), largest(dy / y))
            path.s, path.y = growth * s, growth * y
            return _advance(path, False)
        mean, predicted = float(np.mean(s * y)), np.mean((s + t * ds) * (y + t * dy))
        centring = mean * min(float((predicted / mean) ** 3), 1.0)
        dx, ds, dy = path.direction(solve, centring - s * y - ds * dy)
        if _longest(path, ds, dy) < 0.1 * t:  # The correction for ds * dy did harm.
            dx, ds, dy = path.direction(solve, max(centring, 0.3 * mean) - s * y)
        t = min(1.0, 0.995 * _longest(path, ds, dy))
    path.x, path.s, path.y = path.x + t * dx, s + t * ds, y + t * dy
    return t


class InteriorPoint(Method):
    """A predictor-corrector method with polishing, for singular and ill-conditioned problems."""

    name = "interior-point"
    maxiter = 200
    patience = 25

    def __init__(self, system: System, options: Options, cost: FactorCost | None = None) -> None:
        super().__init__(system, options)
        self.cost = cost or FactorCost(system)

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        return needs_entries(cls.name, system)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        try:
            if self.cost.fits:
                yield from self._follow_path(run)
        except MemoryError:
            pass
        raise Halt(Status.BREAKDOWN, "The factorisation would not fit in memory.")

    def _follow_path(self, run: Run) -> Iterator[Step]:
        problem = run.problem
        assert isinstance(problem, LCPProblem | AVEProblem)
        path = _LCPPath(problem) if isinstance(problem, LCPProblem) else _AVEPath(problem)
        first, short, polish_below, least = True, 0, 1e-5, math.inf
        while True:
            t, first = _advance(path, first), False
            x = problem.project(path.x)
            size = problem.evaluate(x)[1]
            if not size < math.inf:
                raise Halt(Status.DIVERGED, "The interior-point iterates grow without bound.")
            short = short + 1 if t < 1e-3 or size > 0.99 * least else 0
            stuck, least = short >= 20 or t < 1e-12, min(least, size)
            if stuck or size / problem.reference <= max(polish_below, run.tol):
                polish_below = 0.03 * size / problem.reference
                if (polished := polish(run, path.guess())).size <= size:
                    x, size = polished.x, polished.size
            yield x, size
            if stuck:
                raise Halt(Status.BREAKDOWN, "The interior-point steps have become too short.")
