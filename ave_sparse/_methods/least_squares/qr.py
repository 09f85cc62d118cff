"""A QR factorisation of some columns, which follows them as they come and go."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..._checks.arrays import Vector
from ..._problems.rectangular import Rectangular
from ..._state.least_squares_run import Fit, Mask

# Columns of unit length are dependent if a unit combination of them is shorter than this. That is
# a hundred roundings, and well below what a condition number of 1e12 allows.
DEPENDENT = 3e-14
# Updates run at the speed of memory. Beyond this share of the columns, starting afresh is faster.
MOST_UPDATES, FEW_UPDATES = 0.1, 4


class ColumnQR:
    """Q R is the columns `basis` of A. Other free columns depend on those, and take no step."""

    def __init__(self, A: Rectangular) -> None:
        self.A, self.free = A, np.zeros(A.shape[1], bool)
        self.basis: list[int] = []
        self.Q: Vector = np.zeros((A.shape[0], 0))
        self.R: Vector = np.zeros((0, 0))

    def fit(self, free: Mask, r: Vector) -> Fit:
        self._follow(free)
        step = np.zeros(len(free))
        step[self.basis], left = self._split(-r)[1:]
        return Fit(step, -left, True)

    def _split(self, v: Vector) -> tuple[Vector, Vector, Vector]:
        """Its coordinates in Q and in the basis, and what is left. Two passes make that exact."""
        if not self.basis:
            return np.zeros(0), np.zeros(0), v
        first = v @ self.Q
        left = v - self.Q @ first
        second = left @ self.Q
        within = first + second
        weights = linalg.solve_triangular(self.R, within, check_finite=False)
        return within, weights, left - self.Q @ second

    def _follow(self, free: Mask) -> None:
        leaving = np.flatnonzero(~free[self.basis])
        # A column that depended on one that leaves may no longer.
        waiting = free.copy() if len(leaving) else free & ~self.free
        waiting[self.basis] = False
        self.free = free
        if len(leaving) + waiting.sum() > max(MOST_UPDATES * len(self.basis), FEW_UPDATES):
            self._factorise(np.flatnonzero(free))
            return
        for place in leaving[::-1]:
            self._remove(int(place))
        for column in np.flatnonzero(waiting):
            self._append(int(column))

    def _factorise(self, at: np.ndarray) -> None:
        if not len(at):
            self.basis, self.Q, self.R = [], self.Q[:, :0], np.zeros((0, 0))
            return
        Q, R, order = linalg.qr(
            self.A.columns(at), True, mode="economic", pivoting=True, check_finite=False
        )
        rank = np.count_nonzero(abs(R.diagonal()) > DEPENDENT)
        self.basis, self.Q, self.R = at[order[:rank]].tolist(), Q[:, :rank], R[:rank, :rank]

    def _remove(self, place: int) -> None:
        del self.basis[place]
        rank, Q, R = len(self.basis), self.Q, self.R
        if place < rank:
            Q, R = linalg.qr_delete(Q, R, place, which="col", overwrite_qr=True, check_finite=False)
        self.Q, self.R = Q[:, :rank], R[:rank, :rank]

    def _append(self, column: int) -> None:
        rank = len(self.basis)
        within, weights, left = self._split(self.A.columns(np.array([column]))[:, 0])
        height = np.linalg.norm(left)
        if rank == len(left) or height <= DEPENDENT * np.hypot(1, np.linalg.norm(weights)):
            return
        Q, R = np.empty((len(left), rank + 1), order="F"), np.zeros((rank + 1,) * 2, order="F")
        Q[:, :rank], Q[:, rank] = self.Q, left / height
        R[:rank, :rank], R[:rank, rank], R[rank, rank] = self.R, within, height
        self.basis, self.Q, self.R = [*self.basis, column], Q, R
