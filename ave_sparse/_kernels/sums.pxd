# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
from libc.stdint cimport int8_t, int32_t
from libc.string cimport memset

# A sparse vector under construction: `values` is dense, and `where` lists its entries in use.
cdef struct Sum:
    Py_ssize_t n
    double* values
    int8_t* used
    int32_t* where


cdef inline Sum new_sum(Py_ssize_t n, list arrays):
    """Return one that is still to be cleared. Its arrays go in `arrays`, to keep them alive."""
    from numpy import empty

    cdef double[::1] values = empty(n + 1)
    cdef int8_t[::1] used = empty(n + 1, "i1")
    cdef int32_t[::1] where = empty(n + 1, "i4")
    arrays += [values, used, where]
    return Sum(n, &values[0], &used[0], &where[0])


cdef inline void clear(Sum S) noexcept nogil:
    memset(S.values, 0, S.n * sizeof(double))
    memset(S.used, 0, S.n)


cdef inline Py_ssize_t add(Sum S, Py_ssize_t count, int32_t j, double value) noexcept nogil:
    """Add to entry j of a sum that has `count` entries in use, and return the new count."""
    # Without the branch, every load would wait to learn where the last store went.
    S.values[j] += value
    if not S.used[j]:
        S.where[count] = j
        S.used[j] = 1
        count += 1
    return count


cdef inline Py_ssize_t add_row(
    Sum S, Py_ssize_t count, const int32_t* indices, const double* data, Py_ssize_t start,
    Py_ssize_t stop, double weight,
) noexcept nogil:
    """Add `weight` times these entries of a matrix."""
    cdef Py_ssize_t k
    for k in range(start, stop):
        count = add(S, count, indices[k], weight * data[k])
    return count


cdef inline double take(Sum S, int32_t j) noexcept nogil:
    """Return entry j, and leave it unused."""
    cdef double value = S.values[j]
    S.values[j] = 0
    S.used[j] = 0
    return value
