"""V-cycles on the Jacobian at the present states.

The prolongations never change. When variables change state, only the coarse rows that they reach
are formed again.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from ...._checks.arrays import Vector
from ...._kernels import galerkin
from ...._kernels import level as passes
from ...._kernels.ordering import is_mirrored
from ...._kernels.rows import Rows
from ...._linalg.krylov import Direction
from ...._linalg.multigrid.level import Level
from ...._operators.sparse_rows import rows_reaching
from ...._system.parallel import ThreadPool, cut
from ...._thresholds import FEW_ROWS
from ...problem import Problem
from .iteration import States


class _Workspace:
    """A level's matrix at the present states, and its work vectors."""

    def __init__(self, level: Level, top: bool, empty: bool) -> None:
        def own(values: Vector) -> Vector:
            return np.zeros(len(values)) if empty else values.copy()

        self.level, self.ranges = level, level.ranges
        self.data = level.A.data if top else own(level.A.data)
        self.diagonal = own(level.diagonal)
        self.inverse = own(level.inverse)
        self.K = level.matrix_with(self.data, self.diagonal, self.inverse)
        self.defect = np.empty(level.n)
        #: The right-hand side and the solution. On the top level they are the caller's.
        self.r, self.e = np.empty((2, 0 if top else level.n))


