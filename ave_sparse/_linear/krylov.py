"""Two short Krylov iterations.

SciPy's spend up to two more products and preconditioner solves a call, which is half the work
where a call takes three steps. They also cannot share vector updates between threads, measure the
residual with row weights, or stop at a deadline.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._inputs import Vector
from .._kernels.vectors import combine, dot, krylov_step, weighted_dot
from .._parallel import Range, Team

#: Given the steps taken and the relative residual, whether to stop.
Enough = Callable[[int, float], bool]


@dataclass(frozen=True)
class LinearSystem:
    """H d = r, with residuals measured as sqrt(sum(weight * r**2))."""

    #: Returns H p in a new array.
    multiply: Callable[[Vector], Vector]
    #: Returns an approximation to H^-1 r in a new array.
    precondition: Callable[[Vector], Vector]
    weight: Vector
    team: Team
    ranges: Sequence[Range]

    def total(self, kernel: Callable[..., float], *args: object) -> float:
        return self.team.sum(kernel, self.ranges, *args)

    def update(self, x: Vector, t: float, y: Vector, out: Vector) -> None:
        self.team.map(combine, self.ranges, x, t, y, out)


def conjugate_gradients(H: LinearSystem, r: Vector, enough: Enough) -> tuple[Vector, float]:
    """For a symmetric H. Returns d and its relative residual, and overwrites r.

    It stops where H proves not to be definite.
    """
    d, start = np.zeros(len(r)), H.total(weighted_dot, r, r, H.weight)
    p, last_rz, last_curvature, steps, relative = None, 1.0, 0.0, 0, float(start > 0)
    while relative and not enough(steps, relative):
        z = H.precondition(r)
        rz = H.total(dot, r, z)
        if p is not None:
            H.update(z, rz / last_rz, p, z)
        p, Hp = z, H.multiply(z)
        curvature = H.total(dot, p, Hp)
        if not (rz and 0 < abs(curvature) < math.inf) or curvature * last_curvature < 0:
            break
        relative = math.sqrt(H.total(krylov_step, rz / curvature, p, Hp, d, r, H.weight) / start)
        last_rz, last_curvature, steps = rz, curvature, steps + 1
    return d, relative


def conjugate_residuals(H: LinearSystem, r: Vector, enough: Enough) -> tuple[Vector, float]:
    """GCR, for any H: the residual never rises. It keeps two vectors a step."""
    d, start = np.zeros(len(r)), H.total(weighted_dot, r, r, H.weight)
    basis: list[tuple[Vector, Vector, float]] = []
    relative = float(start > 0)
    while relative and not enough(len(basis), relative):
        p = H.precondition(r)
        Hp = H.multiply(p)
        for q, Hq, length in basis:
            overlap = H.total(weighted_dot, Hp, Hq, H.weight) / length
            H.update(p, -overlap, q, p)
            H.update(Hp, -overlap, Hq, Hp)
        length = H.total(weighted_dot, Hp, Hp, H.weight)
        if not 0 < length < math.inf:
            break
        t = H.total(weighted_dot, r, Hp, H.weight) / length
        relative = math.sqrt(H.total(krylov_step, t, p, Hp, d, r, H.weight) / start)
        basis.append((p, Hp, length))
    return d, relative
