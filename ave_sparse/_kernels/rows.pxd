# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
# A matrix reaches a kernel as `Rows`, whose `kind` says which of its structs holds the pointers. A
# kernel's loop is compiled for each struct, and its entry point picks one. Fused classes would
# spare that choice, but Cython then imports them at every call, which triples the cost of a call.
from libc.stdint cimport int32_t, int64_t

from .ahead cimport AHEAD, fetch

cdef struct Csr32:
    const int32_t* indptr
    const int32_t* indices
    const double* data

cdef struct Csr64:
    const int64_t* indptr
    const int64_t* indices
    const double* data

cdef struct Dense:
    const double* data
    Py_ssize_t n

# A x, computed elsewhere: all that a kernel sees of a matrix-free operator.
cdef struct Product:
    const double* values

ctypedef fused rows_t:
    Csr32
    Csr64
    Dense
    Product

ctypedef fused stored_t:
    Csr32
    Csr64
    Dense

ctypedef fused index_t:
    int32_t
    int64_t

cdef enum:
    # From this many entries on, `long_dot` is the quicker.
    LONG = 12

cdef enum Kind:
    CSR32
    CSR64
    DENSE
    PRODUCT


cdef class Rows:
    cdef Kind kind
    cdef Csr32 csr32
    cdef Csr64 csr64
    cdef Dense dense
    cdef Product product
    cdef object arrays


cdef inline Py_ssize_t row_start(stored_t A, Py_ssize_t i) noexcept nogil:
    """Return the position in `A.data` at which row i begins."""
    if stored_t is Dense:
        return i * A.n
    else:
        return A.indptr[i]


cdef inline Py_ssize_t column(stored_t A, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
    """Return the column of the entry at position k, which is in row i."""
    if stored_t is Dense:
        return k - i * A.n
    else:
        return A.indices[k]


cdef inline void look_ahead(rows_t A, Py_ssize_t i, Py_ssize_t step) noexcept nogil:
    """At row i of a pass whose rows go up or down by `step`, ask for the entries to come."""
    if rows_t is Csr32 or rows_t is Csr64:
        fetch(A.data, A.indptr[i] + step * AHEAD)
        fetch(A.indices, A.indptr[i] + step * AHEAD)


cdef inline double dense_dot(const double* a, const double* x, Py_ssize_t n) noexcept nogil:
    """Return the dot product of two arrays of n numbers."""
    # Four running sums, since one would wait on the latency of each addition.
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef Py_ssize_t k = 0
    while k + 4 <= n:
        s0 += a[k] * x[k]
        s1 += a[k + 1] * x[k + 1]
        s2 += a[k + 2] * x[k + 2]
        s3 += a[k + 3] * x[k + 3]
        k += 4
    while k < n:
        s0 += a[k] * x[k]
        k += 1
    return (s0 + s1) + (s2 + s3)


cdef inline double row_dot(rows_t A, Py_ssize_t i, const double* x) noexcept nogil:
    """Return row i times x, with a sparse row's terms added in SciPy's order."""
    cdef double total = 0
    cdef Py_ssize_t k
    if rows_t is Product:
        return A.values[i]
    elif rows_t is Dense:
        return dense_dot(A.data + i * A.n, x, A.n)
    else:
        for k in range(A.indptr[i], A.indptr[i + 1]):
            total += A.data[k] * x[A.indices[k]]
        return total


cdef inline double long_dot(
    const double* data, const index_t* indices, Py_ssize_t k, Py_ssize_t end, const double* x,
    Py_ssize_t ahead,
) noexcept nogil:
    """Return entries k to `end` times x, in four sums, and fetch those that lie `ahead`."""
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    while k + 4 <= end:
        fetch(data, k + ahead)
        fetch(indices, k + ahead)
        s0 += data[k] * x[indices[k]]
        s1 += data[k + 1] * x[indices[k + 1]]
        s2 += data[k + 2] * x[indices[k + 2]]
        s3 += data[k + 3] * x[indices[k + 3]]
        k += 4
    while k < end:
        s0 += data[k] * x[indices[k]]
        k += 1
    return (s0 + s1) + (s2 + s3)


cdef inline double quick_dot(
    rows_t A, Py_ssize_t i, Py_ssize_t step, const double* x
) noexcept nogil:
    """Return `row_dot` in a pass that goes by `step`, with the terms in the quickest order.

    A short row is read against the pass, so that a sweep needs its newest values last.
    """
    cdef double total = 0
    cdef Py_ssize_t k, end
    if rows_t is Product or rows_t is Dense:
        return row_dot(A, i, x)
    else:
        k, end = A.indptr[i], A.indptr[i + 1]
        if end - k >= LONG:
            return long_dot(A.data, A.indices, k, end, x, step * AHEAD)
        look_ahead(A, i, step)
        k, end = (end, k) if step > 0 else (k - 1, end - 1)
        while k != end:
            k -= step
            total += A.data[k] * x[A.indices[k]]
        return total


cdef inline double row_dots(
    rows_t A, Py_ssize_t i, Py_ssize_t step, const double* x, const double* y, double* with_y
) noexcept nogil:
    """Return row i times x. Unless y is NULL, the same reading puts row i times y in `with_y`."""
    cdef double first = 0, second = 0
    cdef Py_ssize_t k
    if y == NULL:
        return quick_dot(A, i, step, x)
    if rows_t is Product or rows_t is Dense:
        with_y[0] = row_dot(A, i, y)
        return row_dot(A, i, x)
    else:
        look_ahead(A, i, step)
        for k in range(A.indptr[i], A.indptr[i + 1]):
            first += A.data[k] * x[A.indices[k]]
            second += A.data[k] * y[A.indices[k]]
        with_y[0] = second
        return first
