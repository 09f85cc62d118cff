"""What cycles can tell of an iterate's error, and of a matrix's curvature."""

from __future__ import annotations

import numpy as np

from ...._checks.arrays import Vector
from ...corrector import scattered
from ...error import Candidate, Correction, Look
from ...problem import Problem
from ...run import Run
from ..base import LinearMethod
from .iteration import Grid, States

# Cycles measure the residual with other weights, in which it may have fallen this much further.
OTHER_NORM = 3.0
# Beside all the others, a mode is then seen if its curvature is above about 1e-12 n.
CURVATURE_REDUCTION = 1e-6
# The curvature that rounding gives to the rigid motions of a floating body.
FLOATING = 1e-13


def states_of(candidate: Candidate) -> States:
    return (candidate.held if candidate.problem.boxed else candidate.x < 0).view(np.int8)


def cycled(grid: Grid, problem: Problem, states: States, r: Vector, reduction: float) -> Vector:
    grid.linearise(problem, states)
    return grid.correction(problem, r.copy(), reduction)


def checked(look: Look, dx: Vector) -> Correction | None:
    """Cycles that leave much of the residual say nothing of the error."""
    size = look.candidate.problem.row_scaled
    left = size(look.r - look.candidate.J.matvec(dx)) / (size(look.r) or 1.0)
    return Correction(dx, left or 1.0) if left <= OTHER_NORM * look.reduction else None


def finds_no_negative_curvature(method: LinearMethod, run: Run) -> bool:
    """Solve for a random displacement of the variables that may move, from its own forces.

    With a definite cycle, conjugate gradients either stop at a direction of negative curvature or
    leave it in the error.
    """
    problem = run.problem
    moving, weight = problem.lo < problem.hi, problem.A.weight
    displacement = scattered(problem.system) * moving / np.sqrt(weight)
    candidate = Candidate(problem, displacement, problem.A.matvec(displacement))
    found = method.correction(run, Look(candidate, run.tol, candidate.r, CURVATURE_REDUCTION))
    if found is None:
        return False
    error = displacement - found.dx
    curvature = problem.dot(error, problem.A.matvec(error))
    return curvature >= -FLOATING * problem.dot(error, weight * error)
