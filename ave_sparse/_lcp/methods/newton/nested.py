"""Newton's method for a sparse B, from coarse to fine and with local solves between its steps.

With ``x = u - v`` the equation is ``(A + B) u - (A - B) v = b``: two operators that meet at a free
boundary, as pressure and void do in a bearing. A Newton step moves that boundary a cell or so, so
it is first found on coarser problems, whose equations are sums over aggregates. Plain sums keep
both operators M-matrices. They make diffusion too stiff, but that scales u or v and keeps signs.

After each step the problem is solved in a strip along the boundary, which carries that many cells
for a small part of the step's cost.

Source: Lanzkron, Rose and Wilkes, SIAM J. Sci. Comput. 17 (1996), 538-559, for the local solves.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from ...._checks.arrays import Mask, Vector
from ...._linalg.multigrid.hierarchy import operator_of
from ...._operators import SparseOperator
from ...._result import Halt, Status
from ...._thresholds import ACCURATE, FEW_ROWS
from ... import costs
from ...problem import AVEProblem, Problem, System
from ...run import Run
from ...setup import LinearSetup
from ..base import Iterates, LinearMethod, Need
from ..sweeps.blocks import CoupledSweeper, Schedule

# These carry the boundary further than another factorisation would, in a tenth of its time.
SWEEPS = 4
# A strip has so many layers on each side of the signs that changed (`bearing`).
LAYERS = 20

needs_sparse_B = Need(
    lambda system: isinstance(system.A, SparseOperator) and isinstance(system.B, SparseOperator),
    "needs a sparse A, and a sparse B that is not diagonal; use 'newton'",
)


class NestedNewton(LinearMethod):
    """Newton's method from coarse to fine, for an AVE with a sparse B that is not diagonal."""

    name = "nested-newton"
    needs = (needs_sparse_B,)

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        A, B = self.system.local_entries
        self.sweeper = CoupledSweeper(A, B, Schedule(A.n, None))

    def iterate(self, run: Run, x: Vector) -> Iterates:
        with suppress(MemoryError):
            start = self._coarse_start(run, run.problem) if run.cold else x
            for y in self._steps(run, run.problem, start):
                yield y, None
        raise Halt(Status.DIVERGED, "Newton's steps do not settle.")

    @cached_property
    def _below(self) -> tuple[sparse.csr_array, NestedNewton] | None:
        """The aggregates, and the method for their sums."""
        from pyamg.aggregation import standard_aggregation

        n = self.system.A.n
        if n <= FEW_ROWS:
            return None
        A, B = self.system.local_entries
        graph = abs(A.matrix) + abs(B.matrix)
        aggregates, _ = standard_aggregation(operator_of(graph + graph.T).matrix)
        P = sparse.csr_array(aggregates, dtype=float)
        if not P.nnz or P.shape[1] > n / 2:
            return None
        return P, self._restricted(P)

    def _restricted(self, P: sparse.csr_array) -> NestedNewton:
        """The method for the unknowns that P has columns for."""
        A, B = (operator_of(P.T @ part.matrix @ P) for part in self.system.local_entries)
        return NestedNewton(LinearSetup(System(A, B=B), self.options))

    def _solved(self, run: Run, problem: Problem, x: Vector) -> Vector:
        return [x, *self._steps(run, problem, x)][-1]

    def _coarse_start(self, run: Run, problem: Problem) -> Vector:
        """Solve on the level below, and interpolate the answer."""
        if self._below is None:
            return problem.origin
        P, below = self._below
        coarse = AVEProblem(below.system, P.T @ problem.b, problem.pool)
        return P @ below._solved(run, coarse, below._coarse_start(run, coarse))

    def _solved_near(self, run: Run, problem: Problem, x: Vector, near: Mask) -> Vector:
        """Solve in a strip around these variables, with the others held, if that is small."""
        for _ in range(LAYERS):
            near = self.system.absolute_product(near.astype(float)) > 0
        if not 0 < near.mean() < costs.SURFACE_SHARE:
            return x
        P = sparse.eye_array(problem.n, format="csr")[:, near]
        strip, held = self._restricted(P), x * ~near
        local = AVEProblem(strip.system, -problem.evaluate(held)[0][near], problem.pool)
        return held + P @ strip._solved(run, local, x[near])

    def _steps(self, run: Run, problem: Problem, x: Vector) -> Iterator[Vector]:
        """Step and sweep until a step changes no sign, or the signs come round again."""
        seen = set()
        # A level usually settles in four or five steps. None gets more than another method needs.
        for _ in range(costs.INTERIOR_POINT_STEPS):
            J = problem.jacobian(x)
            piece = J.fingerprint()
            if piece in seen:
                return
            seen.add(piece)
            run.keep_time()
            factor = self.factoriser.factorise(J, run.resources)
            if factor is None:
                return
            x = x + factor.solve(problem.pool, -problem.evaluate(x)[0], ACCURATE)
            del factor  # So that its memory is used again.
            if not np.isfinite(x).all():
                return
            yield x
            changed = np.sign(x) != J.signs
            if not changed.any():
                return
            swept = x.copy()
            for direction in (1, -1) * SWEEPS:
                self.sweeper.over(slice(None, None, direction), problem.b, swept)
            problem.A.products += 2 * SWEEPS
            if np.isfinite(swept).all():
                x = self._solved_near(run, problem, swept, changed | (np.sign(swept) != J.signs))
