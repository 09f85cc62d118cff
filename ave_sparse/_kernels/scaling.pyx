# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Factors for rows and columns that make a matrix symmetric, or equilibrated. Nothing is copied."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int8_t

import numpy as np

from .ahead cimport fetch
from .rows cimport CSR32, CSR64, Dense, Rows, column, index_t, row_start, stored_t

# Mirrored entries of a scaled matrix are equal if they differ by no more than this share.
cdef double ALIKE = 1e-9

cdef enum:
    # A dense matrix is compared in strips of rows, so that its columns are read a line at a time.
    STRIP = 16

# The two tests of mirrored entries. `is_symmetric` and `is_symmetric_with` say what they are.
cdef struct PlainTest:
    const double* weight
    double tolerance
    const int8_t* ignored

cdef struct ScaledTest:
    const double* factor
    const double* root

ctypedef fused test_t:
    PlainTest
    ScaledTest


cdef inline double entry(stored_t A, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Return a_ij, which in a sparse row is found by bisection."""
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
        factor[start] = 1
        queue[tail] = start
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
                    if fabs(fabs(ratio) - 1) < ALIKE:
                        ratio = 1 if ratio > 0 else -1
                    if factor[i] * ratio:
                        factor[j] = factor[i] * ratio
                        queue[tail] = j
                        tail += 1


def mirror_factors(Rows A, const double[::1] root):
    """Return row factors that make A symmetric along a spanning forest, and each row's tree.

    `root` is the square root of the diagonal's size.
    """
    cdef Py_ssize_t n = root.shape[0]
    cdef double[::1] factor = np.zeros(n)
    cdef Py_ssize_t[::1] part = np.empty(n, np.intp), queue = np.empty(n, np.intp)
    with nogil:
        if A.kind == CSR32:
            _spread(A.csr32, n, &root[0], &factor[0], &part[0], &queue[0])
        elif A.kind == CSR64:
            _spread(A.csr64, n, &root[0], &factor[0], &part[0], &queue[0])
        else:
            _spread(A.dense, n, &root[0], &factor[0], &part[0], &queue[0])
    return factor.base, part.base


cdef inline bint agree(
    test_t test, Py_ssize_t i, Py_ssize_t j, double a_ij, double a_ji
) noexcept nogil:
    """Return whether two mirrored entries pass the test."""
    if test_t is PlainTest:
        return (
            a_ij == a_ji
            or fabs(a_ij - a_ji) <= test.tolerance * min(test.weight[i], test.weight[j])
            or test.ignored[i] or test.ignored[j]
        )
    else:
        a_ij *= test.factor[i]
        a_ji *= test.factor[j]
        return (
            a_ij == a_ji
            or fabs(a_ij - a_ji) <= ALIKE * max(fabs(a_ij), test.root[i] * test.root[j])
            or not test.factor[i] or not test.factor[j]
        )


cdef bint dense_mirrors_agree(Dense A, test_t test) noexcept:
    """Return whether every entry of a dense matrix agrees with its mirror."""
    cdef Py_ssize_t i, j, top = 0, bottom
    with nogil:
        while top < A.n:
            bottom = min(top + STRIP, A.n)
            for j in range(bottom):
                for i in range(top, bottom):
                    if not agree(test, i, j, entry(A, i, j), entry(A, j, i)):
                        return False
            top = bottom
    return True


cdef bint sparse_mirrors_agree(
    const index_t* indptr, const index_t* indices, const double* data, row_starts, test_t test
) except -1:
    """Return whether every entry of a CSR matrix agrees with its mirror, which may be absent.

    `row_starts` is `indptr` as an array. Rows are sorted, so each row's cursor passes over its
    entries left of the diagonal just as their mirrors come up.
    """
    cdef index_t[::1] cursor = np.array(row_starts)
    cdef Py_ssize_t i, j, k, at
    cdef double mirror
    with nogil:
        for i in range(cursor.shape[0] - 1):
            for k in range(cursor[i], indptr[i + 1]):
                j = indices[k]
                if j == i:
                    continue
                at = cursor[j]
                mirror = 0
                fetch(data, at + 8)
                fetch(indices, at + 16)
                while j > i and at < indptr[j + 1] and indices[at] <= i:
                    if indices[at] == i:
                        mirror = data[at]
                    elif not agree(test, j, indices[at], data[at], 0):
                        return False
                    at += 1
                cursor[j] = at
                if not agree(test, i, j, data[k], mirror):
                    return False
    return True


cdef bint mirrors_agree(Rows A, test_t test) except -1:
    if A.kind == CSR32:
        return sparse_mirrors_agree(A.csr32.indptr, A.csr32.indices, A.csr32.data, A.arrays[0], test)
    if A.kind == CSR64:
        return sparse_mirrors_agree(A.csr64.indptr, A.csr64.indices, A.csr64.data, A.arrays[0], test)
    return dense_mirrors_agree(A.dense, test)


def is_symmetric(Rows A, const double[::1] weight, double tolerance, const int8_t[::1] ignored):
    """Return whether |a_ij - a_ji| <= tolerance * min(weight_i, weight_j), `ignored` ones aside."""
    cdef PlainTest test = PlainTest(&weight[0], tolerance, &ignored[0])
    return mirrors_agree(A, test)


def is_symmetric_with(Rows A, const double[::1] factor, const double[::1] root):
    """Return whether diag(factor) A is symmetric, but for rows and columns whose factor is zero.

    `root` is the square root of the size of that matrix's diagonal.
    """
    cdef ScaledTest test = ScaledTest(&factor[0], &root[0])
    return mirrors_agree(A, test)


cdef void _peaks(
    stored_t A, Py_ssize_t n, const double* left, const double* right, double* rows,
    double* columns, bint diagonal,
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double size, peak
    for i in range(n):
        peak = rows[i]
        for k in range(row_start(A, i), row_start(A, i + 1)):
            j = column(A, i, k)
            size = fabs(A.data[k])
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
