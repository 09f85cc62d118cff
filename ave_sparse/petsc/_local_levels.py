"""The upper levels of a scalar problem's hierarchy, each rank's built as in one process.

The interface's variables are coarse points on every such level. So interpolation never crosses
between ranks, and the entries that do are the same on all levels. Once the interface is much of a
level, GAMG takes over. This takes a third of the time of GAMG alone in 2D, mostly because only the
coarse rows that a change of state reaches are formed again.
"""

import numpy as np

from .._checks.arrays import Vector
from .._lcp.costs import NEAR_M_MATRIX
from .._lcp.methods.multigrid.cycle import Cycle
from .._lcp.methods.multigrid.grid import SerialGrid
from .._lcp.methods.multigrid.iteration import Grid, States
from .._lcp.problem import Problem, System
from .._lcp.structure.sample import positive_share
from .._linalg.multigrid.classical import coarsen
from .._linalg.multigrid.hierarchy import galerkin_product, operator_of, transfer_by
from .._linalg.multigrid.level import Level
from .._operators import Operator, SparseOperator
from .._system.parallel import ONE_THREAD, ThreadPool
from .._thresholds import REGULARISER
from ._costs import FEWEST_ROWS, LONGEST_ROWS, MOST_KEPT
from ._gamg import Corrector, DistributedGrid, gamg_links
from ._interface import AssembledLevel, BlockOperator, Interface
from ._operator import DistributedOperator


class Bottom:
    """The last local level, as a PETSc matrix with GAMG's levels below it."""

    def __init__(self, level: Level, interface: Interface, top: DistributedOperator) -> None:
        self.level = level
        self.truncated = AssembledLevel(level.A, interface, top.session)
        self.A = top.like(self.truncated.mat.copy())
        links = gamg_links(self.A, self.A.mat, top.symmetric)
        self.corrector = Corrector(self.A, self.truncated.mat, links, top.symmetric)
        #: The cycle whose states it holds. Those of the coarse-to-fine start share it.
        self.user: Cycle | None = None

    def load(self, user: Cycle, free: Vector) -> None:
        """Take the values of a cycle's last level, in which the interface has these free slots."""
        last = user.works[-1]
        data = last.data.copy()
        data[self.level.centre] = np.maximum(last.diagonal, 0) + REGULARISER * self.level.diagonal
        self.truncated.set(data, free)
        self.corrector.refresh()
        self.user = user


class LocalGrid(SerialGrid):
    """A local level with all those below it. It adds the interface to the serial grid."""

    def __init__(self, levels: list[Level], interfaces: list[Interface], bottom: Bottom) -> None:
        super().__init__(levels, bottom.corrector.symmetric)
        self.interfaces, self.bottom, self.corrector = interfaces, bottom, bottom.corrector
        self.size = int(bottom.A.ranks.sum(self.size))

    def _new_cycle(self) -> Cycle:
        return LocalCycle(self)

    def _load(self, problem: Problem, x: Vector) -> Vector:
        b = problem.b.copy()
        b[self.interfaces[0].rows] -= self.interfaces[0].product(x)
        return b

    def _coarse_matrix(self) -> Operator:
        if len(self.levels) == 2:
            return self.bottom.A
        return BlockOperator(self.levels[1].A, self.interfaces[1], self.bottom.A)

    def _coarse_grid(self, unit: Vector | None) -> Grid:
        if len(self.levels) > 2:
            return LocalGrid(self.levels[1:], self.interfaces[1:], self.bottom)
        A = self.bottom.A
        grid = DistributedGrid(A, A.diagonal, self.corrector.links, self.symmetric)
        grid.poorly_started = True  # Aggregates blur a level that is finer along the interface.
        return grid


