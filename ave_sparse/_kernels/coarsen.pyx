# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Strength of connection and classical interpolation, around pyamg's choice of coarse points.

pyamg's own routines pass through several copies of the matrix, do not know about anchored rows, and
need a second splitting pass that doubles the fill on tetrahedra.
"""

from libc.math cimport fabs
from libc.stdint cimport int8_t, int32_t

import numpy as np


def inspect_rows(
    const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
    int32_t[::1] centre, double[::1] off_diagonal,
):
    """Find each row's diagonal entry, and sum the magnitudes of its other entries."""
    cdef Py_ssize_t i, k
    cdef double total
    with nogil:
        for i in range(centre.shape[0]):
            total = 0
            for k in range(indptr[i], indptr[i + 1]):
                if indices[k] == i:
                    centre[i] = k
                else:
                    total += fabs(data[k])
            off_diagonal[i] = total


def strong_connections(
    const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
    const int8_t[::1] anchored, double theta,
):
    """The pattern of the entries with -a_ij >= theta * max(-a_ik), as (indptr, indices).

    Anchored variables, which smoothing alone determines, are left out.
    """
    cdef Py_ssize_t n = anchored.shape[0], i, j, k, count = 0
    starts, columns = np.zeros(n + 1, np.int32), np.empty(indptr[n] + 1, np.int32)
    cdef int32_t[::1] start = starts, column = columns
    cdef double limit
    with nogil:
        for i in range(n):
            limit = 0
            if not anchored[i]:
                for k in range(indptr[i], indptr[i + 1]):
                    if indices[k] != i:
                        limit = min(limit, data[k])
            if limit < 0:
                limit *= theta
                for k in range(indptr[i], indptr[i + 1]):
                    j = indices[k]
                    column[count] = j
                    count += (data[k] <= limit) & (j != i) & (anchored[j] == 0)
            start[i + 1] = count
    return starts, columns[:count]


def interpolation(
    const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
    const double[::1] diagonal, const int32_t[::1] strong_indptr, const int32_t[::1] strong,
    const int32_t[::1] is_coarse, const int8_t[::1] anchored,
):
    """Ruge and Stueben's prolongation, as (data, indices, indptr).

    A fine point takes its value from its strong coarse neighbours. A strong fine neighbour is
    shared out among those; if it depends on none of them, its own strongest coarse neighbour joins
    them. Any other neighbour is taken to equal the point, or zero if anchored.
    """
    cdef Py_ssize_t n = diagonal.shape[0], i, j, k, m, s, best, first, count = 0
    cdef Py_ssize_t room = strong.shape[0] + n
    starts, columns, weights = np.zeros(n + 1, np.int32), np.empty(room, np.int32), np.empty(room)
    cdef int32_t[::1] start = starts, column = columns
    cdef double[::1] weight = weights
    cdef int32_t[::1] number = np.cumsum(is_coarse, dtype=np.int32)
    # slot[j] is where coarse neighbour j stands in the present row, if it is at least `first`.
    cdef int32_t[::1] slot = np.full(n, -1, np.int32)
    cdef double pivot, shared
    cdef bint is_strong
    with nogil:
        for i in range(n):
            first = count
            if is_coarse[i]:
                column[count], weight[count] = number[i] - 1, 1
                start[i + 1] = count = count + 1
                continue
            for s in range(strong_indptr[i], strong_indptr[i + 1]):
                j = strong[s]
                if is_coarse[j]:
                    slot[j], column[count], weight[count] = count, number[j] - 1, 0
                    count += 1
            for s in range(strong_indptr[i], strong_indptr[i + 1]):
                j, best = strong[s], -1
                if is_coarse[j]:
                    continue
                for m in range(strong_indptr[j], strong_indptr[j + 1]):
                    if slot[strong[m]] >= first:
                        break
                else:
                    for m in range(indptr[j], indptr[j + 1]):
                        if is_coarse[indices[m]] and data[m] < (0 if best < 0 else data[best]):
                            best = m
                if best >= 0 and slot[indices[best]] < first:
                    j = indices[best]
                    slot[j], column[count], weight[count] = count, number[j] - 1, 0
                    count += 1
            start[i + 1] = count
            if count == first:
                continue
            pivot, s = diagonal[i], strong_indptr[i]
            for k in range(indptr[i], indptr[i + 1]):
                j = indices[k]
                is_strong = s < strong_indptr[i + 1] and strong[s] == j
                s += is_strong
                if slot[j] >= first:
                    weight[slot[j]] += data[k]
                elif j != i and not anchored[j]:
                    shared = 0
                    if is_strong:
                        for m in range(indptr[j], indptr[j + 1]):
                            if slot[indices[m]] >= first and data[m] < 0:
                                shared += data[m]
                    if shared == 0:
                        pivot += data[k]
                        continue
                    shared = data[k] / shared
                    for m in range(indptr[j], indptr[j + 1]):
                        if slot[indices[m]] >= first and data[m] < 0:
                            weight[slot[indices[m]]] += shared * data[m]
            pivot = -1 / (pivot if pivot > 1e-3 * diagonal[i] else diagonal[i])
            for k in range(first, count):
                weight[k] *= pivot
    return weights[:count], columns[:count], starts
