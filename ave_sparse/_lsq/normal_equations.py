"""Least squares as an LCP: its optimality conditions, with no matrix much fuller than A.

A row with k entries puts k * k into A'A. So long rows L keep their residuals y as unknowns, and
only the short rows S are multiplied out:

    [S'S  L'] [x]   [S'b]
    [-L   I ] [y] - [-b ]
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Mask, Vector
from .._lcp.costs import MOST_FILLED
from .._lcp.problem import System
from .._lcp.subproblems import Subproblem
from .._operators import as_operator
from . import costs
from .problem import LeastSquaresProblem
from .rectangular import Rectangular

# The rows of A'A from which its size is estimated.
SAMPLE = 64
# Beside a diagonal near 1, such entries are far below the rounding of any factorisation.
NEGLIGIBLE = 1e-20


class NormalEquations:
    """The LCP's `system`, and the `long` rows of A, whose residuals are unknowns."""

    def __init__(self, A: Rectangular, by_products: bool = False) -> None:
        """With `by_products`, A'A is an operator even if A has entries."""
        m, n = A.shape
        self.long = np.zeros(m, bool)
        if by_products or A.matrix is None:
            M = LinearOperator((n, n), lambda x: A.rmatvec(A.matvec(x)), dtype=float)
        elif sparse.issparse(A.matrix) or (n > costs.WIDE * m and n * n > costs.FEW_ENTRIES):
            rows = sparse.csr_array(A.matrix)
            self.long = _long_rows(rows)
            S = rows[np.flatnonzero(~self.long)]
            # An empty column gets a diagonal, which keeps the matrix fit for sweeps.
            M = sparse.csr_array(S.T) @ S + sparse.diags_array(1.0 * (A.lengths == 0))
            if self.long.any():
                L = rows[np.flatnonzero(self.long)]
                M = sparse.block_array([[M, L.T], [-L, sparse.eye_array(L.shape[0])]], format="csr")
        else:
            M = _dense_square(A)
        self.system = System(as_operator(M, "A"))

    def subproblem(self, problem: LeastSquaresProblem, tol: float, x0: Vector | None) -> Subproblem:
        """Pose the LCP for the problem's data and bounds."""
        b, long = problem.b, self.long
        q = np.append(-problem.A.rmatvec(b * ~long), b[long])
        # A variable with an empty column stays where it is.
        held = problem.origin if x0 is None else x0
        unbounded = np.full(long.sum(), np.inf)
        lb = np.append(np.where(problem.movable, problem.lb, held), -unbounded)
        ub = np.append(np.where(problem.movable, problem.ub, held), unbounded)
        start = None if x0 is None else np.append(x0, problem.residual(x0)[long])
        return Subproblem(self.system, q, lb, ub, tol, start)


def _long_rows(A: sparse.csr_array) -> Mask:
    """Mark the rows that would fill A'A."""
    n = A.shape[1]
    counts = np.diff(A.indptr).astype(float)
    long = counts**2 > max(A.nnz, costs.FEW_ENTRIES)
    budget = max(costs.MOST_FILL * A.nnz, costs.FEW_ENTRIES)
    if counts**2 @ ~long <= budget:
        return long
    # That bound counts an entry once for each row that adds to it, so sample the true fill.
    short = abs(A[np.flatnonzero(~long)])
    sample = np.random.default_rng(0).integers(n, size=SAMPLE)
    fill = (sparse.csr_array(short[:, sample].T) @ short).nnz / SAMPLE * n
    return long if fill <= budget else counts > costs.MOST_FILL


def _dense_square(A: Rectangular) -> Vector | sparse.csr_array:
    """Form A'A, which is sparse in effect if the columns are narrow peaks or mostly zeros."""
    M = A.matrix.T @ A.matrix
    M[np.diag_indices_from(M)] += A.lengths == 0
    significant = abs(M) > NEGLIGIBLE
    if M.size > costs.FEW_ENTRIES and significant.mean() < MOST_FILLED:
        return sparse.csr_array(M * significant)
    return M
