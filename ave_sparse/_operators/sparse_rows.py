"""Sparse matrices, held as canonical CSR."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import Vector, finite_csr
from .._kernels.rows import Rows, multiply
from .._kernels.structure import survey
from .._system.parallel import ThreadPool
from .base import Exponents, StoredOperator, Survey, square_size


def _kernel_ready(data: Any, indices: Any, indptr: Any, n: int) -> bool:
    """Return whether a kernel can read these CSR arrays as they are."""
    return (
        all(
            type(array) is np.ndarray
            and array.ndim == 1
            and array.flags.c_contiguous
            and array.flags.aligned
            for array in (data, indices, indptr)
        )
        and data.dtype == np.float64
        and indices.dtype == indptr.dtype in (np.int32, np.int64)
        and len(indptr) == n + 1
        and 0 == indptr[0] <= indptr[n] <= min(len(data), len(indices))
    )


class SparseOperator(StoredOperator):
    def __init__(
        self, name: str, arrays: tuple[Any, Any, Any], diagonal: Vector, survey: Survey
    ) -> None:
        data, indices, self.indptr = arrays
        self.nnz = int(self.indptr[-1])
        self.data, self.indices = data[: self.nnz], indices[: self.nnz]
        super().__init__(name, diagonal, Rows(*arrays), survey)

    @classmethod
    def over(cls, data: Any, indices: Any, indptr: Any, n: int, name: str) -> SparseOperator | None:
        """Wrap these very arrays, or return None unless they are canonical and finite."""
        if not _kernel_ready(data, indices, indptr, n):
            return None
        diagonal = np.empty(n)
        facts = survey(Rows(data, indices, indptr), diagonal)
        return facts and cls(name, (data, indices, indptr), diagonal, Survey(*facts))

    @classmethod
    def checked(cls, matrix: Any, name: str, copy: bool = False) -> SparseOperator:
        """Wrap any sparse matrix. It is copied only if it is not canonical CSR, or if `copy`."""
        n = square_size(matrix.shape, name)
        operator = None
        if matrix.format == "csr":
            arrays = (matrix.data, matrix.indices, matrix.indptr)
            data, indices, indptr = map(np.array, arrays) if copy else arrays
            operator = cls.over(data, indices, indptr, n, name)
        return operator or cls.checked(finite_csr(matrix, name), name)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.data, self.indices, self.indptr), shape=(self.n, self.n))

    def multiply(self, x: Vector) -> Vector:
        out = np.empty(self.n)
        multiply(0, self.n, self.rows, x, out)
        return out

    def matvec(self, x: Vector, pool: ThreadPool | None = None) -> Vector:
        if pool is None:
            return super().matvec(x)
        out = np.empty(self.n)
        pool.map(multiply, self.ranges, self.rows_at(x), x, out)
        return out

    def rows_at(self, x: Vector) -> Rows:
        self.products += 1
        return self.rows

    def as_array(self) -> Vector:
        return self.matrix.toarray()

    def has_pattern(self, indptr: Any, indices: Any) -> bool:
        return np.array_equal(self.indptr, indptr) and np.array_equal(self.indices, indices)

    def with_data(self, data: Vector) -> SparseOperator:
        """Return the same pattern with other finite values."""
        operator = self.over(data, self.indices, self.indptr, self.n, self.name)
        assert operator is not None
        return operator

    def rescaled(self, rows: Exponents, columns: Exponents) -> SparseOperator:
        exponents = rows.repeat(np.diff(self.indptr))
        exponents += columns[self.indices]
        return self.with_data(np.ldexp(self.data, exponents))


def narrowed(matrix: Any) -> sparse.csr_array:
    """Return a matrix as CSR with 32-bit indices."""
    matrix = sparse.csr_array(matrix)
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix, np.int32)
    return matrix


def as_sparse(A: StoredOperator) -> SparseOperator:
    """Return the same matrix in CSR form: itself, if it is sparse."""
    if isinstance(A, SparseOperator):
        return A
    return SparseOperator.checked(sparse.csr_array(A.matrix), A.name)


def rows_reaching(matrix: sparse.csr_array, columns: np.ndarray) -> np.ndarray:
    """Mark the rows that store an entry in these columns, given as a mask or as indices."""
    marked = np.zeros(matrix.shape[1])
    marked[columns] = np.nan  # It shows in the product even through a stored zero.
    return np.isnan(matrix @ marked)
