"""Three short Krylov iterations.

SciPy's spend up to two more products and preconditioner solves a call, which is half the work
where a call takes three steps, and its GMRES is twenty times slower once the basis is a few hundred
long. They also cannot share vector updates between threads, measure the residual with row weights,
or stop at a deadline.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._checks.arrays import Map, Measured, Vector
from .._kernels.vectors import combine, dot, krylov_step, next_direction, weighted_dot
from .._system.parallel import ALONE, Range, Ranks, ThreadPool

#: Given the steps taken and the relative residual, whether to stop.
Enough = Callable[[int, float], bool]


class Direction(NamedTuple):
    #: An approximation to H^-1 r.
    z: Vector
    Hz: Vector
    rz: float


@dataclass
class Search:
    """H d = r, with residuals measured as sqrt(sum(weight * r**2))."""

    #: Takes r, and perhaps an earlier direction whose arrays it may use again.
    direction: Callable[[Vector, Direction | None], Direction]
    weight: Vector
    pool: ThreadPool
    ranges: Sequence[Range]
    ranks: Ranks = ALONE

    def total(self, kernel: Callable[..., float], *args: object) -> float:
        """Sum a kernel's results over all ranges and ranks."""
        return self.ranks.sum(self.pool.sum(kernel, self.ranges, *args))

    def update(self, x: Vector, t: float, y: Vector, out: Vector) -> None:
        """Fill `out` with x + t y."""
        self.pool.map(combine, self.ranges, x, t, y, out)


class LinearSystem(Search):
    """`multiply` returns H p, and `precondition` an approximation to H^-1 r, in new arrays."""

    def __init__(
        self,
        multiply: Map,
        precondition: Map,
        weight: Vector,
        pool: ThreadPool,
        ranges: Sequence[Range],
        ranks: Ranks = ALONE,
    ) -> None:
        def direction(r: Vector, spare: Direction | None) -> Direction:
            z = precondition(r)
            return Direction(z, multiply(z), ranks.sum(pool.sum(dot, ranges, r, z)))

        super().__init__(direction, weight, pool, ranges, ranks)
        self.multiply, self.precondition = multiply, precondition


def conjugate_gradients(H: Search, r: Vector, enough: Enough) -> Measured:
    """Solve with a symmetric H. Returns d and its relative residual, and overwrites r.

    It stops where H proves not to be definite.
    """
    d = np.zeros(len(r))
    start = H.total(weighted_dot, r, r, H.weight)
    relative = float(start > 0)
    spare = None
    steps = 0
    last_rz = last_curvature = 0.0
    while relative and not enough(steps, relative):
        found = H.direction(r, spare)
        z, Hz, rz = found
        if not steps:
            p, Hp = z, Hz
            curvature = H.total(dot, p, Hp)
        else:
            spare = found
            curvature = H.total(next_direction, z, Hz, rz / last_rz, p, Hp)
        if not (rz and 0 < abs(curvature) < math.inf) or curvature * last_curvature < 0:
            break
        relative = math.sqrt(H.total(krylov_step, rz / curvature, p, Hp, d, r, H.weight) / start)
        last_rz, last_curvature = rz, curvature
        steps += 1
    return d, relative


def conjugate_residuals(H: Search, r: Vector, enough: Enough) -> Measured:
    """Do the same for any H by GCR, whose residual never rises. It keeps two vectors a step."""
    d = np.zeros(len(r))
    start = H.total(weighted_dot, r, r, H.weight)
    basis: list[tuple[Vector, Vector, float]] = []
    relative = float(start > 0)
    while relative and not enough(len(basis), relative):
        p, Hp, _ = H.direction(r, None)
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


def gmres(H: LinearSystem, r: Vector, enough: Enough, length: int) -> Vector:
    """Take at most `length` steps for any H. Unlike GCR, it gets past one that gains nothing."""
    scale = np.sqrt(H.weight)
    basis = np.empty((length + 1, len(r)))
    size = float(np.linalg.norm(scale * r))
    basis[0] = scale * r / size
    # rotation @ (the Hessenberg matrix) = triangle, so rotation[k, 0] is the relative residual.
    rotation = np.eye(length + 1)
    triangle = np.zeros((length, length))
    k = 0
    while k < length and not enough(k, abs(rotation[k, 0])):
        w = scale * H.multiply(H.precondition(basis[k] / scale))
        known = basis[: k + 1]
        column = np.zeros(k + 1)
        for _ in range(2):  # Gram-Schmidt twice is as stable as its modified form, and uses BLAS.
            overlap = known @ w
            w -= overlap @ known
            column += overlap
        column = rotation[: k + 1, : k + 1] @ column
        rest = np.linalg.norm(w)
        pivot = math.hypot(column[k], rest)
        if not 1e-14 * np.linalg.norm(column) < pivot < math.inf:
            break
        givens = np.array([[column[k], rest], [-rest, column[k]]])
        rotation[k : k + 2] = givens @ rotation[k : k + 2] / pivot
        column[k] = pivot
        triangle[: k + 1, k] = column
        basis[k + 1] = w / (rest or 1.0)
        k += 1
    weights = solve_triangular(triangle[:k, :k], rotation[:k, 0], check_finite=False)
    return size * H.precondition(weights @ basis[:k] / scale) if k else np.zeros(len(r))
