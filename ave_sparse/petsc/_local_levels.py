"""The upper levels of a scalar problem's hierarchy, each rank's built as in one process.

The interface's variables are coarse points on every such level. So interpolation never crosses
between ranks, and the entries that do are the same on all levels. Once the interface is much of a
level, GAMG takes over. This takes a third of the time of GAMG alone in 2D, mostly because only the
coarse rows that a change of state reaches are formed again.
"""

from __future__ import annotations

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
from ._cycle import TRACE
from ._gamg import Corrector, DistributedGrid, gamg_links
from ._interface import AssembledLevel, BlockOperator, Interface
from ._operator import DistributedOperator

# No rank coarsens a block with fewer rows, and a level must keep less than this share of them.
FEWEST_ROWS, MOST_KEPT = 150, 0.7
# Beside a large interface, as in 3D, levels fill in. With longer rows, GAMG's are cheaper.
LONGEST_ROWS = 60


def _level(block: SparseOperator, diagonal: Vector, interface: Interface, top: bool) -> Level:
    level = Level(block, diagonal)
    # The block alone understates an interface variable's couplings.
    across = abs(interface.entries).sum(axis=1)[interface.slots] / diagonal[interface.rows]
    level.anchored[interface.rows] &= top and across <= 0.02
    level.pinned[interface.rows] &= top and across <= 1e-14
    return level


def local_levels(A: DistributedOperator, diagonal: Vector) -> LocalGrid | None:
    """None unless the problem is scalar, and its ranks hold compact parts of it."""
    ranks, block = A.session, A.block
    if ranks.any(not A.n >= FEWEST_ROWS or block.nnz >= 2**31):
        return None
    # Ranks sweep at once. That descends if the entries between them, over the diagonal, have a
    # spectral radius below 1, and the row sums of their square bound it.
    overshoots = bool((A.remote_product(A.across / diagonal) >= diagonal).any())
    if ranks.any(overshoots or positive_share(System(block)) >= NEAR_M_MATRIX):
        return None
    block = block if block.indices.dtype == np.int32 else operator_of(block.matrix)
    interfaces = [Interface.of(A)]
    levels = [_level(block, diagonal, interfaces[0], top=True)]
    while not ranks.any((level := levels[-1]).n < FEWEST_ROWS):
        rows = interfaces[-1].rows
        chosen = coarsen(level, ONE_THREAD, forced=rows[level.anchored[rows] == 0])
        if ranks.any(chosen is None or not 0 < len(chosen[1]) < MOST_KEPT * level.n):
            break
        assert chosen is not None
        P, kept = chosen
        down = transfer_by(P, kept, ONE_THREAD)
        coarse = galerkin_product(level, down, ONE_THREAD)
        if ranks.any(coarse is None or float(coarse.diagonal.min()) <= 0):
            break
        assert coarse is not None
        if ranks.sum(coarse.nnz) > min(ranks.sum(level.A.nnz), LONGEST_ROWS * ranks.sum(coarse.n)):
            break
        level.down = down
        interfaces.append(interfaces[-1].on(kept))
        levels.append(_level(coarse, coarse.diagonal, interfaces[-1], top=False))
    return (
        LocalGrid(levels, interfaces, Bottom(levels[-1], interfaces[-1], A))
        if len(levels) > 1
        else None
    )


class Bottom:
    """The last local level, as a PETSc matrix with GAMG's levels below it."""

    def __init__(self, level: Level, interface: Interface, top: DistributedOperator) -> None:
        self.level, self.session, self.symmetric = level, top.session, top.symmetric
        self.truncated = AssembledLevel(level.A, interface, self.session)
        whole = self.session.own(self.truncated.mat.duplicate(copy=True))
        self.A = DistributedOperator(whole, "A", self.session)
        self.links = gamg_links(self.A, whole, self.symmetric)
        self.corrector = Corrector(self.A, self.truncated.mat, self.links, self.symmetric)
        #: The cycle whose states it holds. Those of the coarse-to-fine start share it.
        self.user: Cycle | None = None

    def load(self, user: Cycle, free: Vector) -> None:
        stage, level = user.works[-1], self.level
        data = stage.data.copy()
        data[level.centre] = np.maximum(stage.diagonal, 0) + TRACE * level.diagonal
        self.truncated.set(data, free)
        self.corrector.refresh()
        self.user = user


class LocalCycle(Cycle):
    def __init__(self, grid: LocalGrid, pool: ThreadPool) -> None:
        self.interfaces, self.bottom = grid.interfaces, grid.bottom
        super().__init__(grid.levels, grid.symmetric, pool=pool)

    def _factorise(self) -> None:
        """That is collective here, so it is left to `linearise`."""

    def linearise(self, problem: Problem, states: States) -> int:
        changes, interface = (
            int(problem.ranks.sum(super().linearise(problem, states))),
            self.interfaces[0],
        )
        if changes or self.bottom.user is not self:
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
        given, across = r[interface.rows], interface.product(e, self.free)
        r[interface.rows] -= across
        total = self._ascend(k, r, e, He, pool) + float(across @ e[interface.rows])
        r[interface.rows] = given
        if He is None:
            return 0.0
        He[interface.rows] += interface.product(e, self.free)
        return self.bottom.session.sum(total)


class LocalGrid(SerialGrid):
    def __init__(self, levels: list[Level], interfaces: list[Interface], bottom: Bottom) -> None:
        super().__init__(levels, bottom.symmetric)
        self.interfaces, self.bottom, self.size = (
            interfaces,
            bottom,
            int(bottom.session.sum(levels[0].n)),
        )

    def _new_cycle(self, pool: ThreadPool) -> Cycle:
        return LocalCycle(self, pool)

    def _load(self, problem: Problem, x: Vector) -> Vector:
        b, interface = problem.b.copy(), self.interfaces[0]
        b[interface.rows] -= interface.product(x)
        return b

    def _coarse_matrix(self) -> Operator:
        if len(self.levels) == 2:
            return self.bottom.A
        return BlockOperator(self.levels[1].A, self.interfaces[1], self.bottom.A)

    def _coarse_grid(self, unit: Vector | None) -> Grid:
        bottom = self.bottom
        if len(self.levels) == 2:
            grid = DistributedGrid(bottom.A, bottom.A.diagonal, bottom.links, self.symmetric)
            grid.poorly_started = True  # Aggregates blur a level that is finer along the interface.
            return grid
        return LocalGrid(self.levels[1:], self.interfaces[1:], bottom)
