"""Projected conjugate gradients, for a symmetric operator of which there are only products.

The direction is Polak and Ribiere's, on the variables that are free to move. The trial step has the
length of the last exact one and is projected onto the bounds, so a single product both moves many
variables onto them and gives the exact minimum along the way there. Once no bound is met, that is
the plain conjugate gradient method.

Sources: Polonsky and Keer, Wear 231 (1999), 206-219. Dostal, SIAM J. Optim. 7 (1997), 871-887, for
the rule that releases variables.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Vector
from ..._engine.method import Step
from ..._result import Halt, Status
from ..problem import System
from ..run import Run
from .base import LinearMethod, needs_bounds

# Variables leave their bounds only when their gradient has this share of the free one's energy.
# Releasing them at every chance restarts the conjugation without end on some matrices.
RELEASE = 0.1
# The products that make an iteration, so that the driver's work is small beside theirs.
STEPS = 5


class ProjectedCG(LinearMethod):
    """Conjugate gradients that keep to the bounds, for a symmetric matrix or operator."""

    name = "projected-cg"
    accepts = ("preconditioner",)
    maxiter = 20_000
    patience = 20

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if (error := needs_bounds(cls.name, system)) or not system.A.n or system.A.symmetric:
            return error
        return ValueError(f"method '{cls.name}' needs a symmetric {system.A.name}; use 'newton'")

    def _precondition(self, g: Vector) -> Vector:
        given = self.options.preconditioner
        return g / self.system.A.weight if given is None else given.multiply(g)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        problem, A = run.problem, run.problem.A
        lo, hi, g = problem.lo, problem.hi, run.evaluate(x)[0]
        p, last_g, last_energy, length = np.zeros(problem.n), g, math.inf, 1.0
        steps, target = 0, run.tol * problem.reference
        while True:
            inside = (x > lo) & (x < hi)
            pulled = ~inside & np.where(g < 0, x < hi, x > lo)
            squares = g * g / A.weight
            free = inside | pulled if squares @ pulled > RELEASE * (squares @ inside) else inside
            z = self._precondition(g * free) * free
            energy = float(g @ z)
            p = max((energy - float(last_g @ z)) / last_energy, 0.0) * (p * inside) - z
            if not g @ p < -0.01 * energy:
                p = -z
            aim = x + length * p
            y = problem.project(aim)
            d = y - x
            slope, Ad = float(g @ d), A.matvec(d)
            curvature, last_g, last_energy = float(d @ Ad), g, energy
            if not (slope < 0 and energy > 0):  # Projection or rounding has spoilt the direction.
                g, last_energy, length = problem.evaluate(x)[0], math.inf, 0.3 * length
            else:
                t = -slope / curvature if curvature > 0 else math.inf
                x, g = self._moved(run, x, g, y, Ad, t, cut=bool((y != aim).any()))
                length *= min(max(t, 0.3), 3.0)
            if not 1e-30 < length < 1e30:
                raise Halt(Status.DIVERGED, "Projected conjugate gradients find no way down.")
            steps, size = steps + 1, problem.norm(problem.violations(x, g))
            if steps % STEPS == 0 or size <= target:
                yield x, size
                if run.latest.F is not None:  # The recurrence passed, and the fresh residual not.
                    g, target = run.latest.F, size * run.reduction_needed(size)

    @staticmethod
    def _moved(
        run: Run, x: Vector, g: Vector, y: Vector, Ad: Vector, t: float, cut: bool
    ) -> tuple[Vector, Vector]:
        """The next x and its gradient, where the energy is least at x + t (y - x)."""
        # Past t = 1/2, y itself is lower than x, and it keeps the variables that met their bounds.
        if (cut and t > 0.5) or t == math.inf:
            return y, g + Ad
        best = x + t * (y - x)
        inside = run.problem.project(best)
        if t <= 1 or (inside == best).all():
            return inside, g + t * Ad
        there = run.problem.evaluate(inside)[0]
        return (inside, there) if (inside - x) @ (g + there) < 0 else (y, g + Ad)
