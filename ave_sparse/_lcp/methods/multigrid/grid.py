"""A hierarchy in one process, as the multigrid iteration sees it."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...._checks.arrays import Vector
from ...._kernels import southwell
from ...._kernels.rows import Rows, multiply
from ...._kernels.sweep import exact_sweep
from ...._linalg.krylov import Search, conjugate_gradients, conjugate_residuals
from ...._linalg.multigrid.hierarchy import renewed
from ...._linalg.multigrid.level import Level
from ...._operators import Operator
from ...._system.parallel import ThreadPool
from ... import costs
from ...problem import Problem
from .cycle import Cycle
from .iteration import Coarser, Grid, States
from .restriction import Link, coarser

# How far beyond the free variables sweeps go, and so can carry a free boundary in one iteration.
LAYERS = 8
# A squared residual stands out at this many times the usual one, and this share of the largest.
ABOVE_USUAL, BESIDE_LARGEST = 3.0, 1e-3
# Local relaxation's factor, and its most work in products. Beyond either, it saves no more time.
OMEGA, MOST_PRODUCTS = 1.85, 3


def _product(rows: Rows, target: Level, pool: ThreadPool, v: Vector) -> Vector:
    out = np.empty(target.n)
    pool.map(multiply, target.ranges, rows, v, out)
    return out


class SerialGrid:
    poorly_started = False

    def __init__(
        self,
        levels: list[Level],
        symmetric: bool | None = None,
        unit: Vector | None = None,
        stale: bool = False,
    ) -> None:
        """If `stale`, the levels below the first hold an earlier matrix's values."""
        self.unit, self.stale, self.guessed = unit, stale, False
        #: The V-cycles taken, and the digits that they gained.
        self.cycles, self.digits = 0, 0.0
        self.below: tuple[Grid, Link] | None = None
        self.levels, self.level, self.size = levels, levels[0], levels[0].n
        self.symmetric = self.level.symmetric if symmetric is None else symmetric
        self.phases = [
            [(start // 2, (stop + 1) // 2) for start, stop, *_ in phase]
            for phase in self.level.phases
        ]
        #: The part of `phases` that is swept: all, or what lies near a free variable.
        self.swept = self.phases
        self.cycle: Cycle | None = None

    def renew(self) -> None:
        """Give the coarse levels this matrix's values. The cycle forms its own as it needs them."""
        if self.stale:
            self.levels[:], self.stale, self.below = renewed(self.levels), False, None

    # Where a level is one rank's block, these four take in the other ranks.

    def _load(self, problem: Problem, x: Vector) -> Vector:
        return problem.b

    def _new_cycle(self, pool: ThreadPool) -> Cycle:
        return Cycle(self.levels, self.symmetric, self.stale, pool)

    def _coarse_matrix(self) -> Operator:
        return self.levels[1].A

    def _coarse_grid(self, unit: Vector | None) -> Grid:
        return SerialGrid(self.levels[1:], self.symmetric, unit)

    def smooth(self, problem: Problem, x: Vector) -> None:
        args = (self.level.A.rows, problem.term, self.level.blocks)
        for backward in (False, True):
            b = self._load(problem, x)
            for phase in reversed(self.swept) if backward else self.swept:
                problem.pool.map(exact_sweep, phase, *args, b, x, None, None, backward)
        problem.A.products += 2

    def relax(self, problem: Problem, x: Vector, F: Vector, r: Vector) -> bool:
        level, A = self.level, self.level.A
        if not (problem.boxed and self.symmetric and problem.A is A and problem.ranks.count == 1):
            return False
        squares = r * r * level.inverse
        sample = squares[:: len(r) // 1000 + 1]
        usual = np.quantile(sample[sample > 0], 0.7) if sample.any() else 0.0
        limit, pinned = max(ABOVE_USUAL * usual, BESIDE_LARGEST * squares.max()), level.pinned
        arrays = (A.rows, problem.term, pinned.view(np.int8), x, F)
        work = southwell.relax(*arrays, limit, OMEGA, MOST_PRODUCTS * A.nnz)
        A.products += round(work / A.nnz)
        return work > 0

    def _sweep_only_near(self, held: NDArray[np.bool_]) -> None:
        """Far from any free variable a sweep changes nothing, as in most of a cracking body."""
        survey = self.level.A.survey
        margin = LAYERS * max(survey.below, survey.above)
        first = max(int(held.argmin()) - margin, 0) // 2
        last = (held.tobytes().rfind(0) + margin + 2) // 2
        phases = ([(max(a, first), min(b, last)) for a, b in phase] for phase in self.phases)
        self.swept = [[(a, b) for a, b in phase if a < b] for phase in phases]

    def linearise(self, problem: Problem, states: States) -> int:
        if problem.boxed:
            self._sweep_only_near(states.view(bool))
        # Ctrl-C can leave the levels half updated, and the next solve must not inherit that.
        cycle, self.cycle = self.cycle, None
        cycle = cycle or self._new_cycle(problem.pool)
        changes, self.cycle = cycle.linearise(problem, states), cycle
        return changes

    def correction(self, problem: Problem, r: Vector, reduction: float) -> Vector:
        cycle, pool = self.cycle, problem.pool
        assert cycle is not None
        direction = partial(cycle.direction, pool=pool)
        H = Search(direction, cycle.top.inverse, pool, self.level.A.ranges, problem.ranks)
        krylov = conjugate_gradients if self.symmetric else conjugate_residuals
        # A restart loses ground, but states may have changed, and GCR keeps two vectors a cycle.
        most = costs.MOST_CYCLES * (8 if problem.linear and self.symmetric else 1)

        def enough(steps: int, left: float) -> bool:
            self.cycles += steps > 0
            return steps > 0 and (left <= reduction or steps >= most)

        d, left = krylov(H, r, enough)
        self.digits -= math.log10(left) if 0 < left < 1 else 0.0
        return d

    def _below(self, pool: ThreadPool) -> tuple[Grid, Link] | None:
        level, down = self.level, self.level.down
        if down is None or not (below := self.levels[1]).diagonal.min() > 0:
            return None
        restrict = partial(_product, down.R_rows, below, pool)
        prolong = partial(_product, down.P_rows, level, pool)
        if self.below is None:
            link: Link | None = Link(self._coarse_matrix(), restrict, prolong, down.kept)
            if link and (down.kept is None or self.unit is not None):
                link = link.with_units(self.unit, level.n)
            if link is None:
                return None
            self.below = self._coarse_grid(link.units and link.units[1]), link
        grid, link = self.below
        return grid, link._replace(restrict=restrict, prolong=prolong)

    def coarsen(self, problem: Problem) -> Coarser | None:
        # An earlier matrix's levels may give one guess, which the energy will judge.
        if self.stale and self.guessed:
            self.renew()
        self.guessed = True
        below, level = self._below(problem.pool), self.level
        self.swept = self.phases
        if below and isinstance(below[0], SerialGrid):
            below[0].swept = below[0].phases
        return below and coarser(problem, *below, level.diagonal, level.anchored.view(bool))