class LocalCycle(Cycle):
    """The serial V-cycle on each rank's blocks, with the interface added between sweeps."""

    def __init__(self, grid: LocalGrid) -> None:
        self.interfaces, self.bottom = grid.interfaces, grid.bottom
        super().__init__(grid.levels, grid.symmetric)

    def _factorise(self) -> None:
        """Leave the last level to `linearise`, since setting it up is collective here."""

    def linearise(self, problem: Problem, states: States) -> int:
        changes = int(problem.ranks.sum(super().linearise(problem, states)))
        if changes or self.bottom.user is not self:
            interface = self.interfaces[0]
            self.free = interface.spread(self.top.inverse[interface.rows] != 0)
            self.bottom.load(self, self.free)
        return changes

    def _solve(self, k: int, r: Vector, e: Vector, He: Vector | None, pool: ThreadPool) -> float:
        stage, interface = self.works[k], self.interfaces[k]
        if stage is self.works[-1]:
            e[:] = np.where(stage.inverse != 0, self.bottom.corrector.cycle(r), 0.0)
            return 0.0
        self._descend(k, r, e, pool)
        stage.defect[interface.rows] -= interface.product(e, self.free)
        self._correct(k, e, pool)
        # The sweep back up sees the other ranks' part of e as a load.
        given = r[interface.rows]
        across = interface.product(e, self.free)
        r[interface.rows] -= across
        total = self._ascend(k, r, e, He, pool) + float(across @ e[interface.rows])
        r[interface.rows] = given
        if He is None:
            return 0.0
        He[interface.rows] += interface.product(e, self.free)
        return self.bottom.A.ranks.sum(total)


def _level(block: SparseOperator, diagonal: Vector, interface: Interface, top: bool) -> Level:
    """Make a level of a rank's block, which alone understates the interface's couplings."""
    level = Level(block, diagonal)
    across = abs(interface.entries).sum(axis=1)[interface.slots] / diagonal[interface.rows]
    # These are the shares with which `_kernels/coarsen.pyx` marks the block's own rows.
    level.anchored[interface.rows] &= top and across <= 0.02
    level.pinned[interface.rows] &= top and across <= 1e-14
    return level


def _suits_local_levels(A: DistributedOperator, diagonal: Vector) -> bool:
    """Tell whether the problem is scalar, and every rank holds a large and compact part of it."""
    if A.ranks.any(A.n < FEWEST_ROWS or A.block.nnz >= 2**31):
        return False
    # Ranks sweep at once. That descends if the entries between them, over the diagonal, have a
    # spectral radius below 1, and the row sums of their square bound it.
    if A.ranks.nonzeros(A.remote_product(A.across / diagonal) >= diagonal):
        return False
    return not A.ranks.any(positive_share(System(A.block)) >= NEAR_M_MATRIX)


def local_levels(A: DistributedOperator, diagonal: Vector) -> LocalGrid | None:
    """Coarsen for as long as that pays on every rank. Returns None if it never does."""
    if not _suits_local_levels(A, diagonal):
        return None
    block = A.block if A.block.indices.dtype == np.int32 else operator_of(A.block.matrix)
    interface = Interface.of(A)
    level = _level(block, diagonal, interface, top=True)
    levels, interfaces = [level], [interface]
    while not A.ranks.any(level.n < FEWEST_ROWS):
        forced = interface.rows[level.anchored[interface.rows] == 0]
        chosen = coarsen(level, ONE_THREAD, forced=forced)
        if A.ranks.any(chosen is None or not 0 < len(chosen[1]) < MOST_KEPT * level.n):
            break
        assert chosen is not None
        P, kept = chosen
        down = transfer_by(P, kept)
        coarse = galerkin_product(level, down, ONE_THREAD)
        if A.ranks.any(coarse is None or float(coarse.diagonal.min()) <= 0):
            break
        assert coarse is not None
        most_entries = min(A.ranks.sum(level.A.nnz), LONGEST_ROWS * A.ranks.sum(coarse.n))
        if A.ranks.sum(coarse.nnz) > most_entries:
            break
        level.down = down
        interface = interface.on(kept)
        level = _level(coarse, coarse.diagonal, interface, top=False)
        levels.append(level)
        interfaces.append(interface)
    return LocalGrid(levels, interfaces, Bottom(level, interface, A)) if len(levels) > 1 else None
