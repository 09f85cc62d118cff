"""Newton's method for a sparse B, from coarse to fine and with sweeps between its steps.

With ``x = u - v`` the equation is ``(A + B) u - (A - B) v = b``: two operators that meet at a free
boundary, as pressure and void do in a bearing. A Newton step moves that boundary a cell or so, so
it is first found on coarser problems, whose equations are sums over aggregates. Plain sums keep
both operators M-matrices. They make diffusion too stiff, but that scales u or v and keeps signs.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._linalg.multigrid.hierarchy import operator_of
from ...._operators import SparseOperator
from ...._result import Halt, Status
from ...problem import AVEProblem, Problem, System
from ...run import Run
from ...setup import LinearSetup
from ..base import LinearMethod
from ..sweeps.blocks import CoupledSweeper, Schedule

COARSEST = 200
# These carry the boundary further than another factorisation would, in a tenth of its time.
SWEEPS = 8
# A level usually settles in four or five steps.
MOST_STEPS = 25


class NestedNewton(LinearMethod):
    """Newton's method from coarse to fine, for an AVE with a sparse B that is not diagonal."""

    name = "nested-newton"

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if system.B is not None and all(
            isinstance(M, SparseOperator) for M in (system.A, system.B)
        ):
            return None
        return ValueError(
            f"method '{cls.name}' needs a sparse A, and a sparse B that is not diagonal; "
            "use 'newton'"
        )

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        A, B = self.system.local_entries
        self.factoriser, self.sweeper = setup.factoriser, CoupledSweeper(A, B, Schedule(A.n, None))

    @cached_property
    def _below(self) -> tuple[sparse.csr_array, NestedNewton] | None:
        """The aggregates, and the method for their sums."""
        from pyamg.aggregation import standard_aggregation

        A, B = (part.matrix for part in self.system.local_entries)
        if A.shape[0] <= COARSEST:
            return None
        graph = abs(A) + abs(B)
        P = sparse.csr_array(
            standard_aggregation(operator_of(graph + graph.T).matrix)[0], dtype=float
        )
        if not P.nnz or P.shape[1] > A.shape[0] / 2:
            return None
        system = System(operator_of(P.T @ A @ P), B=operator_of(P.T @ B @ P))
        return P, NestedNewton(LinearSetup(system, self.options))

    def _swept(self, problem: Problem, x: Vector) -> Vector:
        y = x.copy()
        for direction in (1, -1) * SWEEPS:
            self.sweeper.over(slice(None, None, direction), problem.b, y)
        problem.A.products += 2 * SWEEPS
        return y if np.isfinite(y).all() else x

    def _coarse_start(self, run: Run, problem: Problem) -> Vector:
        if self._below is None:
            return problem.origin
        P, below = self._below
        coarse = AVEProblem(below.system, P.T @ problem.b, problem.pool)
        x = below._coarse_start(run, coarse)
        return P @ deque(chain([x], below._steps(run, coarse, x)), maxlen=1).pop()

    def _steps(self, run: Run, problem: Problem, x: Vector) -> Iterator[Vector]:
        """Until a step changes no sign, or the signs come round again."""
        seen = set[int]()
        while len(seen) < MOST_STEPS:
            J = problem.jacobian(x)
            if (piece := J.fingerprint()) in seen:
                return
            run.keep_time()
            seen.add(piece)
            if (factor := self.factoriser.factorise(J, run.resources)) is None:
                return
            x, factor = x + factor.solve(problem.pool, -problem.evaluate(x)[0], 1e-10), None
            if not np.isfinite(x).all():
                return
            yield x
            if (np.sign(x) == J.signs).all():
                return
            x = self._swept(problem, x)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        try:
            start = self._coarse_start(run, run.problem) if run.cold else x
            yield from ((x, None) for x in self._steps(run, run.problem, start))
        except MemoryError:
            pass
        raise Halt(Status.DIVERGED, "Newton's steps do not settle.")
