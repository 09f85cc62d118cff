"""What cycles can tell of an iterate's error, and of a matrix's curvature."""

import numpy as np

from ...._checks.arrays import Vector
from ...._thresholds import DUST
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


def states_of(candidate: Candidate) -> States:
    """Mark the variables that a bound holds or, in an AVE, the negative ones."""
    return (candidate.held if candidate.problem.boxed else candidate.side < 0).view(np.int8)


def cycled(grid: Grid, problem: Problem, states: States, r: Vector, reduction: float) -> Vector:
    """Solve with the Jacobian at these states, until the residual r falls by `reduction`."""
    grid.linearise(problem, states)
    return grid.correction(problem, r.copy(), reduction)


def checked(look: Look, dx: Vector) -> Correction | None:
    """Accept dx as the error, unless the cycles have left much of the residual."""
    size = look.candidate.problem.row_scaled
    left = size(look.r - look.candidate.J.matvec(dx)) / (size(look.r) or 1.0)
    return Correction(dx, left or 1.0) if left <= OTHER_NORM * look.reduction else None


def finds_no_negative_curvature(method: LinearMethod, run: Run) -> bool:
    """Solve for a random displacement of the variables that may move, from its own forces.

    With a definite cycle, conjugate gradients either stop at a direction of negative curvature or
    leave it in the error.
    """
    problem = run.problem
    weight = problem.A.weight
    moving = problem.lo < problem.hi
    displacement = scattered(problem.system) * moving / np.sqrt(weight)
    candidate = Candidate(problem, displacement, problem.A.matvec(displacement))
    found = method.correction(run, Look(candidate, run.tol, candidate.r, CURVATURE_REDUCTION))
    if found is None:
        return False
    error = displacement - found.dx
    curvature = problem.dot(error, problem.A.matvec(error))
    # Rounding gives the rigid motions of a floating body a slight curvature, of either sign.
    return curvature >= -DUST * problem.dot(error, weight * error)
