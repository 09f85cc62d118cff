"""The levels of a hierarchy, built once for the Jacobian in which every variable is free."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..._checks.arrays import Vector
from ..._kernels import galerkin, level
from ..._kernels.coarsen import inspect_rows
from ..._kernels.rows import Rows
from ..._kernels.sweep import Blocks
from ..._operators import SparseOperator
from ..._parallel import Range, split
from .aggregation import aggregate
from .classical import coarsen

# A level this small is solved directly.
COARSEST = 60
# No mesh has a row this long.
LONGEST_ROW = 1000


def narrowed(matrix: Any) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
    return matrix


def operator_of(matrix: Any) -> SparseOperator:
    """An operator with 32-bit indices, from a matrix whose arrays are ours to sort."""
    matrix = narrowed(matrix)
    matrix.sort_indices()
    return SparseOperator.checked(matrix, "A")


class Transfer(NamedTuple):
    """A prolongation P to the level above, and its transpose."""

    P: sparse.csr_array
    P_rows: Rows
    R_rows: Rows
    #: The fine variables that are also coarse ones, where the coarsening has such.
    kept: NDArray[np.intp] | None


class Tier:
    """One level. Its matrix K is A with `diagonal` in place of A's own."""

    def __init__(self, A: SparseOperator, diagonal: Vector) -> None:
        self.A, self.n, self.diagonal = A, A.n, diagonal
        self.centre, others = np.empty(A.n, np.int32), np.empty(A.n)
        inspect_rows(A.indptr, A.indices, A.data, self.centre, others)
        #: Variables that smoothing alone determines, such as those with a Dirichlet penalty.
        #: A nearly full row is left to it too, since it would make every coarse level dense.
        full = np.diff(A.indptr) > max(LONGEST_ROW, 30 * A.nnz / A.n)
        self.anchored = ((others <= 0.02 * diagonal) | full).view(np.int8)
        #: Variables whose equation involves no other. A sweep solves them, and they stay solved.
        self.pinned = others <= 1e-14 * diagonal
        self.down: Transfer | None = None

    def level(self, data: Vector, diagonal: Vector, inverse: Vector) -> level.Level:
        return level.Level(self.A.indptr, self.A.indices, self.centre, data, diagonal, inverse)

    def inverse_diagonal(self) -> Vector:
        return np.divide(1, self.diagonal, out=np.zeros(self.n), where=self.diagonal > 0)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(None, self.A.diagonal, self.A.couplings(None))

    @cached_property
    def phases(self) -> list[list[Range]]:
        """Ranges of rows, grouped so that those of one phase do not interact.

        Sweeping the phases in turn is Gauss-Seidel in a fixed order, which threads can share.
        """
        A = self.A
        ranges = split(0, A.n, max(32768, 4 * max(A.survey.below, A.survey.above)))
        if len(ranges) == 1:
            return [[(0, A.n, 0, A.n)]]
        reaches = [level.reach(start, stop, A.indptr, A.indices) for start, stop in ranges]
        phases: list[list[int]] = []
        for k, (start, _) in enumerate(ranges):
            for phase in [*phases, []]:
                if all(reaches[j][1] < start and ranges[j][1] <= reaches[k][0] for j in phase):
                    if not phase:
                        phases.append(phase)
                    phase.append(k)
                    break
        return [[(*ranges[k], *reaches[k][2:]) for k in phase] for phase in phases]


def _galerkin(tier: Tier, down: Transfer) -> SparseOperator | None:
    """P'K P; None if it is not finite, or too large for 32-bit indices."""
    size = down.P.shape[1]
    fine = tier.level(tier.A.data, tier.diagonal, tier.inverse_diagonal())
    scratch = galerkin.Scratch(tier.n, size)
    indptr, indices, data = np.zeros(size + 1, np.int32), np.empty(0, np.int32), np.empty(0)
    row, room = 0, tier.A.nnz + size
    while row < size:
        if room >= 2**31:
            return None
        used = indptr[row]
        old, indices, data = (indices[:used], data[:used]), np.empty(room, np.int32), np.empty(room)
        indices[:used], data[:used] = old
        row = galerkin.form(row, down.R_rows, fine, down.P_rows, scratch, indptr, indices, data)
        room = int(max(1.2 * room * size / max(row, size / 8), 1.5 * room))
    for array in (indices, data):
        array.resize(indptr[-1], refcheck=False)
    return SparseOperator.over(data, indices, indptr, size, "A")


def _transfer(P: sparse.csr_array, kept: NDArray[np.intp] | None) -> Transfer:
    P = narrowed(P)
    R = narrowed(P.T.tocsr())
    P_rows, R_rows = (Rows.of_csr(T.indptr, T.indices, T.data) for T in (P, R))
    return Transfer(P, P_rows, R_rows, kept)


def renewed(tiers: list[Tier]) -> list[Tier]:
    """The first tier, and below it the others with the values that it gives them."""
    out = tiers[:1]
    for old in tiers[1:]:
        fine, down, data = out[-1], out[-1].down, np.empty(old.A.nnz)
        assert down is not None
        source = fine.level(fine.A.data, fine.diagonal, fine.inverse_diagonal())
        target, scratch = old.level(data, *np.empty((2, old.n))), galerkin.Scratch(fine.n, old.n)
        galerkin.refresh(np.arange(old.n), scratch, down.R_rows, source, down.P_rows, target, data)
        A = old.A.with_data(np.nan_to_num(data, copy=False))
        out.append(Tier(A, A.diagonal))
        out[-1].down = old.down
    return out


def build_hierarchy(top: Tier, modes: Vector | None, given: list[sparse.csr_array]) -> list[Tier]:
    """Use the `given` prolongations; below them, aggregate if there are `modes` for that level."""
    tiers, A = [top], top.A
    prolongations: Iterator[sparse.csr_array] = iter(given)
    while (tier := tiers[-1]).n > COARSEST and len(tiers) < 40:
        P, kept, K = next(prolongations, None), None, tier.A
        if P is None:
            if modes is not None:
                P, modes = aggregate(K, tier.diagonal, tier.anchored, modes, bool(given))
            else:
                P, kept = coarsen(K, tier.diagonal, tier.anchored)
            if not 0 < P.shape[1] < 0.9 * tier.n:
                break
        down = _transfer(P, kept)
        coarse = _galerkin(tier, down)
        # Coarse levels that fill in, as on a random graph, cost more than they give.
        if coarse is None or (len(tiers) > len(given) and coarse.nnz > 4 * A.nnz):
            break
        tier.down = down
        tiers.append(Tier(coarse, coarse.diagonal))
    return tiers
