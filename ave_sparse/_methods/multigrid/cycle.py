"""V-cycles on the Jacobian at the present states.

The prolongations never change. When variables change state, only the coarse rows that they reach
are formed again.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..._checks.arrays import Vector
from ..._kernels import galerkin
from ..._kernels import level as passes
from ..._kernels.rows import Rows
from ..._parallel import Team
from ..._problems import Problem
from .hierarchy import COARSEST, Tier
from .iteration import States


class _Stage:
    """A tier's matrix at the present states, and its work vectors."""

    def __init__(self, tier: Tier, top: bool, empty: bool) -> None:
        self.tier, self.ranges = tier, tier.A.ranges
        self.data = tier.A.data if top else np.zeros(tier.A.nnz) if empty else tier.A.data.copy()
        if empty:
            self.diagonal, self.inverse = np.zeros((2, tier.n))
        else:
            self.diagonal, self.inverse = tier.diagonal.copy(), tier.inverse_diagonal()
        self.level = tier.level(self.data, self.diagonal, self.inverse)
        self.defect = np.empty(tier.n)
        self.r, self.e = np.empty((2, 0 if top else tier.n))
        self.parts = [part for phase in tier.phases for part in phase]
        self.backward = [[part[:2] for part in phase] for phase in reversed(tier.phases)]
        self.scratch: list[galerkin.Scratch] = []


class Cycle:
    def __init__(self, tiers: list[Tier], symmetric: bool, empty: bool = False) -> None:
        """If `empty`, every variable starts cut out, and coarse tiers give only their patterns."""
        self.stages = [_Stage(tier, tier is tiers[0], empty) for tier in tiers]
        self.top, self.symmetric = self.stages[0], symmetric
        top = tiers[0]
        # Cutting pinned variables out makes a matrix with identity rows symmetric.
        self.base = (
            np.where(top.pinned, -np.inf, top.A.diagonal) if top.pinned.any() else top.A.diagonal
        )
        self.changed = np.empty(top.n, np.int8)
        self.direct = tiers[-1].n <= COARSEST
        self._factorise()

    @cached_property
    def _columns(self) -> Rows:
        """For each variable of the top level, the rows in which it appears."""
        A = self.top.tier.A
        if self.symmetric and self.base is A.diagonal:
            return A.rows
        columns = A.matrix.tocsc()
        return Rows.of_csr(columns.indptr, columns.indices, columns.data)

    def linearise(self, problem: Problem, states: States) -> int:
        top, team, changed = self.top, problem.team, self.changed
        slopes = (None, None) if problem.boxed else (problem.lo, problem.hi)
        count = team.sum(passes.restate, top.ranges, top.level, states, self.base, *slopes, changed)
        if not count:
            return 0
        rows = np.flatnonzero(changed.view(bool))
        if problem.boxed or self.base is not top.tier.A.diagonal:
            galerkin.spread(rows, self._columns, changed)
            rows = np.flatnonzero(changed.view(bool))
        for fine, coarse in zip(self.stages, self.stages[1:], strict=False):
            rows = self._refresh(fine, coarse, rows, team)
        self._factorise()
        return int(count)

    @staticmethod
    def _refresh(fine: _Stage, coarse: _Stage, rows: np.ndarray, team: Team) -> np.ndarray:
        down, stale = fine.tier.down, np.zeros(coarse.tier.n, np.int8)
        assert down is not None
        galerkin.spread(rows, down.P_rows, stale)
        rows = np.flatnonzero(stale.view(bool))
        shares = team.workers if len(rows) > 2000 else 1
        while len(fine.scratch) < shares:
            fine.scratch.append(galerkin.Scratch(fine.tier.n, coarse.tier.n))
        parts = list(zip(np.array_split(rows, shares), fine.scratch, strict=False))
        team.map(
            galerkin.refresh, parts, down.R_rows, fine.level, down.P_rows, coarse.level, coarse.data
        )
        return rows

    def _factorise(self) -> None:
        if not self.direct:
            return
        stage = self.stages[-1]
        A, n = stage.tier.A, stage.tier.n
        self.scale = np.sqrt(stage.inverse)
        matrix = np.zeros((n, n))
        matrix[np.repeat(np.arange(n), np.diff(A.indptr)), A.indices] = stage.data
        matrix *= np.outer(self.scale, self.scale)
        # Cutting variables out can make coarse ones dependent. The shift picks one solution.
        np.fill_diagonal(matrix, 1 + 1e-11)
        *self.factors, singular = lapack.dgetrf(matrix)
        if singular:
            self.factors = lapack.dgetrf(np.eye(n))[:2]

    def _solve(self, k: int, r: Vector, e: Vector, team: Team) -> None:
        stage = self.stages[k]
        level, down = stage.level, stage.tier.down
        if down is None and self.direct:
            e[:] = self.scale * lapack.dgetrs(*self.factors, self.scale * r)[0]
            return
        team.map(passes.clear, stage.ranges, e)
        for phase in stage.tier.phases:
            team.map(passes.descend, phase, level, r, e)
        if down is not None:
            below = self.stages[k + 1]
            team.map(passes.defect, stage.parts, level, r, e, stage.defect)
            team.map(
                passes.transfer,
                below.ranges,
                below.level,
                down.R_rows,
                stage.defect,
                below.r,
                False,
            )
            self._solve(k + 1, below.r, below.e, team)
            team.map(passes.transfer, stage.ranges, level, down.P_rows, below.e, e, True)
        for phase in stage.backward:
            team.map(passes.ascend, phase, level, r, e)

    def precondition(self, r: Vector, team: Team) -> Vector:
        """One V-cycle from zero: a forward sweep on the way down, and a backward one up."""
        e = np.empty(len(r))
        self._solve(0, r, e, team)
        self.top.tier.A.products += 2
        return e

    def multiply(self, p: Vector, team: Team) -> Vector:
        out = np.empty(len(p))
        team.map(passes.apply, self.top.ranges, self.top.level, p, out)
        self.top.tier.A.products += 1
        return out
