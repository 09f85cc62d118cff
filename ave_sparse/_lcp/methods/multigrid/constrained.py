"""Multigrid for any constraints, in one process: a V-cycle for K preconditions `ProjectedSteps`.

The coarse levels have a spring for each active constraint, so that they move bodies in contact
together. Their aggregates are those of K, so none spans two bodies, which may slide.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...._checks.arrays import Mask, Vector
from ...._linalg.krylov import Direction, Enough, Search, conjugate_gradients
from ...._linalg.multigrid.aggregation import aggregate
from ...._linalg.multigrid.classical import coarsen
from ...._linalg.multigrid.coarsening import better_order
from ...._linalg.multigrid.hierarchy import build_hierarchy, operator_of
from ...._linalg.multigrid.level import Level
from ...._linalg.resources import Resources
from ...._linalg.supernodal import Analysis, Floor, NumericFactor
from ...._operators import SparseOperator, as_sparse
from ...._system.parallel import ThreadPool
from ...._thresholds import LOST, REGULARISER
from ...problem import System
from ...run import Run
from ...setup import LinearSetup
from ...structure.components import translations
from ...structure.saddle import saddle_form
from .cycle import Cycle
from .projected_steps import SPRING, ProjectedSteps, Projection

# An earlier matrix's prolongation serves if no row has grown this many times more than another.
MOST_GROWTH = 4.0


class FactorisedProjection(Projection):
    """It solves with a sparse factorisation of C D^-1 C'."""

    def __init__(self, C: sparse.csr_array, diagonal: Vector) -> None:
        self.C, self.diagonal = C, diagonal
        self.transposed = sparse.csr_array(C.T)
        self.free = np.zeros(0, bool)

    def update(self, free: Mask, active: Mask, resources: Resources) -> None:
        """Factorise for these free unknowns and active constraints."""
        if not np.array_equal(free, self.free):
            self.weights = free / self.diagonal
            weighted = self.C @ sparse.diags_array(self.weights)
            self.normal = operator_of(weighted @ self.transposed)
            self.factor = NumericFactor(Analysis(self.normal.matrix))
            self.free = free
        unit = (active & (self.normal.diagonal > 0)) / np.sqrt(self.normal.weight)
        shift = np.where(unit > 0, REGULARISER, 1.0)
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
    #: K's unknowns, in the order in which they are swept, and their diagonal entries.
    unknowns: np.ndarray
    diagonal: Vector
    P: sparse.csr_array
    #: The low-energy modes on the level below.
    modes: Vector | None

    def serves(self, A: SparseOperator) -> bool:
        """Whether A is so like the earlier matrix that P suits it too."""
        if not A.has_pattern(*self.pattern) or np.count_nonzero(A.diagonal) != len(self.unknowns):
            return False
        growth = A.diagonal[self.unknowns] / self.diagonal
        return bool(growth.max() < MOST_GROWTH * growth.min())


def _prolongation(
    K: SparseOperator, modes: Vector | None, pool: ThreadPool
) -> tuple[sparse.csr_array, Vector | None]:
    """Coarsen K: by aggregates if it has low-energy modes, and otherwise classically."""
    level = Level(K, K.diagonal, pool)
    if modes is not None:
        return aggregate(K, K.diagonal, level.anchored, modes)
    chosen = coarsen(level, pool)
    return chosen[0] if chosen else sparse.csr_array((K.n, 0)), None


def _with_springs(K: SparseOperator, C: sparse.csr_array, pool: ThreadPool) -> Level:
    """Return diag(K, springs), as the first level."""
    softness = C.power(2) @ (1 / K.diagonal)
    springs = SPRING / np.where(softness > 0, softness, 1.0)
    extra = np.arange(len(springs), dtype=np.int32)
    indices = np.append(K.indices, K.n + extra)
    indptr = np.append(K.indptr, K.nnz + 1 + extra)
    matrix = operator_of(sparse.csr_array((np.append(K.data, springs), indices, indptr)))
    # The springs are faint while aggregates are chosen, so that none spans two bodies.
    top = Level(matrix, np.append(K.diagonal, LOST * springs), pool)
    top.pinned[K.n :] = False
    return top


