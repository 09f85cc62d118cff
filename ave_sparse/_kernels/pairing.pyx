# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Greedy matching and colouring, in time linear in the nonzeros and O(n) memory.

Both read one variable's neighbours at a time, so they serve the rows of a stored matrix and the
streamed columns of a matrix-free operator alike.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

import numpy as np

from .rows cimport index_t

cdef enum:
    LIMIT = 64  # A set of colours is the bits of one word.

COLOURS = LIMIT


cdef inline void match(
    Py_ssize_t i, const index_t* neighbours, const double* values, Py_ssize_t count,
    const double* scale, int64_t* partner,
) noexcept nogil:
    cdef Py_ssize_t k, j, best = -1
    cdef double strongest = 0
    for k in range(count):
        j = neighbours[k]
        if j != i and partner[j] < 0 and fabs(values[k]) * scale[j] > strongest:
            best, strongest = j, fabs(values[k]) * scale[j]
    if best >= 0:
        partner[i], partner[best] = best, i


def match_one(
    Py_ssize_t i, const int64_t[::1] neighbours, const double[::1] values,
    const double[::1] scale, int64_t[::1] partner,
):
    """Pair i with the unpaired neighbour j that has the largest |a_ij| * scale_j, if any."""
    match(i, &neighbours[0], &values[0], values.shape[0], &scale[0], &partner[0])


def match_all(
    const index_t[::1] indptr, const index_t[::1] indices, const double[::1] data,
    const double[::1] scale, int64_t[::1] partner,
):
    """Do `match_one` for each variable of a CSR matrix that is still unpaired."""
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(partner.shape[0]):
            if partner[i] < 0:
                k = indptr[i]
                match(i, &indices[k], &data[k], indptr[i + 1] - k, &scale[0], &partner[0])


cdef inline uint64_t colours_among(
    const index_t* neighbours, const double* values, Py_ssize_t count, const uint64_t* own
) noexcept nogil:
    """Return the set of the colours that these neighbours have."""
    cdef uint64_t mask = 0
    cdef Py_ssize_t k
    for k in range(count):
        if values[k] != 0:
            mask |= own[neighbours[k]]
    return mask


cdef inline void forbid(
    const index_t* neighbours, const double* values, Py_ssize_t count, uint64_t bit,
    uint64_t* forbidden,
) noexcept nogil:
    """Deny a colour to these neighbours."""
    cdef Py_ssize_t k
    for k in range(count):
        if values[k] != 0:
            forbidden[neighbours[k]] |= bit


cdef inline int first_free(uint64_t mask) noexcept nogil:
    """Return the first colour that is not in the set."""
    cdef int colour = 0
    while mask & 1:
        mask >>= 1
        colour += 1
    return colour


cdef inline uint64_t bit_of(int colour) noexcept nogil:
    return (<uint64_t>1) << colour if colour < LIMIT else 0


def colour_one(
    Py_ssize_t i, Py_ssize_t j, const int64_t[::1] neighbours, const double[::1] values,
    uint64_t[::1] own, uint64_t[::1] forbidden,
):
    """Colour the pair (i, j), or i alone if j = i. Returns `COLOURS` if none is left.

    `own` holds each variable's colour as a bit. `forbidden` holds the colours of the pairs that
    named it as a neighbour, which keeps the colouring valid for a nonsymmetric pattern.
    """
    cdef Py_ssize_t count = values.shape[0]
    cdef int colour = first_free(
        forbidden[i] | forbidden[j] | colours_among(&neighbours[0], &values[0], count, &own[0])
    )
    own[i] = own[j] = bit_of(colour)
    forbid(&neighbours[0], &values[0], count, own[i], &forbidden[0])
    return colour


def colour_all(
    const index_t[::1] indptr, const index_t[::1] indices, const double[::1] data,
    const int64_t[:, ::1] pairs,
):
    """Return the colour of each pair in a CSR matrix, as `colour_one` would. -1 is no partner."""
    cdef Py_ssize_t n = indptr.shape[0] - 1, k, i, j, p, q
    cdef uint64_t[::1] own = np.zeros(n, np.uint64), forbidden = np.zeros(n, np.uint64)
    cdef unsigned char[::1] colour = np.empty(pairs.shape[0], np.uint8)
    with nogil:
        for k in range(pairs.shape[0]):
            i = pairs[k, 0]
            j = i if pairs[k, 1] < 0 else pairs[k, 1]
            p, q = indptr[i], indptr[j]
            colour[k] = first_free(
                forbidden[i] | forbidden[j]
                | colours_among(&indices[p], &data[p], indptr[i + 1] - p, &own[0])
                | colours_among(&indices[q], &data[q], indptr[j + 1] - q, &own[0])
            )
            own[i] = own[j] = bit_of(colour[k])
            forbid(&indices[p], &data[p], indptr[i + 1] - p, own[i], &forbidden[0])
            forbid(&indices[q], &data[q], indptr[j + 1] - q, own[i], &forbidden[0])
    return colour.base
