"""A hierarchy in one process, as the multigrid iteration sees it."""

import math
from functools import partial

import numpy as np

from ...._checks.arrays import Vector
from ...._kernels import southwell
from ...._kernels.rows import Rows, multiply
from ...._kernels.sweep import exact_sweep
from ...._linalg.krylov import Search, conjugate_gradients, conjugate_residuals
from ...._linalg.multigrid.hierarchy import renewed
from ...._linalg.multigrid.level import Level
from ...._operators import Operator
from ...._system.parallel import ThreadPool
from ...._thresholds import NEGLIGIBLE, SAMPLE
from ... import costs
from ...problem import Problem
from .cycle import Cycle
from .iteration import MOST_CYCLES, Coarser, Grid, States
from .restriction import Link, coarser

# A squared residual stands out at this many times the usual one.
ABOVE_USUAL = 3.0
# Local relaxation's factor, and its most work in products. Beyond either, it saves no more time.
OMEGA = 1.85
MOST_PRODUCTS = 3


def _product(rows: Rows, target: Level, pool: ThreadPool, v: Vector) -> Vector:
    """Carry v to the level `target`, by a product with these rows of P or of P'."""
    out = np.empty(target.n)
    pool.map(multiply, target.ranges, rows, v, out)
    return out


class SerialGrid:
    """The `Grid` of the first of some levels."""

    poorly_started = False
    #: Whether it has made a coarse problem before.
    guessed = False
    #: The V-cycles taken, and the digits that they gained.
    cycles = 0
    digits = 0.0
    #: These two are made on first use.
    cycle: Cycle | None = None
    below: tuple[Grid, Link] | None = None

    def __init__(
        self,
        levels: list[Level],
        symmetric: bool | None = None,
        unit: Vector | None = None,
        stale: bool = False,
    ) -> None:
        """`unit` is how the first level writes the finest one's vector of ones.

        If `stale`, the levels below the first hold an earlier matrix's values.
        """
        self.levels, self.unit, self.stale = levels, unit, stale
        self.level = levels[0]
        self.size = self.level.n
        self.symmetric = self.level.symmetric if symmetric is None else symmetric
        #: The level's ranges of rows, as ranges of pairs.
        self.phases = [
            [(start // 2, (stop + 1) // 2) for start, stop, *_ in phase]
            for phase in self.level.phases
        ]

    def renew(self) -> None:
        """Give the coarse levels this matrix's values. The cycle forms its own as it needs them."""
        if self.stale:
            self.levels[:] = renewed(self.levels)
            self.below = None
            self.stale = False

    # Where a level is one rank's block, these four take in the other ranks.

    def _load(self, problem: Problem, x: Vector) -> Vector:
        return problem.b

    def _new_cycle(self) -> Cycle:
        return Cycle(self.levels, self.symmetric, self.stale)

    def _coarse_matrix(self) -> Operator:
        return self.levels[1].A

    def _coarse_grid(self, unit: Vector | None) -> Grid:
        return SerialGrid(self.levels[1:], self.symmetric, unit)

    def smooth(self, problem: Problem, x: Vector) -> None:
        args = (self.level.A.rows, problem.term, self.level.blocks)
        for backward in (False, True):
            b = self._load(problem, x)
            for phase in reversed(self.phases) if backward else self.phases:
                problem.pool.map(exact_sweep, phase, *args, b, x, None, None, backward)
        problem.A.products += 2

    def relax(self, problem: Problem, x: Vector, F: Vector, r: Vector) -> bool:
        level, A = self.level, self.level.A
        if not (problem.boxed and self.symmetric and problem.A is A and problem.ranks.count == 1):
            return False
        squares = r * r * level.inverse
        sample = squares[:: len(r) // SAMPLE + 1]
        usual = np.quantile(sample[sample > 0], 0.7) if sample.any() else 0.0
        limit = max(ABOVE_USUAL * usual, NEGLIGIBLE * squares.max())
        pinned = level.pinned.view(np.int8)
        work = southwell.relax(
            A.rows, problem.term, pinned, x, F, limit, OMEGA, MOST_PRODUCTS * A.nnz
        )
        A.products += round(work / A.nnz)
        return work > 0

    def linearise(self, problem: Problem, states: States) -> int:
        cycle = self.cycle or self._new_cycle()
        self.cycle = None  # Ctrl-C can leave it half updated, and no solve must inherit that.
        changes = cycle.linearise(problem, states)
        self.cycle = cycle
        return changes

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        cycle, pool = self.cycle, problem.pool
        assert cycle is not None
        direction = partial(cycle.direction, pool=pool)
        H = Search(direction, cycle.top.inverse, pool, self.level.A.ranges, problem.ranks)
        krylov = conjugate_gradients if self.symmetric else conjugate_residuals
        # A restart loses ground, but states may have changed, and GCR keeps two vectors a cycle.
        most = MOST_CYCLES if problem.linear and self.symmetric else costs.MOST_CYCLES

        def enough(steps: int, left: float) -> bool:
            if not steps:
                return False
            self.cycles += 1
            return left <= reduction or steps >= most

        d, left = krylov(H, r, enough)
        if 0 < left < 1:
            self.digits -= math.log10(left)
        return d

    def coarsen(self, problem: Problem) -> Coarser | None:
        # An earlier matrix's levels may give one guess, which the energy will judge.
        if self.guessed:
            self.renew()
        self.guessed = True
        level, down = self.level, self.level.down
        if down is None or not self.levels[1].diagonal.min() > 0:
            return None
        restrict = partial(_product, down.R_rows, self.levels[1], problem.pool)
        prolong = partial(_product, down.P_rows, level, problem.pool)
        if self.below is None:
            link: Link | None = Link(self._coarse_matrix(), restrict, prolong, down.kept)
            if link and (down.kept is None or self.unit is not None):
                link = link.with_units(self.unit, level.n)
            if link is None:
                return None
            self.below = self._coarse_grid(link.units and link.units[1]), link
        grid, link = self.below
        # The link may be an earlier solve's, whose threads have ended.
        link = link._replace(restrict=restrict, prolong=prolong)
        return coarser(problem, grid, link, level.diagonal, level.anchored.view(bool))
