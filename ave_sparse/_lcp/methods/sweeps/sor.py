"""Projected successive over-relaxation, for a scalar field too small to repay a hierarchy.

The best factor follows from the least eigenvalue of the free variables' matrix. The change that a
few sweeps make is mostly its eigenvector, so that change's Rayleigh quotient serves in its place.
It errs towards too small a factor, and is renewed after every run of sweeps.

Source: Cryer, SIAM J. Control 9 (1971), 385-392.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._kernels.sweep import point_sweeps
from ...._kernels.term import Term
from ...._kernels.vectors import weighted_dot
from ...._operators import SparseOperator
from ...._result import Halt, Status
from ... import costs
from ...error import Correction, Look
from ...problem import System
from ...run import Run
from ..base import SweepingMethod, needs_diagonal_B, needs_entries

# The sweeps of the first run and the most of any, and the first factor.
FIRST, LONGEST, OMEGA = 12, 40, 1.5
# The runs of an iteration, which then gains about as much as one of multigrid.
RUNS = 2
# A run of sweeps for a bound on the error leaves about this share of the residual.
BOUNDING = 0.1
# Below this eigenvalue the factor cannot be told from 2.
SINGULAR = 1e-20


class SOR(SweepingMethod):
    """Projected successive over-relaxation, which finds its own factor."""

    name = "sor"
    #: The factor of the latest sweeps.
    omega = OMEGA

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if error := needs_diagonal_B(cls.name, system) or needs_entries(cls.name, system):
            return error
        if not isinstance(system.A, SparseOperator):
            return TypeError(f"method '{cls.name}' needs {system.A.name} as a sparse matrix")
        if not system.softest_diagonal().min(initial=1.0) > 0:
            return ValueError(f"method '{cls.name}' needs a positive diagonal; use 'auto'")
        return None

    def correction(self, run: Run, look: Look) -> Correction | None:
        """In an M-matrix, any y whose product is positive in every row bounds the inverse."""
        problem, A, candidate = run.problem, self.system.A, look.candidate
        assert isinstance(A, SparseOperator)
        room = np.where(candidate.free, np.inf, 0.0)
        shift = candidate.J.shift
        lo, hi = (-room, room) if shift is None else (shift, shift)
        term = Term(problem.boxed, lo, hi, A.weight)
        y = np.zeros(A.n)
        sweeps = math.ceil(math.log(BOUNDING) / math.log(self.omega - 1)) + FIRST // 2
        for _ in range(RUNS * (not candidate.last)):
            point_sweeps(A.rows, term, A.diagonal, A.weight, y, self.omega, sweeps)
            A.products += sweeps
            least = np.min(candidate.J.matvec(y) / A.weight, where=candidate.free, initial=1.0)
            if least > BOUNDING:
                return Correction(y * problem.largest(look.r / A.weight) / least, left=0.0)
        return super().correction(run, look)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        problem, A = run.problem, self.system.A
        assert isinstance(A, SparseOperator)
        F, sweeps, omega = run.evaluate(x)[0], FIRST, OMEGA
        for run_count in count(1):
            y = x.copy()
            point_sweeps(A.rows, problem.term, A.diagonal, problem.b, y, omega, sweeps)
            A.products += sweeps
            G, size = problem.evaluate(y)
            if run_count % RUNS == 0 or size <= run.tol * problem.reference:
                yield y, size
            change, rise, x, F = y - x, G - F, y, G
            length = problem.total(weighted_dot, change, change, A.diagonal)
            least = problem.dot(change, rise) / (length or math.nan)
            if not least > SINGULAR:
                raise Halt(Status.DIVERGED, "Over-relaxed sweeps make no progress.")
            least = min(least, 0.9)
            omega = self.omega = 2 / (1 + math.sqrt(least * (2 - least)))
            needed = math.log(max(run.reduction_needed(size), 1e-300)) / math.log(omega - 1)
            if needed > costs.MOST_POINT_SWEEPS and run.budget.iterations < math.inf:
                raise Halt(Status.DIVERGED, "Over-relaxed sweeps are too slow.")
            sweeps = min(math.ceil(needed) + 4, 2 * sweeps, LONGEST)
