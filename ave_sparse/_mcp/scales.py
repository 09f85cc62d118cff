"""The sizes of the variables and of the equations near a point, and a merit in those units."""

from __future__ import annotations

import math

import numpy as np

from .._checks.arrays import Vector, length
from .._lcp.reductions.units import in_like_units
from .._lcp.structure.equilibration import stiffness
from .linearisation import Linearisation

# Sizes this near to underflow have no digits to divide by.
NEGLIGIBLE = 1e-290


class Scales:
    """They change with the caller's units as x and F do, so what is divided by them does not."""

    def __init__(self, here: Linearisation, reach: Vector) -> None:
        """`reach` is how far each variable may be about to move."""
        self.problem, system = here.problem, here.system
        self.x = np.maximum(abs(here.offset), reach)
        if in_like_units(system):  # They share a size, or the smallest would count most.
            self.x = np.full(len(reach), self.x.max())
        self.x[self.x < NEGLIGIBLE] = 0
        if not self.x.all():
            rate = np.ldexp(stiffness(system), -system.exponent)
            forces = here.J.absolute_product(self.x) + abs(here.F)
            guess = np.minimum(forces / rate, self.problem.ub - self.problem.lb)
            # The Jacobian knows no unit for a variable that moves no row. The others' is likelier.
            known = (guess > NEGLIGIBLE) & ~(here.inert & self.x.any())
            self.x = np.where(self.x > 0, self.x, guess * known)
            self.x[self.x == 0] = self.x.max() or 1.0
        self.F = here.J.absolute_product(self.x) + abs(here.F)
        self.F[self.F < NEGLIGIBLE] = self.F.max() or 1.0

    def merit(self, x: Vector, F: Vector) -> float:
        """The norm of the natural residual, or infinity where F is not finite."""
        if not np.isfinite(F).all():
            return math.inf
        above, below = (x - self.problem.ub) / self.x, (x - self.problem.lb) / self.x
        size = length(np.clip(F / self.F, above, below))
        return size if size == size else math.inf
