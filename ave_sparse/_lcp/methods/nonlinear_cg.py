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
from ..run import Run
from .base import Iterates, LinearMethod, Need, needs_diagonal_B
from .projected_cg import needs_symmetry

# The products between two looks at the signs. More slow a strongly nonlinear problem down.
STEPS = 20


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
        A, B = run.problem.A, run.problem.hi
        r = -run.evaluate(x)[0]
        p = np.zeros(len(x))
        last_energy = np.inf
        while True:
            x = x.copy()
            shift = B * np.sign(x)
            reduction = max(run.reduction_needed(length(r)), FAIR)
            enough = 0.0
            for _ in range(STEPS):
                z = r if A.diagonal is None else r / A.weight
                energy = float(r @ z)
                if energy <= enough:
                    break
                enough = enough or energy * reduction**2
                p *= energy / last_energy
                p += z
                last_energy = energy
                Hp = A.matvec(p)
                Hp += shift * p
                curvature = p @ Hp
                if not 0 < curvature < np.inf:
                    raise Halt(Status.BREAKDOWN, "Conjugate gradients meet no positive curvature.")
                t = (r @ p) / curvature
                daxpy(p, x, a=t)
                daxpy(Hp, r, a=-t)
            truer = r + shift * x - B * abs(x)
            yield x, length(truer)
            if run.latest.F is not None:  # The recurrence passed, and the fresh residual did not.
                truer = -run.latest.F
            if length(truer - r) > length(r):  # Then the last direction is no guide.
                last_energy = np.inf
            r = truer
