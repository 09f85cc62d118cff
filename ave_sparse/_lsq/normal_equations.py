"""Least squares as an LCP: its optimality conditions, with no matrix much fuller than A.

A row with k entries puts k * k into A'A. So long rows L keep their residuals y as unknowns, and
only the short rows S are multiplied out:

    [S'S  L'] [x]   [S'b]
    [-L   I ] [y] - [-b ]
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Vector
from .._lcp.problem import System
from .._lcp.subproblems import Subproblem
from .._operators import as_operator
from .problem import LeastSquaresProblem
from .rectangular import Rectangular

# A'A may have this many times the entries of A. A stencil's has 4 or 8, and a random matrix's has
# as many as its rows are long.
MOST_FILL = 16
# A matrix of this many entries is small, however full.
FEW_ENTRIES = 40_000
# The rows of A'A from which its size is estimated.
SAMPLE = 64
# A dense A with more columns a row than this has only long rows.
WIDE = 4
# Beside a diagonal near 1, such entries are far below the rounding of any factorisation.
NEGLIGIBLE = 1e-20
# With less than this share of its entries left, sparse factors of A'A cost less than dense ones.
SPARSE = 0.1


class NormalEquations(NamedTuple):
    system: System
    #: The rows of A whose residuals are unknowns.
    long: NDArray[np.bool_]

    def subproblem(self, problem: LeastSquaresProblem, tol: float, x0: Vector | None) -> Subproblem:
        b, long = problem.b, self.long
        q = np.concatenate([-problem.A.rmatvec(b * ~long), b[long]])
        # A variable with an empty column stays where it is.
        held, free = problem.origin if x0 is None else x0, np.full(long.sum(), np.inf)
        lb = np.concatenate([np.where(problem.movable, problem.lb, held), -free])
        ub = np.concatenate([np.where(problem.movable, problem.ub, held), free])
        start = None if x0 is None else np.concatenate([x0, problem.residual(x0)[long]])
        return Subproblem(self.system, q, lb, ub, tol, start)


def _long_rows(A: sparse.csr_array) -> NDArray[np.bool_]:
    n, counts = A.shape[1], np.diff(A.indptr).astype(float)
    long = counts**2 > max(A.nnz, FEW_ENTRIES)
    budget = max(MOST_FILL * A.nnz, FEW_ENTRIES)
    if counts**2 @ ~long <= budget:
        return long
    short = abs(A[np.flatnonzero(~long)])
    sample = np.random.default_rng(0).integers(n, size=SAMPLE)
    fill = (sparse.csr_array(short[:, sample].T) @ short).nnz / SAMPLE * n
    return long if fill <= budget else counts > MOST_FILL


def _dense_square(A: Rectangular) -> Vector | sparse.csr_array:
    """A'A, which is sparse in effect if the columns are narrow peaks or mostly zeros."""
    assert A.matrix is not None
    M = A.matrix.T @ A.matrix
    M[np.diag_indices_from(M)] += A.lengths == 0
    significant = abs(M) > NEGLIGIBLE
    if M.size > FEW_ENTRIES and significant.mean() < SPARSE:
        return sparse.csr_array(M * significant)
    return M


def by_products(A: Rectangular) -> NormalEquations:
    m, n = A.shape
    M = LinearOperator((n, n), lambda x: A.rmatvec(A.matvec(x)), dtype=float)
    return NormalEquations(System(as_operator(M, "A")), np.zeros(m, bool))


def normal_equations(A: Rectangular) -> NormalEquations:
    matrix, (m, n) = A.matrix, A.shape
    if matrix is None:
        return by_products(A)
    if isinstance(matrix, np.ndarray):
        if n <= WIDE * m or n * n <= FEW_ENTRIES:
            return NormalEquations(System(as_operator(_dense_square(A), "A")), np.zeros(m, bool))
        matrix = sparse.csr_array(matrix)
    long = _long_rows(matrix)
    S, L = matrix[np.flatnonzero(~long)], matrix[np.flatnonzero(long)]
    # An empty column gets a diagonal, which keeps the matrix fit for sweeps.
    M = sparse.csr_array(S.T) @ S + sparse.diags_array((A.lengths == 0).astype(float))
    if long.any():
        M = sparse.block_array([[M, L.T], [-L, sparse.eye_array(L.shape[0])]], format="csr")
    return NormalEquations(System(as_operator(M, "A")), long)
