"""Multigrid for a definite diagonal, on levels that are kept from one solve to the next."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...._engine.options import Options
from ...._engine.setup import Reusable
from ...._linalg.multigrid.coarsening import FEW_CYCLES, Coarsening
from ...._linalg.multigrid.hierarchy import build_hierarchy
from ...._linalg.multigrid.level import Level
from ...._operators import StoredOperator, as_sparse
from ...._system.parallel import ThreadPool
from ...error import Correction, Look
from ...problem import Problem, System
from ...run import Run
from ...structure.components import translations
from ...structure.diagonal import has_definite_diagonal
from .errors import checked, cycled, states_of
from .grid import SerialGrid
from .iteration import iterations


class BoundedMultigrid:
    @staticmethod
    def suits(system: System) -> bool:
        return system.A.n > 0 and has_definite_diagonal(system)

    def __init__(self, system: System, options: Options, reusable: Reusable) -> None:
        assert isinstance(system.A, StoredOperator)
        self.system, self.options = system, options
        softest = system.softest_diagonal()
        self.negated = bool(softest[0] < 0)
        softest = -softest if self.negated else softest
        A = as_sparse(system.A)
        kept: Coarsening | None = reusable.get(Coarsening)
        self.coarsening = reusable[Coarsening] = kept if kept and kept.serves(A) else Coarsening(A)
        self.order = self.coarsening.order
        self.A = self.coarsening.renumbered(A.with_data(-A.data) if self.negated else A)
        #: Whether the coarse levels were chosen for an earlier matrix.
        self.inherited = bool(self.coarsening.levels)
        with ThreadPool(options.workers) as pool:
            self.top = Level(self.A, softest if self.order is None else softest[self.order], pool)
            self.grid = self._inherit() if self.inherited else self._build(pool)

    def _build(self, pool: ThreadPool) -> SerialGrid:
        given, modes, order = self.options.hierarchy or [], self.options.near_nullspace, self.order
        modes = None if given else translations(self.system) if modes is None else modes
        if order is not None and given:
            given = [given[0][order], *given[1:]]
        elif order is not None and modes is not None:
            modes = modes[order]
        # Ctrl-C may end this, and the present grid must then still have its own transfer.
        top = copy(self.top)
        top.down = None
        self.coarsening.levels = build_hierarchy(top, modes, given, pool)
        self.top, self.inherited = top, False
        return SerialGrid(self.coarsening.levels)

    def _inherit(self) -> SerialGrid:
        first, *coarse = self.coarsening.levels
        self.top.down = first.down
        self.coarsening.levels = [self.top, *coarse]
        return SerialGrid(self.coarsening.levels, stale=True)

    def _own(self, given: Problem) -> Problem:
        """The problem renumbered or negated, as the matrix is."""
        if self.A is given.A:
            return given
        order, vectors = self.order, (given.b, given.lo, given.hi)
        b, lo, hi = (v if order is None or len(v) == 1 else v[order] for v in vectors)
        own = given.like(System(self.A), *((-b, -lo, -hi) if self.negated else (b, lo, hi)))
        own.linear = given.linear
        return own

    def is_definite(self) -> bool:
        return self.grid.cycle is not None and self.grid.cycle.is_definite()

    def correction(self, run: Run, look: Look) -> Correction | None:
        order = self.order
        at = slice(None) if order is None else order
        states, r = states_of(look.candidate)[at], look.r[at]
        dx = cycled(self.grid, self._own(run.problem), states, r, look.reduction)
        dx = dx if order is None else dx[self.coarsening.place]
        return checked(look, -dx if self.negated else dx)

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        problem, order, coarsening = self._own(run.problem), self.order, self.coarsening
        x = x if order is None else x[order]
        if run.cold:
            self.grid.renew()
        while True:
            grid = self.grid
            grid.cycles, grid.digits, grid.swept = 0, 0.0, grid.phases
            for x, size in iterations(run, grid, problem, x):  # noqa: B020
                if not self.inherited and grid.cycles >= FEW_CYCLES:
                    coarsening.gain = grid.digits / grid.cycles
                yield x if order is None else x[coarsening.place], size
                if self.inherited and coarsening.has_degraded(grid.cycles, grid.digits):
                    break
            self.grid = self._build(problem.pool)
