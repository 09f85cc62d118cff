# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The passes of a V-cycle over one level.

Against pyamg's Gauss-Seidel and SciPy's products, these skip the variables that are cut out, read
half a row where the other half multiplies zeros, and add the newest value last, so that one row
need not wait long for the row before it.

`first` to `last` is the part of a range whose rows have no entry outside that range.
"""

from libc.stdint cimport int8_t

from .rows cimport Rows, row_dot


cdef class Level:
    """A matrix in the `Split` layout, whose arrays it keeps alive."""

    def __init__(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] centre,
        const double[::1] data, double[::1] diagonal, double[::1] inverse,
    ):
        self.arrays = (indptr, indices, centre, data, diagonal, inverse)
        self.matrix = Split(&indptr[0], &indices[0], &centre[0], &data[0], &diagonal[0], &inverse[0])


cdef inline double less_left(Split H, Py_ssize_t i, const double* e, double value) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(H.indptr[i], H.centre[i]):
        value -= H.data[k] * e[H.indices[k]]
    return value


cdef inline double less_right(Split H, Py_ssize_t i, const double* e, double value) noexcept nogil:
    cdef Py_ssize_t k = H.indptr[i + 1] - 1, centre = H.centre[i]
    while k > centre:
        value -= H.data[k] * e[H.indices[k]]
        k -= 1
    return value


def clear(Py_ssize_t start, Py_ssize_t stop, double[::1] e):
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            e[i] = 0


def descend(
    Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t last, Level level,
    const double[::1] r, double[::1] e,
):
    """A forward Gauss-Seidel sweep on H e = r, where e is zero in all rows not yet swept."""
    cdef Split H = level.matrix
    cdef Py_ssize_t i
    cdef double value
    with nogil:
        for i in range(start, stop):
            if H.inverse[i] != 0:
                value = r[i] if first <= i < last else less_right(H, i, &e[0], r[i])
                e[i] = less_left(H, i, &e[0], value) * H.inverse[i]


def defect(
    Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t last, Level level,
    const double[::1] r, const double[::1] e, double[::1] out,
):
    """out = r - H e, for the e that `descend` left."""
    cdef Split H = level.matrix
    cdef Py_ssize_t i
    cdef double value
    with nogil:
        for i in range(start, stop):
            if H.inverse[i] == 0:
                out[i] = 0
            else:
                value = 0
                if not first <= i < last:
                    value = less_left(H, i, &e[0], r[i] - H.diagonal[i] * e[i])
                out[i] = less_right(H, i, &e[0], value)


def transfer(
    Py_ssize_t start, Py_ssize_t stop, Level target, Rows matrix, const double[::1] x,
    double[::1] out, bint add,
):
    """Restrict or prolong: out = matrix x, or out += matrix x, where `target` is not cut out."""
    cdef const double* inverse = target.matrix.inverse
    cdef Csr32 T = matrix.csr32
    cdef Py_ssize_t i
    with nogil:
        if add:
            for i in range(start, stop):
                if inverse[i] != 0:
                    out[i] += row_dot(T, i, &x[0])
        else:
            for i in range(start, stop):
                out[i] = row_dot(T, i, &x[0]) if inverse[i] != 0 else 0


def ascend(Py_ssize_t start, Py_ssize_t stop, Level level, const double[::1] r, double[::1] e):
    """A backward Gauss-Seidel sweep on H e = r."""
    cdef Split H = level.matrix
    cdef Py_ssize_t i
    with nogil:
        for i in range(stop - 1, start - 1, -1):
            if H.inverse[i] != 0:
                e[i] = less_right(H, i, &e[0], less_left(H, i, &e[0], r[i])) * H.inverse[i]


def apply(Py_ssize_t start, Py_ssize_t stop, Level level, const double[::1] p, double[::1] out):
    """out = H p, for a p that is zero where cut out."""
    cdef Split H = level.matrix
    cdef Csr32 A = Csr32(H.indptr, H.indices, H.data)
    cdef Py_ssize_t i
    cdef double value
    with nogil:
        for i in range(start, stop):
            value = 0
            if H.inverse[i] != 0:
                value = row_dot(A, i, &p[0]) + (H.diagonal[i] - H.data[H.centre[i]]) * p[i]
            out[i] = value


def restate(
    Py_ssize_t start, Py_ssize_t stop, Level level, const int8_t[::1] state,
    const double[::1] base, const double[::1] lo, const double[::1] hi, int8_t[::1] changed,
):
    """Set the diagonal for new states, and flag the rows in which it changed.

    It is `base` plus the slope `lo` (state 1) or `hi`. With no slopes, state 1 cuts a row out.
    Returns the number of changes.
    """
    cdef Split H = level.matrix
    cdef bint boxed = lo is None
    cdef Py_ssize_t i, count = 0, step = 0 if boxed else lo.shape[0] > 1
    cdef double value
    with nogil:
        for i in range(start, stop):
            if boxed:
                value = 0 if state[i] else base[i]
            else:
                value = base[i] + (lo[i * step] if state[i] else hi[i * step])
            changed[i] = value != H.diagonal[i]
            if changed[i]:
                count += 1
                H.diagonal[i] = value
                H.inverse[i] = 1 / value if value > 0 else 0
    return count


def reach(
    Py_ssize_t start, Py_ssize_t stop, const int32_t[::1] indptr, const int32_t[::1] indices
):
    """The least and greatest column in these rows, and their `first` and `last`."""
    cdef Py_ssize_t i, k, least = start, greatest = start, first = start, last = stop, j
    with nogil:
        for i in range(start, stop):
            for k in range(indptr[i], indptr[i + 1]):
                j = indices[k]
                if j < start:
                    least, first = min(least, j), i + 1
                elif j >= stop:
                    greatest, last = max(greatest, j), min(last, i)
    return least, greatest, first, last
