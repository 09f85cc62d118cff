"""The optimality conditions of a quadratic program, as a mixed LCP in x and then the multipliers.

Their matrix is ``[[K, -G'], [G, 0]]``, and their constant term is ``(q, -g)``.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Box, Vector
from .._engine.options import Options
from .._operators import (
    DenseOperator,
    MatrixFreeOperator,
    Operator,
    SparseOperator,
    StoredOperator,
    as_operator,
    as_sparse,
)
from .._operators.sparse_rows import narrowed
from .._thresholds import FULL
from .constraints import Constraints


def _bordered_sparse(K: SparseOperator, G: sparse.csr_array) -> sparse.csr_array:
    """This takes one copy of K, where SciPy's `block_array` takes three."""
    border = narrowed(sparse.block_array([[None, -G.T], [G, None]]))
    # In each row, the border's entries follow those of K.
    starts = np.pad(K.indptr, (0, G.shape[0]), "edge")
    at = starts[1:].repeat(np.diff(border.indptr))
    data, indices = np.insert(K.data, at, border.data), np.insert(K.indices, at, border.indices)
    return sparse.csr_array((data, indices, starts + border.indptr), border.shape)


def _bordered_dense(K: Vector, G: sparse.csr_array) -> Vector:
    m, n = G.shape
    M = np.zeros((n + m, n + m))
    M[:n, :n] = K
    M[n:, :n] = G.toarray()
    M[:n, n:] -= M[n:, :n].T
    return M


class _BorderedOperator:
    """It offers a diagonal and columns if K does."""

    def __init__(self, K: MatrixFreeOperator, G: sparse.csr_array) -> None:
        self.K, self.G = K, G
        self.transposed = sparse.csr_array(G.T)
        self.shape = (sum(G.shape),) * 2
        self.diagonal = None if K.diagonal is None else np.pad(K.diagonal, (0, G.shape[0]))
        self.column = None if K.missing_for_sweeps() else self._column

    def matvec(self, z: Vector) -> Vector:
        x, v = np.split(z, [self.K.n])
        return np.append(self.K.multiply(x) - self.transposed @ v, self.G @ x)

    def _column(self, j: int) -> tuple[np.ndarray, Vector]:
        n, G, T = self.K.n, self.G, self.transposed
        if j >= n:
            span = slice(G.indptr[j - n], G.indptr[j - n + 1])
            return G.indices[span], -G.data[span]
        rows, values = self.K.column(j)
        span = slice(T.indptr[j], T.indptr[j + 1])
        return np.append(rows, n + T.indices[span]), np.append(values, T.data[span])


def equilibrated(rows: Constraints, K: Operator) -> Constraints:
    """For an operator, the rows in K's units: no method can scale entries that it cannot see."""
    if not isinstance(K, MatrixFreeOperator) or not len(rows.g):
        return rows
    # Powers of two change no digit. An empty row has the exponent 0.
    exponents = np.frexp(abs(rows.G) @ (1 / K.weight))[1]
    scaled = rows.scaled(np.ldexp(1.0, -exponents))
    return scaled if np.isfinite(scaled.g).all() else rows


def bordered(K: Operator, G: sparse.csr_array) -> Operator:
    """The matrix of the conditions, in the form that K has."""
    if not G.shape[0]:
        return K
    if isinstance(K, MatrixFreeOperator):
        return as_operator(_BorderedOperator(K, G), K.name)
    if isinstance(K, DenseOperator) and K.n**2 + 2 * G.nnz >= FULL * sum(G.shape) ** 2:
        return as_operator(_bordered_dense(K.matrix, G), K.name)
    assert isinstance(K, StoredOperator)
    return as_operator(_bordered_sparse(as_sparse(K), G), K.name)


def widened_box(box: Box, n: int, equal: np.ndarray) -> Box:
    """An inequality's multiplier is not negative. An equality's is free."""
    m = len(equal)
    if not m:
        return box
    lb, ub = (np.broadcast_to(side, n) for side in box)
    return np.append(lb, np.where(equal, -math.inf, 0.0)), np.append(ub, np.full(m, math.inf))


def _widened_preconditioner(inverse: Operator, K: Operator, G: sparse.csr_array) -> Operator:
    """The multipliers get the diagonal of the Schur complement that K's diagonal would leave."""
    schur = G.power(2) @ (1 / K.weight)
    schur[schur == 0] = 1

    def apply(r: Vector) -> Vector:
        return np.append(inverse.multiply(r[: K.n]), r[K.n :] / schur)

    return as_operator(LinearOperator((sum(G.shape),) * 2, apply, dtype=float), inverse.name)


def widened_options(options: Options, K: Operator, G: sparse.csr_array) -> Options:
    """Options that were given for x alone, extended to the multipliers."""
    m = G.shape[0]
    if not m:
        return options
    modes = options.near_nullspace
    if modes is not None:
        options = replace(options, near_nullspace=np.pad(modes, [(0, m), (0, 0)]))
    if options.hierarchy:
        first, *rest = options.hierarchy
        first = sparse.vstack([first, sparse.csr_array((m, first.shape[1]))], format="csr")
        options = replace(options, hierarchy=[first, *rest])
    inverse = options.preconditioner
    if inverse is not None:
        options = replace(options, preconditioner=_widened_preconditioner(inverse, K, G))
    return options
