# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The Galerkin product R H P, a row at a time.

SciPy can only form the whole product. Here a row can be formed again alone, to the same bits, when
a few variables change state.
"""

from libc.stdint cimport int8_t, int32_t

import numpy as np

from .level cimport Level, Split
from .rows cimport Csr32, Rows

# A sparse vector under construction: `values` is dense, and `where` lists its entries in use.
cdef struct Sum:
    double* values
    int8_t* used
    int32_t* where


cdef class Scratch:
    """Room for one thread to form rows in. It is all zero between rows."""

    cdef Sum fine, coarse
    cdef list arrays

    def __init__(self, Py_ssize_t fine, Py_ssize_t coarse):
        self.arrays = []
        self.fine, self.coarse = self.allocate(fine), self.allocate(coarse)

    cdef Sum allocate(self, Py_ssize_t n):
        cdef double[::1] values = np.zeros(n + 1)
        cdef int8_t[::1] used = np.zeros(n + 1, np.int8)
        cdef int32_t[::1] where = np.empty(n + 1, np.int32)
        self.arrays += [values, used, where]
        return Sum(&values[0], &used[0], &where[0])


cdef inline Py_ssize_t add(Sum S, Py_ssize_t count, int32_t j, double value) noexcept nogil:
    # No branch: the slot is always written, and kept only if j is new.
    S.where[count] = j
    count += 1 - S.used[j]
    S.used[j] = 1
    S.values[j] += value
    return count


cdef inline Py_ssize_t form_row(
    Py_ssize_t row, Csr32 R, Split H, Csr32 P, Sum fine, Sum coarse
) noexcept nogil:
    """Leave the row in `coarse`, and return its length."""
    cdef Py_ssize_t k, m, i, reached = 0, count = 0
    cdef double weight
    for k in range(R.indptr[row], R.indptr[row + 1]):
        i, weight = R.indices[k], R.data[k]
        if H.inverse[i] != 0:
            for m in range(H.indptr[i], H.indptr[i + 1]):
                reached = add(fine, reached, H.indices[m], weight * H.data[m])
            fine.values[i] += weight * (H.diagonal[i] - H.data[H.centre[i]])
    for k in range(reached):
        i = fine.where[k]
        weight = fine.values[i]
        fine.values[i], fine.used[i] = 0, 0
        if H.inverse[i] != 0:
            for m in range(P.indptr[i], P.indptr[i + 1]):
                count = add(coarse, count, P.indices[m], weight * P.data[m])
    return count


cdef inline void sort(int32_t* keys, Py_ssize_t count) noexcept nogil:
    # Shell's method: rows are short and nearly in order, but a few may be long.
    cdef Py_ssize_t gap = 1, k, m
    cdef int32_t key
    while gap < count // 24:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, m = keys[k], k
            while m >= gap and keys[m - gap] > key:
                keys[m] = keys[m - gap]
                m -= gap
            keys[m] = key
        gap //= 3


def form(
    Py_ssize_t start, Rows R, Level level, Rows P, Scratch scratch, int32_t[::1] indptr,
    int32_t[::1] indices, double[::1] data,
):
    """Write sorted rows from `start` on, each with a diagonal entry, while there is room.

    Returns the first row not written.
    """
    cdef Py_ssize_t row = start, k, count, at
    cdef Sum coarse = scratch.coarse
    cdef int32_t j
    cdef bint room = True
    with nogil:
        while room and row < indptr.shape[0] - 1:
            count = form_row(row, R.csr32, level.matrix, P.csr32, scratch.fine, coarse)
            count = add(coarse, count, row, 0)
            sort(coarse.where, count)
            at = indptr[row]
            room = at + count <= data.shape[0]
            for k in range(count):
                j = coarse.where[k]
                if room:
                    indices[at + k], data[at + k] = j, coarse.values[j]
                coarse.values[j], coarse.used[j] = 0, 0
            if room:
                row += 1
                indptr[row] = at + count
    return row


def refresh(
    const Py_ssize_t[::1] rows, Scratch scratch, Rows R, Level level, Rows P, Level target,
    double[::1] data,
):
    """Form these rows of `target`, whose values are `data`, again."""
    cdef Py_ssize_t k, m, row, count
    cdef Sum coarse = scratch.coarse
    cdef Split C = target.matrix
    with nogil:
        for m in range(rows.shape[0]):
            row = rows[m]
            count = form_row(row, R.csr32, level.matrix, P.csr32, scratch.fine, coarse)
            for k in range(C.indptr[row], C.indptr[row + 1]):
                data[k] = coarse.values[C.indices[k]]
            C.diagonal[row] = coarse.values[row]
            C.inverse[row] = 1 / C.diagonal[row] if C.diagonal[row] > 0 else 0
            for k in range(count):
                coarse.values[coarse.where[k]], coarse.used[coarse.where[k]] = 0, 0


def spread(const Py_ssize_t[::1] rows, Rows pattern, int8_t[::1] flags):
    """Flag every column in which one of these rows has an entry."""
    cdef Csr32 A = pattern.csr32
    cdef Py_ssize_t m, k
    with nogil:
        for m in range(rows.shape[0]):
            for k in range(A.indptr[rows[m]], A.indptr[rows[m] + 1]):
                flags[A.indices[k]] = 1
