# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Single passes that learn what a matrix is like, each in place of several NumPy temporaries."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, int64_t

from .ahead cimport AHEAD, fetch
from .rows cimport index_t


cdef inline double dominance_with(double so_far, double top, double diagonal) noexcept nogil:
    """Return the greater of `so_far` and a row's largest magnitude over its diagonal entry's."""
    if diagonal == 0:
        return INFINITY
    return so_far if top <= so_far * fabs(diagonal) else top / fabs(diagonal)


def survey_csr(
    Py_ssize_t start, Py_ssize_t stop, const index_t[::1] indptr, const index_t[::1] indices,
    const double[::1] data, double[::1] diagonal,
):
    """Fill the diagonal in these rows of a square matrix, whose arrays may hold anything.

    Returns None unless the structure is sound, sorted and free of duplicates and the values are
    finite. Otherwise returns the least and the greatest of the rows' largest magnitudes, zero
    rows aside, the numbers of bands below and above the diagonal, and the greatest ratio of a
    row's largest magnitude to that of its diagonal entry.
    """
    cdef Py_ssize_t n = diagonal.shape[0], i, j, k, previous, first, last, below = 0, above = 0
    cdef Py_ssize_t size = min(indices.shape[0], data.shape[0])
    cdef double least = INFINITY, greatest = 0, dominance = 1, top, value, on_diagonal
    cdef bint bad = indptr.shape[0] != n + 1 or indptr[0] != 0 or indptr[start] < 0
    with nogil:
        for i in range(start, start if bad else stop):
            first, last = indptr[i], indptr[i + 1]
            if last < first or last > size:
                bad = True
                break
            fetch(&data[0], first + AHEAD)
            fetch(&indices[0], first + AHEAD)
            previous = -1
            top = 0
            on_diagonal = 0
            for k in range(first, last):
                j = indices[k]
                value = fabs(data[k])
                if j <= previous or not value < INFINITY:
                    bad = True
                    break
                previous = j
                top = max(top, value)
                if j == i:
                    on_diagonal = data[k]
            bad |= previous >= n
            diagonal[i] = on_diagonal
            dominance = dominance_with(dominance, top, on_diagonal)
            if top > 0 and not bad:
                least, greatest = min(least, top), max(greatest, top)
                while data[first] == 0:
                    first += 1
                while data[last - 1] == 0:
                    last -= 1
                below, above = max(below, i - indices[first]), max(above, indices[last - 1] - i)
    return None if bad else (least, greatest, below, above, dominance)


def survey_dense(const double[:, ::1] matrix, double[::1] diagonal):
    """Do as `survey_csr` does for a dense matrix, whose bands are all taken as full."""
    cdef Py_ssize_t n = diagonal.shape[0], i, j
    cdef double least = INFINITY, greatest = 0, dominance = 1, top
    cdef bint bad = False
    with nogil:
        for i in range(n):
            top = 0
            for j in range(n):
                if not fabs(matrix[i, j]) <= top:
                    top = fabs(matrix[i, j])
                    bad |= not top < INFINITY
            diagonal[i] = matrix[i, i]
            dominance = dominance_with(dominance, top, diagonal[i])
            if top > 0:
                least, greatest = min(least, top), max(greatest, top)
    return None if bad else (least, greatest, n - 1, n - 1, dominance)


def row_sizes(const index_t[::1] indptr, const double[::1] data, double[::1] out):
    """Fill `out` with each row's largest magnitude."""
    cdef Py_ssize_t i, k
    cdef double top
    with nogil:
        for i in range(out.shape[0]):
            top = 0
            for k in range(indptr[i], indptr[i + 1]):
                top = max(top, fabs(data[k]))
            out[i] = top


def extremes(const double[::1] values):
    """Return the least and the greatest value. Both are NaN if any value is."""
    cdef double least = INFINITY, greatest = -INFINITY, first, second
    cdef Py_ssize_t i, n = values.shape[0]
    with nogil:
        # Two at a time, from both ends, which halves the waiting on the running values.
        for i in range((n + 1) // 2):
            first, second = values[i], values[n - 1 - i]
            if first != first or second != second:
                least = greatest = first + second
                break
            least, greatest = min(least, min(first, second)), max(greatest, max(first, second))
    return least, greatest


cdef inline double entry(
    const index_t* indptr, const index_t* indices, const double* data, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(indptr[i], indptr[i + 1]):
        if indices[k] == j:
            return data[k]
    return 0


def pair_entries(
    const index_t[::1] indptr, const index_t[::1] indices, const double[::1] data,
    const int64_t[:, ::1] pairs, double[:, ::1] out,
):
    """Fill out[k] with (a_ij, a_ji) for pair k, which is (2k, 2k + 1) if `pairs` is None."""
    cdef Py_ssize_t n = indptr.shape[0] - 1, k, i, j
    cdef bint consecutive = pairs is None
    with nogil:
        for k in range(out.shape[0]):
            if consecutive:
                i, j = 2 * k, 2 * k + 1
            else:
                i, j = pairs[k, 0], pairs[k, 1]
            if 0 <= j < n:
                fetch(&data[0], indptr[i] + AHEAD)
                fetch(&indices[0], indptr[i] + AHEAD)
                out[k, 0] = entry(&indptr[0], &indices[0], &data[0], i, j)
                out[k, 1] = entry(&indptr[0], &indices[0], &data[0], j, i)
            else:
                out[k, 0] = out[k, 1] = 0


def fill_bands(
    const index_t[::1] indptr, const index_t[::1] indices, const double[::1] data,
    const int8_t[::1] free, Py_ssize_t centre, double[:, :] bands,
):
    """Set bands[centre + i - j, j] to a_ij for free i and j, as LAPACK stores a banded matrix."""
    cdef Py_ssize_t i, j, k
    cdef bint everything = free is None
    with nogil:
        for i in range(indptr.shape[0] - 1):
            if everything or free[i]:
                for k in range(indptr[i], indptr[i + 1]):
                    j = indices[k]
                    if data[k] != 0 and (everything or free[j]):
                        bands[centre + i - j, j] = data[k]
