"""The levels of a hierarchy, built once for the Jacobian in which every variable is free."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks.arrays import Places, Vector
from ..._kernels.galerkin import Product
from ..._kernels.rows import Rows
from ..._operators import SparseOperator
from ..._operators.sparse_rows import narrowed
from ..._system.parallel import ONE_THREAD, ThreadPool
from .aggregation import aggregate
from .classical import coarsen
from .level import Level, Transfer
from .stacking import stacked

# A level this small is solved directly.
COARSEST = 60


def operator_of(matrix: Any) -> SparseOperator:
    """Return an operator with 32-bit indices, from a matrix whose arrays are ours to sort."""
    matrix = narrowed(matrix)
    matrix.sort_indices()
    return SparseOperator.checked(matrix, "A")


def galerkin_product(level: Level, down: Transfer, pool: ThreadPool) -> SparseOperator | None:
    """Return P'K P, or None if it is not finite or is too large for 32-bit indices."""
    n, size = down.P.shape
    make = partial(Product, down.R_rows, level.K, down.P_rows, n, size)
    # Aggregates leave about a fifth of the entries, and classical coarsening most of them.
    room = level.A.nnz // 4 if down.kept is None else level.A.nnz
    arrays = stacked(make, size, room + size, pool)
    return arrays and SparseOperator.over(*arrays, size, "A")


def transfer_by(P: sparse.csr_array, kept: Places | None) -> Transfer:
    """Prepare a prolongation and its transpose for the kernels."""
    P = narrowed(P)
    P_rows, R_rows = (Rows(M.data, M.indices, M.indptr) for M in (P, P.tocsc()))
    return Transfer(P, P_rows, R_rows, kept)


def renewed(levels: list[Level]) -> list[Level]:
    """Return the first level, and below it the others with the values that it gives them."""
    out = levels[:1]
    for old in levels[1:]:
        fine = out[-1]
        down = fine.down
        assert down is not None
        data = np.empty(old.A.nnz)
        product = Product(down.R_rows, fine.K, down.P_rows, fine.n, old.n)
        every_row = np.arange(old.n, dtype=np.intp)
        product.refresh(every_row, old.matrix_with(data, *np.empty((2, old.n))), data)
        A = old.A.with_data(np.nan_to_num(data, copy=False))
        out.append(Level(A, A.diagonal))
        out[-1].down = old.down
    return out


def build_hierarchy(
    top: Level,
    modes: Vector | None,
    given: list[sparse.csr_array],
    pool: ThreadPool = ONE_THREAD,
    coarsest: int = COARSEST,
) -> list[Level]:
    """Use the `given` prolongations; below them, aggregate if there are `modes` for that level."""
    levels = [top]
    most_entries = 4 * top.A.nnz
    prolongations = iter(given)
    level = top
    while level.n > coarsest and len(levels) < 40:
        P = next(prolongations, None)
        kept = None
        if P is None:
            if modes is not None:
                P, modes = aggregate(level.A, level.diagonal, level.anchored, modes, bool(given))
            else:
                # One thread chooses the points. Another meanwhile fills what the cycles will need.
                chosen = coarsen(level, pool, lambda: (top.symmetric, levels[-1].blocks))
                P, kept = chosen or (None, None)
            # Among jumps a level or two may hardly shrink, and those below it are still needed.
            cheap = len(levels) > 1 and sum(made.A.nnz for made in levels) < most_entries
            most = level.n if cheap else 0.9 * level.n
            if P is None or not 0 < P.shape[1] < most:
                break
        down = transfer_by(P, kept)
        coarse = galerkin_product(level, down, pool)
        # Coarse levels that fill in, as on a random graph, cost more than they give.
        if coarse is None or (len(levels) > len(given) and coarse.nnz > most_entries):
            break
        level.down = down
        level = Level(coarse, coarse.diagonal, pool)
        levels.append(level)
    return levels
