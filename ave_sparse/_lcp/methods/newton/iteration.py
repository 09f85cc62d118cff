"""Semismooth Newton: linearise at the present signs or bounds, and solve.

Either problem is a continuous, piecewise linear equation N(z) = 0. For an AVE the steps are
Mangasarian's generalised Newton method, and for an LCP the primal-dual active set method.

Full steps usually finish soon, though the residual may rise on the way, so they are taken while
they lead to new pieces. Once they stop paying, the method returns to its best point and searches
along each step. If that sticks at a kink too, it starts again from a point near the best one.

Sources: Mangasarian, Optim. Lett. 3 (2009), 101-108. Hintermueller, Ito and Kunisch, SIAM J. Optim.
13 (2002), 865-888.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from itertools import chain
from typing import ClassVar, NamedTuple

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._linalg.lu import UNEVEN
from ...._result import Halt, Status
from ...problem import Jacobian, Problem
from ...run import Run
from ...setup import LinearSetup
from ...structure.equilibration import stiffness
from ..base import LinearMethod

FULL_STEP_PATIENCE = 12
SEARCH_PATIENCE = 6
RESTARTS = 3
# The interior-point method takes about this many steps, however many variables must move.
LONGEST_OPENING = 16
FEW_MOVES = 10
OPERATOR_ADVICE = "try another x0 or options={'preconditioner': ...}"


class Iterate(NamedTuple):
    z: Vector
    x: Vector
    N: Vector
    size: float  # of the residual at x
    merit: float  # the norm of N, with rows made comparable


def iterate_at(problem: Problem, z: Vector, known: tuple[Vector, float] | None = None) -> Iterate:
    x = problem.project(z)
    F, size = known or problem.evaluate(x)
    N = problem.normal_map(z, x, F)
    merit = problem.norm(N if problem.A.row_spread < UNEVEN else N / problem.A.row_scale)
    return Iterate(z, x, N, size, merit if size < math.inf else math.inf)


def start_at(run: Run, x: Vector) -> Iterate:
    known = run.evaluate(x)
    return iterate_at(run.problem, run.problem.lift(x, known[0]), known)


def right_hand_side(J: Jacobian, point: Iterate) -> Vector:
    return -point.N if J.free is None else np.where(J.free, -point.N, 0.0)


def _restarts(problem: Problem) -> Iterator[Vector]:
    """Random moves, ever longer. An AVE may also be solved with all of x on one side of zero."""
    for attempt in range(1, RESTARTS + 1):
        yield attempt * np.random.default_rng(attempt).standard_normal(problem.n)
        if attempt == 1 and not problem.boxed:
            yield from (np.full(problem.n, side) for side in (2.0, -2.0))


class Newton(LinearMethod):
    """Semismooth Newton steps, for any matrix, any B and plain operators."""

    name = "newton"
    accepts: ClassVar[tuple[str, ...]] = ("preconditioner",)

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        if not self.system.stored:
            self.advice = OPERATOR_ADVICE

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        self.solver.level = 0
        return self._while_settling(run, x) if run.budget.settling else self._to_the_end(run, x)

    def _to_the_end(self, run: Run, x: Vector) -> Iterator[Step]:
        problem = run.problem
        best = point = start_at(run, x)
        for direction in chain([None], _restarts(problem)):
            if direction is not None:
                reach = max(problem.largest(best.z), problem.largest(best.N / problem.A.row_scale))
                point = iterate_at(problem, best.z + reach * direction)
            point = yield from self._full_steps(run, point)
            point = yield from self._searched_steps(run, point)
            best = min(best, point, key=lambda candidate: candidate.merit)
        raise Halt(Status.DIVERGED, "Newton's steps cycle, even with a line search and restarts.")

    def _while_settling(self, run: Run, x: Vector) -> Iterator[Step]:
        """Full steps, while each moves far fewer variables across a bound than the last did."""
        problem, point, moved = run.problem, start_at(run, x), [math.inf] * 2
        J = problem.jacobian(point.z)
        while len(moved) < LONGEST_OPENING and (step := self._direction(run, point, J)) is not None:
            point = iterate_at(problem, point.z + step)
            yield point.x, point.size
            last, J = J, problem.jacobian(point.z)
            moved.append(run.ranks.nonzeros(np.asarray(J.free != last.free)))
            if moved[-1] > max(0.6 * moved[-2], FEW_MOVES) or not any(moved[-3:]):
                break
        raise Halt(Status.DIVERGED, "Newton's steps are slow to settle.")

    def _direction(self, run: Run, point: Iterate, J: Jacobian) -> Vector | None:
        problem, r = run.problem, right_hand_side(J, point)
        needed = 0.1 * run.reduction_needed(point.size or problem.reference)
        # A singular Jacobian gives no step, or one that is all rounding error. A shift cures both.
        rate, largest = stiffness(self.system), problem.largest
        for amount in (0.0, 1e-7, 1e-2, 1.0):
            step = self.solver.solve(run, J.regularised(amount * rate) if amount else J, r, needed)
            if step is not None and largest(step * rate**0.5) <= 1e14 * largest(r * rate**-0.5):
                return problem.complete_step(step, J, point.N)
        return None

    def _full_steps(self, run: Run, point: Iterate) -> Generator[Step, None, Iterate]:
        """Yields iterates, and returns the best."""
        best, idle, visited = point, 0, dict[int, float]()
        while idle < FULL_STEP_PATIENCE:
            J = run.problem.jacobian(point.z)
            piece = J.fingerprint()
            # Inexact solves come back to a piece, but with a smaller residual.
            # A linear problem has only one, and its further steps refine the first.
            if not (run.problem.linear or point.merit < 0.9 * visited.get(piece, math.inf)):
                break
            visited[piece] = point.merit
            if (step := self._direction(run, point, J)) is None:
                break
            last, point = point, iterate_at(run.problem, point.z + step)
            yield point.x, point.size
            # After one large rise, a free boundary can take many steady steps to arrive.
            idle = 0 if point.merit < best.merit else idle + (not point.merit < last.merit)
            best = point if point.merit < best.merit else best
        return best

    def _searched_steps(self, run: Run, point: Iterate) -> Generator[Step, None, Iterate]:
        problem, best, idle = run.problem, point, 0
        while idle < SEARCH_PATIENCE:
            if (step := self._direction(run, point, problem.jacobian(point.z))) is None:
                break
            # If no length pays, the shortest is taken: it crosses the kink that is in the way.
            for t in 0.5 ** np.arange(13):
                trial = iterate_at(problem, point.z + t * step)
                if trial.merit <= (1 - 1e-4 * t) * point.merit:
                    break
            point = trial
            yield point.x, point.size
            idle = 0 if point.merit < 0.99 * best.merit else idle + 1
            best = point if point.merit < best.merit else best
        return best