class Cycle:
    """The Galerkin matrices of all levels at the present states, and V-cycles on them."""

    def __init__(self, levels: list[Level], symmetric: bool, empty: bool = False) -> None:
        """If `empty`, every variable starts cut out, and coarse levels give only their patterns."""
        self.works = [_Workspace(level, level is levels[0], empty) for level in levels]
        self.top = self.works[0]
        self.symmetric = symmetric
        top = levels[0]
        # Cutting pinned variables out makes a matrix with identity rows symmetric.
        self.pinned_are_in = bool(top.pinned.any())
        diagonal = top.A.diagonal
        self.base = np.where(top.pinned, -np.inf, diagonal) if self.pinned_are_in else diagonal
        self.changed = np.empty(top.n, np.int8)
        #: Whether the coarsest level is factorised, and not just swept.
        self.direct = levels[-1].n <= FEW_ROWS
        self._factorise()

    @cached_property
    def _columns(self) -> Rows:
        """For each variable of the top level, the rows in which it appears, unless it is pinned."""
        A = self.top.level.A
        if self.symmetric or is_mirrored(A.indptr, A.indices):
            return A.rows
        columns = A.matrix.tocsc()
        return Rows(columns.data, columns.indices, columns.indptr)

    def linearise(self, problem: Problem, states: States) -> int:
        """Adopt these states on every level, and return how many changed."""
        top, pool, changed = self.top, problem.pool, self.changed
        slopes = (None, None) if problem.boxed else (problem.lo, problem.hi)
        count = pool.sum(passes.restate, top.ranges, top.K, states, self.base, *slopes, changed)
        if not count:
            return 0
        # Cutting a variable out, or putting it back, changes every row in which it appears.
        if problem.boxed or self.pinned_are_in:
            galerkin.spread(np.flatnonzero(changed.view(bool)), self._columns, changed)
        if self.pinned_are_in:
            changed |= rows_reaching(top.level.A.matrix, top.level.pinned)
            self.pinned_are_in = False
        rows = np.flatnonzero(changed.view(bool))
        for fine, coarse in pairwise(self.works):
            rows = self._refresh(fine, coarse, rows, pool)
        self._factorise()
        return int(count)

    @staticmethod
    def _refresh(
        fine: _Workspace, coarse: _Workspace, rows: np.ndarray, pool: ThreadPool
    ) -> np.ndarray:
        """Form the coarse rows again that these fine rows reach, and return them."""
        down = fine.level.down
        assert down is not None
        stale = np.zeros(coarse.level.n, np.int8)
        galerkin.spread(rows, down.P_rows, stale)
        rows = np.flatnonzero(stale.view(bool))
        # A share must repay its handing over, and its scratch space, which is as long as `fine`.
        entries = len(rows) * coarse.level.A.nnz // coarse.level.n
        shares = min(pool.workers, entries // (3000 + fine.level.n // 50) + 1)
        parts = [
            (galerkin.Product(down.R_rows, fine.K, down.P_rows, *down.P.shape), rows[start:stop])
            for start, stop in cut(len(rows), shares)
        ]
        pool.map(galerkin.Product.refresh, parts, coarse.K, coarse.data)
        return rows

    def _coarsest(self) -> Vector:
        """Return the coarsest level's matrix as an array, scaled to a unit diagonal."""
        work = self.works[-1]
        A = work.level.A
        self.scale = np.sqrt(work.inverse)
        matrix = np.zeros((A.n, A.n))
        matrix[np.repeat(np.arange(A.n), np.diff(A.indptr)), A.indices] = work.data
        matrix *= np.outer(self.scale, self.scale)
        # Cutting variables out can make coarse ones dependent. The shift picks one solution.
        np.fill_diagonal(matrix, 1 + 1e-11)
        return matrix

    def _factorise(self) -> None:
        if not self.direct:
            return
        *self.factors, singular = lapack.dgetrf(self._coarsest())
        if singular:
            self.factors = lapack.dgetrf(np.eye(len(self.scale)))[:2]

    def is_definite(self) -> bool:
        """Whether a cycle on a symmetric matrix is definite, so that its directions lead down."""
        if any(work.diagonal.min(initial=0.0) < 0 for work in self.works[1:]):
            return False
        return not self.direct or not lapack.dpotrf(self._coarsest())[1]

    def _descend(self, k: int, r: Vector, e: Vector, pool: ThreadPool) -> None:
        """Fill e by a forward sweep from zero, and the level's `defect` with what is left of r."""
        work = self.works[k]
        K, level = work.K, work.level
        for start, stop in level.borders:  # A sweep of these may read this far before it writes.
            e[start : stop + level.band] = 0
        for phase in level.phases:
            pool.map(passes.descend, phase, K, level.band, r, e, work.defect)
        pool.map(passes.multiply, level.borders, K, r, e, work.defect)

    def _correct(self, k: int, e: Vector, pool: ThreadPool) -> None:
        """Solve for the defect on the level below, and add that solution to e."""
        work, below = self.works[k : k + 2]
        down = work.level.down
        assert down is not None
        pool.map(passes.transfer, below.ranges, below.K, down.R_rows, work.defect, below.r, False)
        self._solve(k + 1, below.r, below.e, None, pool)
        pool.map(passes.transfer, work.ranges, work.K, down.P_rows, below.e, e, True)

    def _ascend(self, k: int, r: Vector, e: Vector, He: Vector | None, pool: ThreadPool) -> float:
        """Improve e by a backward sweep, fill H e if that is wanted, and return r'e."""
        K, level = self.works[k].K, self.works[k].level
        total = 0.0
        for phase in reversed(level.phases):
            total += pool.sum(passes.ascend, phase, K, level.band, r, e, He)
        if He is not None:
            pool.map(passes.multiply, level.borders, K, None, e, He)
        return total

    def _solve(self, k: int, r: Vector, e: Vector, He: Vector | None, pool: ThreadPool) -> float:
        """Fill e by a V-cycle from level k, fill H e if that is wanted, and return r'e."""
        work = self.works[k]
        last = work is self.works[-1]
        if last and self.direct:
            e[:] = self.scale * lapack.dgetrs(*self.factors, self.scale * r)[0]
            if He is not None:
                passes.multiply(0, work.level.n, work.K, None, e, He)
            return float(r @ e)
        self._descend(k, r, e, pool)
        if not last:
            self._correct(k, e, pool)
        return self._ascend(k, r, e, He, pool)

    def solve(self, r: Vector, pool: ThreadPool) -> Vector:
        """Take one V-cycle from zero."""
        e = np.empty(len(r))
        self._solve(0, r, e, None, pool)
        return e

    def direction(self, r: Vector, spare: Direction | None, pool: ThreadPool) -> Direction:
        """Take one V-cycle from zero, in the arrays of `spare` if there is one."""
        e, He = (np.empty(len(r)), np.empty(len(r))) if spare is None else spare[:2]
        self.top.level.A.products += 3
        return Direction(e, He, self._solve(0, r, e, He, pool))
