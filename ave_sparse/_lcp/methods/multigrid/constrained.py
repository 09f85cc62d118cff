"""Multigrid for any constraints, in one process: a V-cycle for K preconditions `ProjectedSteps`.

The coarse levels have a spring for each active constraint, so that they move bodies in contact
together. Their aggregates are those of K, so none spans two bodies, which may slide.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._checks.arrays import Vector
from ...._engine.options import Options
from ...._engine.setup import Reusable
from ...._linalg.analyses import narrow_indices
from ...._linalg.krylov import Direction, Enough, Search, conjugate_gradients
from ...._linalg.multigrid.aggregation import aggregate
from ...._linalg.multigrid.classical import coarsen
from ...._linalg.multigrid.coarsening import better_order
from ...._linalg.multigrid.hierarchy import build_hierarchy, operator_of
from ...._linalg.multigrid.level import Level
from ...._linalg.supernodal import Analysis, Floor, Mask, NumericFactor, Resources
from ...._operators import SparseOperator, as_sparse
from ...._system.parallel import ThreadPool
from ...problem import System
from ...run import Run
from ...structure.components import translations
from ...structure.saddle import saddle_form
from .cycle import Cycle
from .projected_steps import REDUNDANT, SPRING, ProjectedSteps, Projection

# A spring's share of its stiffness while aggregates are chosen.
FAINT = 1e-14
# An earlier matrix's prolongation serves if no row has grown this many times more than another.
ALIKE = 4.0


class FactorisedProjection(Projection):
    def __init__(self, C: sparse.csr_array, diagonal: Vector) -> None:
        self.C, self.diagonal = C, diagonal
        self.transposed = sparse.csr_array(C.T)
        self.free = np.zeros(0, bool)

    def update(self, free: Mask, active: Mask, resources: Resources) -> None:
        if not np.array_equal(free, self.free):
            self.weights = free / self.diagonal
            weighted = self.C @ sparse.diags_array(self.weights)
            self.normal = operator_of(weighted @ self.transposed)
            self.factor = NumericFactor(Analysis(*narrow_indices(self.normal.matrix)))
            self.free = free
        unit = (active & (self.normal.diagonal > 0)) / np.sqrt(self.normal.weight)
        shift = np.where(unit > 0, REDUNDANT, 1.0)
        self.factor.compute(self.normal.data, unit, unit, shift, Floor(0, 1), resources)

    def gaps(self, move: Vector) -> Vector:
        return self.C @ move

    def forces(self, multipliers: Vector) -> Vector:
        return self.transposed @ multipliers

    def solve(self, gaps: Vector) -> Vector:
        return self.factor.solve(gaps)


class FirstLevel(NamedTuple):
    """The dear part of the set-up, which a later matrix may take over."""

    pattern: tuple[np.ndarray, np.ndarray]
    #: K's, in the order in which they are swept, and their diagonal entries.
    unknowns: np.ndarray
    diagonal: Vector
    P: sparse.csr_array
    #: The low-energy modes on the level below.
    modes: Vector | None

    def serves(self, A: SparseOperator) -> bool:
        if not A.has_pattern(*self.pattern) or np.count_nonzero(A.diagonal) != len(self.unknowns):
            return False
        growth = A.diagonal[self.unknowns] / self.diagonal
        return bool(growth.max() < ALIKE * growth.min())


class ConstrainedMultigrid(ProjectedSteps):
    @staticmethod
    def suits(system: System) -> bool:
        """Whether it is a quadratic program whose K has a full diagonal."""
        if (form := saddle_form(system)) is None or not form.multipliers.any():
            return False
        return np.array_equal(system.A.diagonal == 0, form.multipliers)

    def __init__(self, system: System, options: Options, reusable: Reusable) -> None:
        form, A = saddle_form(system), as_sparse(system.local_entries[0])
        assert form is not None
        self.factors, self.rows = abs(form.factors), np.flatnonzero(form.multipliers)
        with ThreadPool(options.workers) as pool:
            if (first := reusable.get(FirstLevel)) is not None and first.serves(A):
                K = self._block(A, first.unknowns)
            else:
                first, K = self._first_level(A, np.flatnonzero(~form.multipliers), options, pool)
            reusable[FirstLevel] = first
            self.unknowns = at = first.unknowns
            C = sparse.diags_array(self.factors[self.rows]) @ A.matrix[self.rows][:, at]
            self.projection = FactorisedProjection(sparse.csr_array(C), K.diagonal)
            self.levels = self._levels(K, self.projection.C, first, pool)
        self.cycle: Cycle | None = None
        #: The unknowns whose equation involves no other.
        self.pinned = np.zeros(system.A.n, bool)
        self.pinned[at] = self.levels[0].pinned[: len(at)]

    def _block(self, A: SparseOperator, at: np.ndarray) -> SparseOperator:
        """K, in this order."""
        block, factors = A.matrix[at][:, at], self.factors[at]
        if (factors != 1).any():
            block.data *= factors.repeat(np.diff(block.indptr))
        return operator_of(block)

    def _first_level(
        self, A: SparseOperator, at: np.ndarray, options: Options, pool: ThreadPool
    ) -> tuple[FirstLevel, SparseOperator]:
        if (order := better_order(A)) is not None:
            at = order[np.isin(order, at)]
        K, modes = self._block(A, at), options.near_nullspace
        level = Level(K, K.diagonal, pool)
        if (modes := translations(System(K)) if modes is None else modes[at]) is None:
            P = (coarsen(level, pool) or [sparse.csr_array((K.n, 0))])[0]
        else:
            P, modes = aggregate(K, K.diagonal, level.anchored, modes)
        return FirstLevel((A.indptr, A.indices), at, A.diagonal[at], P, modes), K

    @staticmethod
    def _levels(
        K: SparseOperator, C: sparse.csr_array, first: FirstLevel, pool: ThreadPool
    ) -> list[Level]:
        """For diag(K, springs), where a spring's unknown is its constraint's value."""
        P, modes, count = first.P, first.modes, C.shape[0]
        softness = C.power(2) @ (1 / K.diagonal)
        springs = SPRING / np.where(softness > 0, softness, 1.0)
        extra = np.arange(count, dtype=np.int32)
        indices, indptr = np.append(K.indices, K.n + extra), np.append(K.indptr, K.nnz + 1 + extra)
        matrix = operator_of(sparse.csr_array((np.append(K.data, springs), indices, indptr)))
        top = Level(matrix, np.append(K.diagonal, FAINT * springs), pool)
        top.pinned[K.n :] = False
        if not P.shape[1]:
            return [top]
        return build_hierarchy(top, modes, [sparse.vstack([P, C @ P], format="csr")], pool)

    def is_definite(self) -> bool:
        return self.cycle is not None and self.cycle.is_definite()

    def _linearise(self, run: Run, free: Mask) -> Projection:
        free, active = free[self.unknowns], free[self.rows]
        # Ctrl-C can leave these half updated, and the next solve must not inherit that.
        cycle, self.cycle = self.cycle or Cycle(self.levels, True, pool=run.problem.pool), None
        cycle.linearise(run.problem, (~np.append(free, active)).view(np.int8))
        self.cycle = cycle
        self.projection.update(free, active, run.resources)
        return self.projection

    def _padded(self, v: Vector) -> Vector:
        return np.append(v, np.zeros(len(self.rows)))

    def _product(self, run: Run, move: Vector) -> Vector:
        run.problem.A.products += 1
        return self.levels[0].A.matvec(self._padded(move), run.problem.pool)[: len(move)]

    def _minimise(self, run: Run, forces: Vector, enough: Enough) -> Vector:
        projection, cycle, n, pool = self.projection, self.cycle, len(forces), run.problem.pool
        assert cycle is not None

        def direction(left: Vector, spare: Direction | None) -> Direction:
            z = projection.allowed(cycle.direction(self._padded(left), None, pool).z[:n])
            run.problem.A.products += 3
            return Direction(z, projection.unbalanced(self._product(run, z)), float(left @ z))

        H = Search(direction, projection.weights, pool, [(0, n)])
        return conjugate_gradients(H, forces, enough)[0]
