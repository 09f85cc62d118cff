"""Farkas's lemma: a sum of multiples of some rows that no point within the bounds can satisfy.

The rows are ``T z - b``, for ``lo <= z <= hi``. Each is known to be not negative at a solution, or
not positive, or both. With multiples y of those signs, ``y'(T z - b)`` is not negative there. So
there is no solution if it is negative all over the box.

Where z is unbounded, that needs an entry of ``T'y`` to be zero, which in floating point it seldom
is. So it counts as zero within the rounding of its own terms. The proof is then exact for a matrix
whose entries differ from the given ones in their last digits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from ...._checks.arrays import Vector, largest
from ...._linalg import superlu
from ...._system.parallel import ALONE, Ranks
from ...problem.base import EPS

Mask = NDArray[np.bool_]

# The share of its terms that an entry of T'y may be, and count as zero.
ZERO = 8 * EPS
# The sum must be negative by this share of its terms, or rounding in the data might explain it.
MARGIN = 1e-13
# HiGHS's finest tolerance. What it leaves of a zero is up to `ROUGH` of the terms.
FEASIBILITY, ROUGH = 1e-10, 1e-7
# Each correction of y gains ten digits or so, or shows multiples that should be zero.
CORRECTIONS = 6
# It keeps the equations of a correction regular where columns are dependent.
DAMPING = 1e-14


@dataclass
class Rows:
    T: sparse.csr_array
    b: Vector
    lo: Vector
    hi: Vector
    #: The rows whose multiple may be positive, and those where it may be negative.
    rising: Mask
    falling: Mask
    ranks: Ranks = ALONE

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return abs(self.T)

    def sums(self, y: Vector) -> tuple[Vector, Vector]:
        """T'y, and the summed sizes of each entry's terms."""
        return y @ self.T, abs(y) @ self._sizes

    def signed(self, y: Vector) -> Vector:
        """Without the multiples that have a wrong sign."""
        return np.where(np.where(y > 0, self.rising, self.falling), y, 0.0)

    def refuted_by(self, y: Vector, zero: float = ZERO) -> bool:
        y = self.signed(y)
        column, terms = self.sums(y)
        counts = abs(column) > zero * terms
        corner = np.where(column > 0, self.hi, self.lo)[counts]
        value = column[counts] @ corner - y @ self.b
        margin = MARGIN * (terms[counts] @ abs(corner) + abs(y) @ abs(self.b))
        return self.ranks.sum(float(value + margin)) < 0

    def search(self, seconds: float) -> tuple[Vector, float] | None:
        """The multiples, none above 1 in size, with the least sum; None if HiGHS fails."""
        at = np.flatnonzero(self.rising | self.falling)
        T, used = self.T[at], np.unique(self.T[at].indices)
        lo, hi, y = self.lo[used], self.hi[used], np.zeros(len(self.b))
        # With T'y = up - down, the greatest y'T z over the box is hi'up - lo'down.
        cost = np.concatenate([-self.b[at], hi, -lo])
        allowed, cost = np.isfinite(cost), np.nan_to_num(cost, posinf=0.0, neginf=0.0)
        if not cost.any():
            return y, 0.0
        lower = np.append(-1.0 * self.falling[at], np.zeros(2 * len(used)))
        upper = np.append(1.0 * self.rising[at], np.where(allowed[len(at) :], np.inf, 0))
        identity = sparse.eye_array(len(used))
        tolerances = {f"{side}_feasibility_tolerance": FEASIBILITY for side in ("primal", "dual")}
        unit = max(float(np.median(abs(cost[cost != 0]))), EPS**0.5 * largest(cost))
        answer = linprog(
            cost / unit,
            A_eq=sparse.hstack([T[:, used].T, -identity, identity]) if len(used) else None,
            b_eq=np.zeros(len(used)) if len(used) else None,
            bounds=np.column_stack([lower, upper]),
            options={"time_limit": seconds, **tolerances},
        )
        if answer.status != 0:
            return None
        y[at] = answer.x[: len(at)]
        return y, answer.fun

    def corrected(self, y: Vector, check: Callable[[], None]) -> Vector:
        """y after the least relative change that makes T'y zero, where it nearly is or must be."""
        for _ in range(CORRECTIONS):
            if self.refuted_by(y := self.signed(y)):
                break
            column, terms = self.sums(y)
            endless = np.isinf(np.where(column > 0, self.hi, self.lo))
            zeros = np.flatnonzero((terms > 0) & (endless | (abs(column) <= ROUGH * terms)))
            at = np.flatnonzero(y)
            if not len(zeros):
                break
            E = sparse.diags_array(y[at]) @ self.T[at][:, zeros]
            E = E @ sparse.diags_array(1 / terms[zeros])
            blocks = [
                [sparse.eye_array(len(at)), E],
                [E.T, -DAMPING * sparse.eye_array(len(zeros))],
            ]
            if (
                solve := superlu.with_exchanges(sparse.block_array(blocks, format="csr"), check)
            ) is None:
                break
            factors = 1 - solve(np.append(np.zeros(len(at)), (column / terms)[zeros]))[: len(at)]
            y[at] *= np.where(abs(factors) > ROUGH, factors, 0.0)
        return y
