"""Conjugate gradients on the energy of an AVE, for a symmetric operator.

Newton's method begins a new Krylov space whenever signs change. Here they change within one
iteration, which then takes little longer than it would if it were told them.

Source: Fletcher and Reeves, Comput. J. 7 (1964), 149-154.
"""

import numpy as np
from scipy.linalg.blas import daxpy

from ..._checks.arrays import Vector, length
from ..._result import Halt, Status
from ..._thresholds import FAIR
from ..problem import Problem
from ..run import Run
from .base import Iterates, LinearMethod, Need, needs_diagonal_B
from .projected_cg import needs_symmetry

# The products between two looks at the signs. More slow a strongly nonlinear problem down.
STEPS = 20


class _Descent:
    """A point x, its residual r, and the direction that led to it."""

    def __init__(self, problem: Problem, x: Vector, r: Vector) -> None:
        self.problem, self.x, self.r = problem, x.copy(), r
        self.p = np.zeros(problem.n)
        self.energy = np.inf

    def advance(self, reduction: float) -> float:
        """Take some steps with the present signs, and return the norm of the residual."""
        A, B = self.problem.A, self.problem.hi
        x, r, p = self.x, self.r, self.p
        shift = B * np.sign(x)
        enough = 0.0
        for _ in range(STEPS):
            z = r if A.diagonal is None else r / A.weight
            energy = float(r @ z)
            if energy <= enough:
                break
            enough = enough or energy * max(reduction, FAIR) ** 2
            p *= energy / self.energy
            p += z
            self.energy = energy
            Hp = A.matvec(p)
            Hp += shift * p
            curvature = p @ Hp
            if not 0 < curvature < np.inf:
                raise Halt(Status.BREAKDOWN, "Conjugate gradients meet no positive curvature.")
            t = (r @ p) / curvature
            daxpy(p, x, a=t)
            daxpy(Hp, r, a=-t)
        self.replace(r + shift * x - B * abs(x))
        return length(self.r)

    def replace(self, r: Vector) -> None:
        """Take a truer residual. If it is unlike the last, the direction is dropped."""
        if length(r - self.r) > length(self.r):
            self.energy = np.inf
        self.r = r


class NonlinearCG(LinearMethod):
    """Conjugate gradients that change the signs as they go, for an AVE with a definite A."""

    name = "nonlinear-cg"
    needs = (
        Need(lambda system: not system.boxed, "solves an AVE; use 'projected-cg'"),
        needs_diagonal_B,
        needs_symmetry,
    )
    maxiter = 10_000
    patience = 20

    def iterate(self, run: Run, x: Vector) -> Iterates:
        descent = _Descent(run.problem, x, -run.evaluate(x)[0])
        size = length(descent.r)
        while True:
            size = descent.advance(run.reduction_needed(size))
            yield descent.x.copy(), size
            if run.latest.F is not None:  # The recurrence passed, and the fresh residual did not.
                descent.replace(-run.latest.F)
