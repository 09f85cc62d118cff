"""Solving the linear systems of successive Newton steps."""

from collections.abc import Callable

import numpy as np

from ..._checks.arrays import Measured, Vector
from ..._linalg.krylov import (
    LinearSystem,
    conjugate_gradients,
    conjugate_residuals,
    gmres,
)
from ..._linalg.lu import Solve
from ..._operators import Operator
from ..._thresholds import EASY_STEPS, FAIR, FEW_REFINEMENTS, MOST_STEPS, ROUGH, UNEVEN
from .. import costs
from ..problem import Jacobian
from ..run import Run
from ..structure.diagonal import has_definite_diagonal
from .factoriser import Factoriser, is_dense

# GMRES keeps at most this many vectors, and this many numbers, and only if fewer stagnate.
MOST_VECTORS = 640
MOST_NUMBERS = 10**8
# A diagonal entry this many times the median is beyond any contrast of materials.
PENALTY = 1e10


class StepSolver:
    """Chooses between the latest factorisation, a new one, and a Krylov method."""

    def __init__(self, factoriser: Factoriser, preconditioner: Operator | None) -> None:
        self.system, self.factoriser = factoriser.system, factoriser
        self.preconditioner = preconditioner
        self.direct: bool | None = None
        self.restart = 20
        #: The level of regularisation that the last Jacobian needed.
        self.level = 0
        self._normal: bool | None = None

    def solve(self, run: Run, J: Jacobian, r: Vector, needed: float) -> Vector | None:
        """d with J d = r; None if J is singular. A residual of `needed` times r's is plenty."""
        if self.normal_equations_pay(run):
            found = self.by_normal_equations(run, J, r, max(needed, FAIR))
            if found is not None:
                return found[0]
        if self.direct is None:
            self.direct = self.preconditioner is None and self.factoriser.cheap(run.keep_time)
        if not self.direct:
            d, relative = self.iterate(run, J, r, max(needed, FAIR))
            hopeless = not relative < 0.5 and not run.out_of_time()
            if not (hopeless and self.factoriser.fits(run.keep_time)):
                return self._with_penalties_met(J, r, d) if relative < 0.9 else None
            self.direct = True
        try:
            return self._factorised(run, J, r, needed)
        except MemoryError:
            self.direct = False
            return self.iterate(run, J, r, max(needed, FAIR))[0]

    def by_normal_equations(
        self, run: Run, J: Jacobian, r: Vector, target: float
    ) -> Measured | None:
        """Return d and the share of r that it leaves, or None once factors would have cost less.

        It is Craig's method, conjugate gradients on ``J J' y = r``, whose pace depends only on the
        condition number.
        """
        A, matrix = self.system.A, J.assembled()
        transpose = matrix.T.tocsr()

        def multiply(y: Vector) -> Vector:
            A.products += 2
            return matrix @ (transpose @ y)

        def enough(steps: int, left: float) -> bool:
            is_slow = (steps + 1) % EASY_STEPS == 0 and self._factors_cost_less(run, steps)
            return left <= target or is_slow or steps >= MOST_STEPS or run.out_of_time()

        H = LinearSystem(multiply, np.copy, np.ones(A.n), run.problem.pool, A.ranges)
        y, left = conjugate_gradients(H, r.copy(), enough)
        self._normal = left <= target
        return (transpose @ y, left) if self._normal else None

    def _factors_cost_less(self, run: Run, steps: int) -> bool:
        flops = costs.normal_equations(self.system.local_entries[0].matrix.size, steps)
        return self.factoriser.cost_within(run.keep_time, flops) is not None

    def normal_equations_pay(self, run: Run) -> bool:
        """Whether it is a sparse AVE with no definite diagonal, on which they have not yet failed.

        The eigenvalues of its Jacobians may surround zero, where GMRES stagnates.
        """
        system = self.system
        if system.boxed or self.preconditioner or not system.stored or is_dense(system):
            return False
        if self._normal is None and not has_definite_diagonal(system):
            self._normal = not self._factors_cost_less(run, EASY_STEPS)
        return bool(self._normal)

    def _with_penalties_met(self, J: Jacobian, r: Vector, d: Vector) -> Vector:
        """A Krylov method's norm barely sees a penalty's row, which one division solves."""
        A = self.system.A
        if A.row_spread < PENALTY:
            return d
        return d + (A.weight > PENALTY * np.median(A.weight)) * self._jacobi(J)(r - J.matvec(d))

    def _equations(self, run: Run, J: Jacobian, precondition: Solve) -> LinearSystem:
        A, free = self.system.A, J.free
        masked = precondition if free is None else lambda r: precondition(r) * free
        # Rows of very different size must count alike, or a penalty row would hide the rest.
        weight = np.ones(A.n) if A.row_spread < UNEVEN else A.row_scale**-2.0
        return LinearSystem(J.matvec, masked, weight, run.problem.pool, A.ranges, A.ranks)

    def with_the_latest(self, run: Run, J: Jacobian, r: Vector, target: float) -> Vector | None:
        factor, pool = self.factoriser.latest, run.problem.pool
        if factor is None:
            return None
        if factor.exact and factor.J.fingerprint() == J.fingerprint():
            return factor.solve(pool, r, target)
        budget = factor.substitutions
        promising = budget >= FEW_REFINEMENTS
        # A change of sign changes the matrix little, but each change of a bound costs a step.
        if J.free is not None:
            changes = np.count_nonzero(J.free != factor.J.free)
            promising = bool(changes <= (2 * budget if promising else 0))
        if not promising:
            return None
        d, relative = factor.refine(pool, J, r, target, max(budget, 2))
        return d if relative <= target else None

    def _factorised(self, run: Run, J: Jacobian, r: Vector, needed: float) -> Vector | None:
        factoriser = self.factoriser
        dense = is_dense(self.system)
        target = max(needed, 1e-3 if dense else 1e-9)
        d = self.with_the_latest(run, J, r, target) if len(r) > costs.SMALL else None
        if d is None and dense and len(r) >= costs.SINGLE_FROM and factoriser.symmetric is None:
            d = self._in_single_precision(run, J, r, target)
        if d is not None:
            return d
        factor = factoriser.factorise(J, run.resources, first=self.level)
        if factor is None:
            return None
        self.level = factor.level
        return factor.solve(run.problem.pool, r, max(needed, 1e-9))

    def _in_single_precision(
        self, run: Run, J: Jacobian, r: Vector, target: float
    ) -> Vector | None:
        factor = self.factoriser.factorise(J, run.resources, single=True)
        if factor is None:
            return None
        d, relative = factor.refine(run.problem.pool, J, r, target, FEW_REFINEMENTS)
        return d if relative <= target else None

    def _jacobi(self, J: Jacobian) -> Solve:
        diagonal = self.system.A.diagonal
        if diagonal is None:
            diagonal = self.system.A.weight
        elif J.shift is not None:
            diagonal = diagonal + J.shift
        # A diagonal of mixed sign is no guide to the inverse.
        ranks = self.system.A.ranks
        if ranks.nonzeros(diagonal <= 0) and ranks.nonzeros(diagonal >= 0):
            return np.copy
        return lambda r: r / diagonal

    def iterate(
        self, run: Run, J: Jacobian, r: Vector, target: float, most: int = MOST_STEPS
    ) -> Measured:
        """d, and the share of r that it leaves."""
        given = self.preconditioner
        H = self._equations(run, J, self._jacobi(J) if given is None else given.multiply)
        limit = min(2 * run.ranks.sum(len(r)) + 20, most)
        d = np.zeros(len(r))
        relative = 1.0

        def enough(steps: int, left: float) -> bool:
            return left <= target or steps >= limit or run.out_of_time()

        if self.system.B is None and self.system.A.symmetric:
            d, relative = conjugate_gradients(H, r.copy(), enough)
            if relative <= target:
                return d, relative
        # GMRES sums whole columns, which ranks cannot share, and is slow to set up for a few steps.
        if run.ranks.count > 1 or target > ROUGH:
            limit = min(limit, MOST_VECTORS // 4)
            other = conjugate_residuals(H, r.copy(), enough)
        else:
            other = self._gmres(H, r, target, run.out_of_time, most)
        return (d, relative) if relative < other[1] else other

    def _gmres(
        self, H: LinearSystem, r: Vector, target: float, late: Callable[[], bool], most: int
    ) -> Measured:
        """Restart GMRES, with a longer basis whenever it stagnates."""
        n = len(r)
        scale = np.sqrt(H.weight)
        longest = max(20, min(n, MOST_VECTORS, MOST_NUMBERS // n))
        size = np.linalg.norm(scale * r)
        d = np.zeros(n)
        left = r
        relative = 1.0
        steps = 0

        def enough(_: int, part: float) -> bool:
            return part * relative <= target or late()

        while size and relative > target and steps < most and not late():
            trial = d + gmres(H, left, enough, self.restart)
            trial_left = r - H.multiply(trial)
            progress = float(np.linalg.norm(scale * trial_left) / size) / relative
            steps += self.restart
            if progress < 1:
                d, left = trial, trial_left
                relative = progress * relative
            if not progress < 0.9 and relative > target:
                if self.restart >= longest and not progress < 0.99:
                    break
                self.restart = min(2 * self.restart, longest)
        return d, relative if size else 0.0
