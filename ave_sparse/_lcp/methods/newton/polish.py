"""Turning a point near a solution into one that is on its bounds exactly."""

from __future__ import annotations

import math

from ...._checks.arrays import Vector
from ...linear.factoriser import Factoriser
from ...problem import Jacobian
from ...run import Run
from .iteration import Iterate, iterate_at, right_hand_side


def _step(run: Run, factoriser: Factoriser, J: Jacobian, r: Vector) -> Vector | None:
    factor = factoriser.factorise(J, run.resources, level=1)
    return None if factor is None else factor.solve(run.problem.pool, r, 1e-12)


def polish(run: Run, factoriser: Factoriser, z: Vector, steps: int = 4) -> Iterate:
    """The best of a few Newton steps from z.

    They are slightly regularised, so that a singular Jacobian leads to a nearby solution and not to
    an arbitrary one. Refinement removes the regularisation's error.
    """
    problem = run.problem
    best = point = iterate_at(problem, z)
    for _ in range(steps):
        if not point.size < math.inf:
            break
        J = problem.jacobian(point.z)
        if (step := _step(run, factoriser, J, right_hand_side(J, point))) is None:
            break
        point = iterate_at(problem, point.z + problem.complete_step(step, J, point.N))
        if point.size <= 1e-4 * run.tol * problem.reference:
            return point
        best = point if point.size < best.size else best
    return best
