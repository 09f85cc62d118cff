"""Block coordinate descent at any condition number, by truncated nonsmooth Newton multigrid.

`iteration` is the method. `hierarchy`, `classical` and `aggregation` build the coarse levels,
`cycle` solves on them, and `grid` joins these up for one process.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._checks.arrays import Vector
from ..._operators import SparseOperator, StoredOperator, as_sparse
from ..._problems import System
from ..._result import Halt, Status
from ..._state.options import Options
from ..._state.run import Run
from ..._structure.components import translations
from ..base import Method, Step, needs_diagonal_B, needs_entries
from .grid import SerialGrid
from .hierarchy import build_hierarchy, operator_of
from .iteration import iterations

NEEDS_DEFINITE_DIAGONAL = "Multigrid needs a diagonal that is positive, or negative, for every x."


def _better_order(A: SparseOperator) -> np.ndarray | None:
    """A numbering that keeps neighbours close in memory, if A's does not."""
    sample = np.arange(0, A.nnz, A.nnz // 1000 + 1)
    distance = abs(np.searchsorted(A.indptr, sample, side="right") - 1 - A.indices[sample])
    if A.n < 10_000 or distance.mean() < A.n / 16:
        return None
    return reverse_cuthill_mckee(A.matrix, symmetric_mode=True).astype(np.intp)


class Multigrid(Method):
    """Sweeps, and a Newton correction on an algebraic multigrid hierarchy."""

    name = "multigrid"
    accepts = ("near_nullspace", "hierarchy")
    advice = "try method='auto', or options={'near_nullspace': ...}"
    maxiter = 500
    memoryless = True

    def __init__(
        self, system: System, options: Options, first: tuple[sparse.csr_array, Vector] | None = None
    ) -> None:
        """`first` is a prolongation to begin with, and the modes on its coarse level."""
        super().__init__(system, options)
        assert isinstance(system.A, StoredOperator)
        self.grid = None
        self.negated = not system.boxed and system.A.n > 0 and system.A.diagonal.max() < 0
        softest = system.softest_diagonal() * (-1 if self.negated else 1)
        if not system.A.n or softest.min() <= 0:
            return
        A, given = as_sparse(system.A), options.hierarchy or []
        if first is not None:
            given, modes = [first[0]], first[1]
        elif given:
            modes = None
        else:
            modes = (
                translations(system) if options.near_nullspace is None else options.near_nullspace
            )
        if A.indices.dtype != np.int32:
            A = operator_of(A.matrix)
        if self.negated:
            A = A.with_data(-A.data)
        self.order = order = _better_order(A)
        if order is not None:
            self.place = np.empty_like(order)
            self.place[order] = np.arange(A.n)
            rows = A.matrix[order]
            A = operator_of(
                sparse.csr_array((rows.data, self.place[rows.indices], rows.indptr), rows.shape)
            )
            softest, modes = softest[order], modes if modes is None or given else modes[order]
            given = [P[order] for P in given[:1]] + given[1:]
        self.A, self.grid = A, SerialGrid(build_hierarchy(A, softest, modes, given))

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        if isinstance(system.A, StoredOperator) and system.A.matrix.size >= 2**31:
            return ValueError(f"method '{cls.name}' takes fewer than 2**31 nonzeros")
        return needs_diagonal_B(cls.name, system) or needs_entries(cls.name, system)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        if self.grid is None:
            raise Halt(Status.BREAKDOWN, NEEDS_DEFINITE_DIAGONAL)
        given, order = run.problem, self.order
        problem = given
        if self.A is not given.A:
            b, lo, hi = (
                v if order is None or len(v) == 1 else v[order]
                for v in (given.b, given.lo, given.hi)
            )
            problem = given.like(System(self.A), *((-b, -lo, -hi) if self.negated else (b, lo, hi)))
        for y, size in iterations(run, self.grid, problem, x if order is None else x[order]):
            yield y if order is None else y[self.place], size
