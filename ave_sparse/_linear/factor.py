"""LU factorisation of a Jacobian: banded, dense or sparse, whichever suits."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from .._checks.arrays import Vector, largest
from .._kernels.structure import fill_bands
from .._operators import DenseOperator, SparseOperator, StoredOperator
from .._problems import Jacobian, System

#: Solves with a factorised matrix. Variables that are not free come back as r / weight.
Solve = Callable[[Vector], Vector]

# Up to this size a dense factorisation beats the fixed cost of a sparse one.
SMALL = 100


def is_banded(system: System) -> bool:
    """Whether LAPACK's band storage would be small beside the sparse matrix."""
    A = system.A
    if system.B is not None or not isinstance(A, SparseOperator):
        return False
    return A.survey.below + A.survey.above <= 16


def is_dense(system: System) -> bool:
    if isinstance(system.A, DenseOperator) or isinstance(system.B, DenseOperator):
        return True
    return system.A.n <= SMALL and not is_banded(system)


def _banded(J: Jacobian, A: SparseOperator) -> Solve | None:
    below, above = A.survey.below, A.survey.above
    tridiagonal = max(below, above) <= 1 and A.n > 2
    if tridiagonal:
        bands, centre = np.zeros((3, A.n)), 1
    else:  # The extra rows above take the fill from pivoting.
        bands, centre = np.zeros((2 * below + above + 1, A.n), order="F"), below + above
    free = None if J.free is None else J.free.view(np.int8)
    fill_bands(A.indptr, A.indices, A.data, free, centre, bands)
    if J.shift is not None:
        bands[centre] += J.shift
    if J.free is not None:
        np.copyto(bands[centre], A.weight, where=~J.free)
    if tridiagonal:
        *factors, info = lapack.dgttrf(bands[2, :-1], bands[1], bands[0, 1:], True, True, True)
        return None if info else lambda r: lapack.dgttrs(*factors, r)[0]
    lu, pivots, info = lapack.dgbtrf(bands, below, above, overwrite_ab=True)
    return None if info else lambda r: lapack.dgbtrs(lu, below, above, r, pivots)[0]


def _dense(J: Jacobian, A: StoredOperator, single: bool) -> Solve | None:
    dtype: Any = np.float32 if single else np.float64
    if J.free is None:
        matrix = A.as_array().astype(dtype)
    else:
        matrix = A.as_array()[np.ix_(J.free, J.free)].astype(dtype, copy=False)
    if J.shift is not None:
        matrix.ravel()[:: len(matrix) + 1] += J.shift if J.free is None else J.shift[J.free]
    if isinstance(J.system.B, StoredOperator) and J.signs is not None:
        matrix += J.system.B.as_array() * J.signs
    # LAPACK sees a C-ordered array as its transpose, which saves a copy.
    getrf, getrs = (lapack.sgetrf, lapack.sgetrs) if single else (lapack.dgetrf, lapack.dgetrs)
    lu, pivots, info = getrf(matrix.T, overwrite_a=True)

    def solve(r: Vector) -> Vector:
        size = largest(r) or 1.0  # Single precision has little range.
        return size * getrs(lu, pivots, (r / size).astype(dtype), trans=1)[0].astype(float)

    if info:
        return None
    return solve if single else lambda r: getrs(lu, pivots, r, trans=1)[0]


def _sparse(J: Jacobian, A: StoredOperator) -> Solve | None:
    matrix = A.matrix
    if J.shift is not None:
        matrix = matrix + sparse.diags_array(J.shift, format="csr")
    if isinstance(J.system.B, StoredOperator):
        matrix = matrix + J.system.B.matrix @ sparse.diags_array(J.signs, format="csr")
    if J.free is not None:
        matrix = matrix[J.free][:, J.free]
    if matrix.nnz >= 2**31:
        raise MemoryError
    matrix = sparse.csc_array(matrix)
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
    # Where pivots can stay on the diagonal, a symmetric ordering gives about half the fill.
    settings = {}
    if J.system.B is None and A.symmetric and (A.diagonal.min() > 0 or A.diagonal.max() < 0):
        settings = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 1e-4,
            "options": {"SymmetricMode": True},
        }
    # On a matrix that is singular by its pattern alone, SuperLU calls BLAS with invalid sizes.
    deficient = not matrix.diagonal().all() and structural_rank(matrix.T) < matrix.shape[0]
    if deficient or not np.isfinite(matrix.data).all():
        return None
    try:
        return splu(matrix, **settings).solve
    except RuntimeError:
        return None


def factorise(J: Jacobian, single: bool = False) -> Solve | None:
    """Factorise a stored Jacobian; None if it is singular. `single` allows single precision."""
    A, free = J.system.A, J.free
    assert isinstance(A, StoredOperator)
    if is_banded(J.system):
        assert isinstance(A, SparseOperator)
        return _banded(J, A)
    if free is not None and not free.any():
        return lambda r: r / A.weight
    solve = _dense(J, A, single) if is_dense(J.system) else _sparse(J, A)
    if solve is None or free is None:
        return solve

    def solve_free(r: Vector) -> Vector:
        out = r / A.weight
        out[free] = solve(r[free])
        return out

    return solve_free
