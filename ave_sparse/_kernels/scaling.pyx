# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Factors for rows and columns that make a matrix symmetric, or equilibrated. Nothing is copied."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int8_t

import numpy as np

from .ahead cimport fetch
from .rows cimport CSR32, CSR64, Dense, Rows, column, row_start, stored_t


cdef inline double entry(stored_t A, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t low, high, middle
    if stored_t is Dense:
        return A.data[i * A.n + j]
    else:
        low, high = A.indptr[i], A.indptr[i + 1]
        while low < high:
            middle = (low + high) >> 1
            if A.indices[middle] < j:
                low = middle + 1
            else:
                high = middle
        return A.data[low] if low < A.indptr[i + 1] and A.indices[low] == j else 0.0


cdef void _alone(stored_t A, Py_ssize_t n, int8_t* out) noexcept nogil:
    cdef Py_ssize_t i, k
    for i in range(n):
        for k in range(row_start(A, i), row_start(A, i + 1)):
            if A.data[k] and column(A, i, k) != i:
                out[i] = 0
                break


def keep_rows_alone(Rows A, int8_t[::1] marks):
    """Clear the mark of every row that has an entry off the diagonal."""
    cdef Py_ssize_t n = marks.shape[0]
    if A.kind == CSR32:
        _alone(A.csr32, n, &marks[0])
    elif A.kind == CSR64:
        _alone(A.csr64, n, &marks[0])
    else:
        _alone(A.dense, n, &marks[0])


cdef void _spread(
    stored_t A, Py_ssize_t n, const double* root, double* factor, Py_ssize_t* part,
    Py_ssize_t* queue,
) noexcept nogil:
    cdef Py_ssize_t start, i, j, k, head = 0, tail = 0
    cdef double mirror, ratio
    for start in range(n):
        if factor[start]:
            continue
        factor[start], queue[tail] = 1, start
        tail += 1
        while head < tail:
            i = queue[head]
            part[i] = start
            head += 1
            for k in range(row_start(A, i), row_start(A, i + 1)):
                j = column(A, i, k)
                if factor[j]:
                    continue
                mirror = entry(A, j, i)
                # The ratio of two entries that are nearly all cancellation would be noise.
                if sqrt(fabs(A.data[k] * mirror)) > 1e-4 * root[i] * root[j]:
                    ratio = A.data[k] / mirror
                    if fabs(fabs(ratio) - 1) < 1e-9:
                        ratio = 1 if ratio > 0 else -1
                    if factor[i] * ratio:
                        factor[j], queue[tail] = factor[i] * ratio, j
                        tail += 1


def mirror_factors(Rows A, const double[::1] root):
    """Row factors that make A symmetric along a spanning forest, and each row's tree.

    `root` is the square root of the diagonal's size.
    """
    cdef Py_ssize_t n = root.shape[0]
    factors, parts = np.zeros(n), np.empty(n, np.intp)
    cdef double[::1] factor = factors
    cdef Py_ssize_t[::1] part = parts, queue = np.empty(n, np.intp)
    with nogil:
        if A.kind == CSR32:
            _spread(A.csr32, n, &root[0], &factor[0], &part[0], &queue[0])
        elif A.kind == CSR64:
            _spread(A.csr64, n, &root[0], &factor[0], &part[0], &queue[0])
        else:
            _spread(A.dense, n, &root[0], &factor[0], &part[0], &queue[0])
    return factors, parts


cdef inline bint agree(
    Py_ssize_t i, Py_ssize_t j, double a_ij, double a_ji, const double* factor, const double* root
) noexcept nogil:
    cdef double one = factor[i] * a_ij, other = factor[j] * a_ji
    return (
        one == other
        or fabs(one - other) <= 1e-9 * max(fabs(one), root[i] * root[j])
        or not factor[i] or not factor[j]
    )


cdef bint _mirrors(
    stored_t A, Py_ssize_t n, const double* factor, const double* root, Py_ssize_t* cursor
) noexcept nogil:
    cdef Py_ssize_t i, j, k, c, top
    cdef double mirror
    if stored_t is Dense:
        for top in range(0, n, 16):  # Rows go in strips, so that columns are read a line at a time.
            for j in range(min(top + 16, n)):
                for i in range(top, min(top + 16, n)):
                    if not agree(i, j, A.data[i * n + j], A.data[j * n + i], factor, root):
                        return False
    else:
        # Each row's cursor passes over its entries left of the diagonal as their mirrors come up.
        for i in range(n):
            cursor[i] = A.indptr[i]
        for i in range(n):
            for k in range(cursor[i], A.indptr[i + 1]):
                j, mirror = A.indices[k], 0
                if j == i:
                    continue
                c = cursor[j]
                fetch(A.data, c + 8)
                fetch(A.indices, c + 16)
                while j > i and c < A.indptr[j + 1] and A.indices[c] <= i:
                    if A.indices[c] == i:
                        mirror = A.data[c]
                    elif not agree(j, A.indices[c], A.data[c], 0, factor, root):
                        return False
                    c += 1
                cursor[j] = c
                if not agree(i, j, A.data[k], mirror, factor, root):
                    return False
    return True


def is_symmetric_with(Rows A, const double[::1] factor, const double[::1] root):
    """Whether diag(factor) A is symmetric, apart from the rows and columns whose factor is zero.

    `root` is the square root of the size of that matrix's diagonal.
    """
    cdef Py_ssize_t n = root.shape[0]
    cdef Py_ssize_t[::1] cursor = np.empty(n, np.intp)
    cdef bint symmetric
    with nogil:
        if A.kind == CSR32:
            symmetric = _mirrors(A.csr32, n, &factor[0], &root[0], &cursor[0])
        elif A.kind == CSR64:
            symmetric = _mirrors(A.csr64, n, &factor[0], &root[0], &cursor[0])
        else:
            symmetric = _mirrors(A.dense, n, &factor[0], &root[0], &cursor[0])
    return symmetric


cdef void _peaks(
    stored_t A, Py_ssize_t n, const double* left, const double* right, double* rows,
    double* columns, bint diagonal,
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double size, peak
    for i in range(n):
        peak = rows[i]
        for k in range(row_start(A, i), row_start(A, i + 1)):
            j, size = column(A, i, k), fabs(A.data[k])
            if diagonal or j != i:
                peak = max(peak, size * right[j])
                columns[j] = max(columns[j], left[i] * size)
        rows[i] = peak


def raise_to_peaks(
    Rows A, const double[::1] left, const double[::1] right, double[::1] rows, double[::1] columns,
    bint diagonal=True,
):
    """rows = max(rows, max_j |a_ij| right_j), and columns = max(columns, max_i left_i |a_ij|)."""
    cdef Py_ssize_t n = left.shape[0]
    with nogil:
        if A.kind == CSR32:
            _peaks(A.csr32, n, &left[0], &right[0], &rows[0], &columns[0], diagonal)
        elif A.kind == CSR64:
            _peaks(A.csr64, n, &left[0], &right[0], &rows[0], &columns[0], diagonal)
        else:
            _peaks(A.dense, n, &left[0], &right[0], &rows[0], &columns[0], diagonal)
