"""Solving the linear systems of successive Newton steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._checks.arrays import Vector
from ..._linear.cost import FactorCost
from ..._linear.factor import Solve, factorise, is_banded, is_dense
from ..._linear.krylov import LinearSystem, conjugate_gradients, conjugate_residuals, gmres
from ..._operators import Operator
from ..._problems import Jacobian, System
from ..._state.run import Run

# From this size a dense factorisation is made in single precision, and refined.
SINGLE_FROM = 500
# GMRES keeps at most this many vectors, and this many numbers, and only if fewer stagnate.
MOST_VECTORS, MOST_NUMBERS = 640, 10**8


class StepSolver:
    """Chooses between a factorisation and a Krylov method, and keeps the last factorisation."""

    def __init__(self, system: System, preconditioner: Operator | None, cost: FactorCost) -> None:
        self.system, self.preconditioner, self.cost = system, preconditioner, cost
        self.dense, self.banded = is_dense(system), is_banded(system)
        self.direct: bool | None = None
        self.kept: Solve | None = None
        #: The Jacobian that `kept` solves exactly, if any.
        self.kept_for: int | None = None
        self.restart = 20

    def solve(self, run: Run, J: Jacobian, r: Vector, needed: float) -> Vector | None:
        """d with J d = r; None if J is singular. A residual of `needed` times r's is plenty."""
        if self.direct is None:
            self.direct = self.preconditioner is None and self.cost.cheap
        if not self.direct:
            d, relative = self._iterate(run, J, r, max(needed, 1e-2))
            hopeless = not relative < 0.5 and not run.out_of_time()
            if not (hopeless and self.cost.fits):
                return d if relative < 0.9 else None
            self.direct = True
        try:
            return self._factorised(run, J, r, needed)
        except MemoryError:
            self.kept, self.direct = None, False
            return self._iterate(run, J, r, max(needed, 1e-2))[0]

    def _equations(self, run: Run, J: Jacobian, precondition: Solve) -> LinearSystem:
        A, free = self.system.A, J.free
        masked = precondition if free is None else lambda r: precondition(r) * free
        # Rows of very different size must count alike, or a penalty row would hide the rest.
        weight = np.ones(A.n) if A.row_spread < 1e3 else A.row_scale**-2.0
        return LinearSystem(J.matvec, masked, weight, run.problem.team, A.ranges)

    def _factorised(self, run: Run, J: Jacobian, r: Vector, needed: float) -> Vector | None:
        n = len(r)
        # The solves with a kept factorisation that cost about half as much as a new one.
        budget = 0 if self.banded else n // 60 if self.dense else 12 if n > 500 else 0
        if budget < 4:
            solve = factorise(J)
            return None if solve is None else solve(r)
        if self.kept is not None and self.kept_for == J.fingerprint():
            return self.kept(r)
        target = max(needed, 1e-3 if self.dense else 1e-9)
        if self.kept is not None and (d := self._refine(run, J, r, target, budget)) is not None:
            return d
        self.kept = self.kept_for = None
        if self.dense and n >= SINGLE_FROM:
            self.kept = factorise(J, single=True)
            if self.kept is not None and (d := self._refine(run, J, r, target, 4)) is not None:
                return d
        self.kept, self.kept_for = factorise(J), J.fingerprint()
        return None if self.kept is None else self.kept(r)

    def _refine(
        self, run: Run, J: Jacobian, r: Vector, target: float, budget: int
    ) -> Vector | None:
        """Iterate with the kept factorisation. If k signs changed, k + 1 steps are enough."""
        assert self.kept is not None

        def enough(steps: int, relative: float) -> bool:
            too_slow = steps >= 4 and relative ** (2 * budget / steps) > target
            return relative <= target or steps >= budget or too_slow

        d, relative = conjugate_residuals(self._equations(run, J, self.kept), r.copy(), enough)
        return d if relative <= target else None

    def _jacobi(self, J: Jacobian) -> Solve:
        diagonal = self.system.A.diagonal
        if diagonal is not None and J.shift is not None:
            diagonal = diagonal + J.shift
        # A diagonal of mixed sign is no guide to the inverse.
        if diagonal is None or not (diagonal.min() > 0 or diagonal.max() < 0):
            return np.copy
        return lambda r: r / diagonal

    def _iterate(self, run: Run, J: Jacobian, r: Vector, target: float) -> tuple[Vector, float]:
        given = self.preconditioner
        H = self._equations(run, J, self._jacobi(J) if given is None else given.multiply)
        limit, d, relative = min(2 * len(r) + 20, 5000), np.zeros(len(r)), 1.0
        if self.system.B is None and self.system.A.symmetric:
            d, relative = conjugate_gradients(
                H, r.copy(), lambda k, left: left <= target or k >= limit or run.out_of_time()
            )
            if relative <= target:
                return d, relative
        other = self._gmres(H, r, target, run.out_of_time)
        return (d, relative) if relative < other[1] else other

    def _gmres(
        self, H: LinearSystem, r: Vector, target: float, late: Callable[[], bool]
    ) -> tuple[Vector, float]:
        """Restart GMRES, with a longer basis whenever it stagnates."""
        n, scale = len(r), np.sqrt(H.weight)
        longest = max(20, min(n, MOST_VECTORS, MOST_NUMBERS // n))
        size, d, left, relative, steps = np.linalg.norm(scale * r), np.zeros(n), r, 1.0, 0

        def enough(_: int, part: float) -> bool:
            return part * relative <= target or late()

        while size and relative > target and steps < 5000 and not late():
            trial = d + gmres(H, left, enough, self.restart)
            trial_left = r - H.multiply(trial)
            progress = float(np.linalg.norm(scale * trial_left) / size) / relative
            steps += self.restart
            if progress < 1:
                d, left, relative = trial, trial_left, progress * relative
            if not progress < 0.9 and relative > target:
                if self.restart >= longest and not progress < 0.99:
                    break
                self.restart = min(2 * self.restart, longest)
        return d, relative if size else 0.0