class ConstrainedMultigrid(ProjectedSteps):
    """Its levels are those of diag(K, springs), where a spring's unknown is a constraint's gap."""

    @staticmethod
    def suits(system: System) -> bool:
        """Whether it is a quadratic program whose K has a full diagonal."""
        form = saddle_form(system)
        if form is None or not form.multipliers.any():
            return False
        return np.array_equal(system.A.diagonal == 0, form.multipliers)

    def __init__(self, setup: LinearSetup) -> None:
        A = as_sparse(setup.system.local_entries[0])
        form = saddle_form(setup.system)
        assert form is not None
        self.factors = abs(form.factors)
        self.rows = np.flatnonzero(form.multipliers)
        first = setup.reusable.get(FirstLevel)
        if first and first.serves(A):
            at = first.unknowns
        else:
            first = None
            order = better_order(A)
            at = np.flatnonzero(A.diagonal) if order is None else order[A.diagonal[order] != 0]
        K = self._block(A, at)
        C = sparse.csr_array(
            sparse.diags_array(self.factors[self.rows]) @ A.matrix[self.rows][:, at]
        )
        self.projection = FactorisedProjection(C, K.diagonal)
        with ThreadPool(setup.options.workers) as pool:
            top = _with_springs(K, C, pool)
            # K now shares the first level's arrays, so that there is one copy of it and not two.
            K = operator_of((top.A.data[: K.nnz], top.A.indices[: K.nnz], K.indptr))
            if first is None:
                given = setup.options.near_nullspace
                modes = translations(System(K)) if given is None else given[at]
                P, modes = _prolongation(K, modes, pool)
                first = FirstLevel((A.indptr, A.indices), at, A.diagonal[at], P, modes)
                setup.reusable[FirstLevel] = first
            P = sparse.vstack([first.P, C @ first.P], format="csr")
            self.levels = build_hierarchy(top, first.modes, [P], pool) if P.shape[1] else [top]
        self.unknowns = at
        self.cycle: Cycle | None = None
        self.pinned = np.zeros(A.n, bool)
        self.pinned[at] = self.levels[0].pinned[: K.n]

    def _block(self, A: SparseOperator, at: np.ndarray) -> SparseOperator:
        """Return K, with its unknowns in this order."""
        block = A.matrix[at][:, at]
        factors = self.factors[at]
        if (factors != 1).any():
            block.data *= factors.repeat(np.diff(block.indptr))
        return operator_of(block)

    def is_definite(self) -> bool:
        return self.cycle is not None and self.cycle.is_definite()

    def _linearise(self, run: Run, free: Mask) -> Projection:
        free, active = free[self.unknowns], free[self.rows]
        cycle = self.cycle or Cycle(self.levels, True)
        self.cycle = None  # Ctrl-C can leave it half updated, and no solve must inherit that.
        cycle.linearise(run.problem, (~np.append(free, active)).view(np.int8))
        self.cycle = cycle
        self.projection.update(free, active, run.resources)
        return self.projection

    def _padded(self, v: Vector) -> Vector:
        """Append a zero for each spring."""
        return np.append(v, np.zeros(len(self.rows)))

    def _product(self, run: Run, move: Vector) -> Vector:
        run.problem.A.products += 1
        return self.levels[0].A.matvec(self._padded(move), run.problem.pool)[: len(move)]

    def _minimise(self, run: Run, forces: Vector, enough: Enough) -> Vector:
        projection, cycle = self.projection, self.cycle
        assert cycle is not None
        pool = run.problem.pool
        n = len(forces)

        def direction(left: Vector, spare: Direction | None) -> Direction:
            z = projection.allowed(cycle.direction(self._padded(left), None, pool).z[:n])
            run.problem.A.products += 3
            return Direction(z, projection.unbalanced(self._product(run, z)), float(left @ z))

        H = Search(direction, projection.weights, pool, [(0, n)])
        return conjugate_gradients(H, forces, enough)[0]
