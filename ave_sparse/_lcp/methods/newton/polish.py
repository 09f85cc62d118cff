"""Turning a point near a solution into one that is on its bounds exactly."""

import math

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...linear.factoriser import Factoriser
from ...run import Run
from .iteration import iterate_at


def polish(run: Run, factoriser: Factoriser, z: Vector, steps: int = 4) -> Step:
    """Take a few Newton steps from z, and return the best x with the norm of its residual.

    They are slightly regularised, so that a singular Jacobian leads to a nearby solution and not to
    an arbitrary one. Refinement removes the regularisation's error.
    """
    problem = run.problem
    best = point = iterate_at(problem, z)
    for _ in range(steps):
        if not point.size < math.inf:
            break
        J = problem.jacobian(point.z)
        factor = factoriser.factorise(J, run.resources, level=1)
        if factor is None:
            break
        step = factor.solve(problem.pool, point.load(J), 1e-12)
        del factor  # So that its memory is used again.
        point = iterate_at(problem, point.z + problem.complete_step(step, J, point.N))
        if point.size <= 1e-4 * run.tol * problem.reference:
            return point.x, point.size
        if point.size < best.size:
            best = point
    return best.x, best.size
