# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Strength of connection, the choice of coarse points, and classical interpolation.

pyamg's own routines pass through several copies of the matrix, do not know about anchored rows, and
need a second splitting pass that doubles the fill on tetrahedra. Its splitting takes ten times as
long as the plain one here, for the same number of cycles.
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


def split_points(const int32_t[::1] indptr, const int32_t[::1] strong):
    """1 for a coarse point and 0 for a fine one: a maximal independent set, taken in order.

    A point that a coarse one depends on waits for a second pass, since without symmetry it may or
    may not depend on a coarse one itself.
    """
    cdef Py_ssize_t n = indptr.shape[0] - 1, i, k
    out = np.zeros(n, np.int32)
    cdef int32_t[::1] is_coarse = out
    cdef int8_t[::1] beside = np.zeros(n, np.int8)
    cdef int32_t covered
    cdef int turn
    with nogil:
        for turn in range(2):
            for i in range(n):
                if beside[i] != turn or indptr[i + 1] == indptr[i] or is_coarse[i]:
                    continue
                covered = 0
                for k in range(indptr[i], indptr[i + 1]):
                    covered |= is_coarse[strong[k]]
                if not covered:
                    is_coarse[i] = 1
                    for k in range(indptr[i], indptr[i + 1]):
                        beside[strong[k]] = 1
    return out


cdef class Anchors:
    """Each fine point's negative entries in the columns of coarse points, the strong ones first.

    They are a sixth of its row in three dimensions, and interpolation reads them for every strong
    neighbour.
    """

    cdef int32_t[::1] start, weak, point
    cdef double[::1] value

    def __init__(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
        const int32_t[::1] strong_indptr, const int32_t[::1] strong, const int32_t[::1] is_coarse,
    ):
        cdef Py_ssize_t n = is_coarse.shape[0], i, k, s, count = 0, weak
        self.start, self.weak = np.zeros((2, n + 1), np.int32)
        self.point, self.value = np.empty(indptr[n] + 1, np.int32), np.empty(indptr[n] + 1)
        with nogil:
            for i in range(n):
                weak, s = count, strong_indptr[i]
                for k in range(indptr[i], 0 if is_coarse[i] else indptr[i + 1]):
                    if not (is_coarse[indices[k]] and data[k] < 0):
                        continue
                    while s < strong_indptr[i + 1] and strong[s] < indices[k]:
                        s += 1
                    self.point[count], self.value[count] = indices[k], data[k]
                    if s < strong_indptr[i + 1] and strong[s] == indices[k]:
                        self.point[count], self.value[count] = self.point[weak], self.value[weak]
                        self.point[weak], self.value[weak] = indices[k], data[k]
                        weak += 1
                    count += 1
                self.weak[i], self.start[i + 1] = weak, count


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
    cdef Anchors anchors = Anchors(indptr, indices, data, strong_indptr, strong, is_coarse)
    cdef const int32_t* begin = &anchors.start[0]
    cdef const int32_t* weak = &anchors.weak[0]
    cdef const int32_t* point = &anchors.point[0]
    cdef const double* value = &anchors.value[0]
    cdef double pivot, shared
    cdef bint is_strong, shares
    with nogil:
        for i in range(n):
            first = count
            if is_coarse[i]:
                column[count], weight[count] = number[i] - 1, 1
                start[i + 1] = count = count + 1
                continue
            for m in range(begin[i], weak[i]):
                slot[point[m]], column[count], weight[count] = count, number[point[m]] - 1, 0
                count += 1
            for s in range(strong_indptr[i], strong_indptr[i + 1]):
                j, shares = strong[s], False
                for m in range(begin[j], weak[j]):
                    shares |= slot[point[m]] >= first
                if shares or begin[j] == begin[j + 1]:
                    continue
                best = begin[j]
                for m in range(begin[j], begin[j + 1]):
                    best = m if value[m] < value[best] else best
                if slot[point[best]] < first:
                    j = point[best]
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
                    for m in range(begin[j], begin[j + 1] if is_strong else 0):
                        shared += value[m] * (slot[point[m]] >= first)
                    if shared == 0:
                        pivot += data[k]
                        continue
                    shared = data[k] / shared
                    for m in range(begin[j], begin[j + 1]):
                        if slot[point[m]] >= first:
                            weight[slot[point[m]]] += shared * value[m]
            pivot = -1 / (pivot if pivot > 1e-3 * diagonal[i] else diagonal[i])
            for k in range(first, count):
                weight[k] *= pivot
    return weights[:count], columns[:count], starts
