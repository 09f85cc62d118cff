"""Lawson and Hanson's active-set method, with two bounds and many changes to a step.

Fit the free columns, and go as far along that step as lowers the misfit within the bounds. When the
free columns have no more to give, release those that pull away from their bounds. It never forms
A'A, so it goes on where the normal equations have run out of digits.

Source: Lawson and Hanson, Solving Least Squares Problems (1974), chapter 23.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Vector, length
from ..._engine.method import Method, Step
from ..._result import Halt, Status
from ..problem import LeastSquaresProblem
from ..run import LeastSquaresRun, beyond

# The lengths at which a step is tried with its overshoots cut off, before it stops at one bound.
PROJECTED = (1.0, 0.3, 0.1, 0.01)
# Steps in a row that neither lower the misfit nor put a variable on a bound are rounding's.
PATIENCE = 8
# Steps that cannot be made accurate are dear, and get this many tries.
MOST_INEXACT = 4


def _advance(problem: LeastSquaresProblem, x: Vector, r: Vector, step: Vector) -> Vector:
    bound = np.where(step < 0, problem.lb, problem.ub)
    room = np.where(step != 0, (bound - x) / step, np.inf)
    first = min(room.min(), 1.0)
    stopped = np.where(room <= first, bound, problem.project(x + first * step))
    if first == 1:
        return stopped
    misfit = length(r + problem.A.matvec(stopped - x))
    for t in (t for t in PROJECTED if t > first):
        y = problem.project(x + t * step)
        if length(r + problem.A.matvec(y - x)) < misfit:
            return y
    return stopped


class LawsonHanson(Method):
    """Fits of the free columns, which never form A'A."""

    name = "active-set"

    def iterate(self, run: LeastSquaresRun, x: Vector) -> Iterator[Step]:
        problem, r = run.problem, run.problem.residual(x)
        batch = min(problem.A.shape)  # No more columns than that are independent.
        step, least, idle, inexact = run.best_step(x, r, batch), np.inf, 0, 0
        if step.gain <= run.tol:
            yield x, None
        while idle < PATIENCE and inexact < MOST_INEXACT:
            before, released = problem.inside(x), step.free & ~problem.inside(x)
            x = _advance(problem, x, r, step.fit.step)
            r, inside = problem.residual(x), problem.inside(x)
            if released.any():
                # Where columns are nearly dependent, most of a large batch is turned back.
                kept = int(np.count_nonzero(released & inside))
                batch = 1 if idle else max(2 * kept, 1)
            if (misfit := length(beyond(r, run.rounding(x)))) < least:
                least, idle = misfit, 0
            elif inside.sum() >= before.sum():
                idle += 1
            inexact += not step.fit.exact
            step = run.best_step(x, r, batch)
            run.known = x, r
            yield x, step.gain
        if not step.fit.exact:
            raise Halt(
                Status.BREAKDOWN,
                "A is too ill-conditioned for products alone, and too large to factorise.",
                "Add rows that damp x, or pass a sparse or dense matrix in place of an operator.",
            )
        raise Halt(Status.STALLED)
