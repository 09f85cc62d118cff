# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""LAPACK's blocked LU factorisation, with each update of the remaining columns shared by a `ThreadPool`.

LAPACK's own would need BLAS's threads, which change its bits, and cannot be interrupted.
"""

from cpython.ref cimport PyObject
from cython cimport floating
from scipy.linalg.cython_lapack cimport dgetrf, dlaswp, sgetrf, slaswp

from .blas cimport blas_int, gemm, trsm
from .pulse cimport Pulse, spend
from .tasks cimport share

import numpy as np

# The columns of a panel. One thread factorises it, but a narrower one makes slower products.
cdef int PANEL = 192

# Columns `start` to `stop` are factorised, and the rest must follow. Pivots count from 1.
cdef struct Step:
    void* A
    bint single
    int n
    int start
    int stop
    blas_int* pivots


cdef void exchange_rows(
    floating* columns, blas_int count, blas_int n, blas_int* pivots, int start, blas_int stop
) noexcept nogil:
    """Apply the exchanges `start` to `stop` to `count` columns."""
    cdef blas_int first = start + 1, step = 1
    if floating is float:
        slaswp(&count, columns, &n, &first, &stop, pivots, &step)
    else:
        dlaswp(&count, columns, &n, &first, &stop, pivots, &step)


cdef void eliminate(floating* A, Step S, Py_ssize_t first, int count) noexcept nogil:
    """Form U12 = L11^-1 A12 and A22 -= L21 U12, in `count` columns from `first`."""
    cdef int n = S.n, k = S.stop - S.start, m = n - S.stop
    cdef floating* L = A + <Py_ssize_t>S.start * n + S.start
    cdef floating* U = A + first * n + S.start
    exchange_rows(A + first * n, count, n, S.pivots, S.start, S.stop)
    trsm("L", "N", "U", k, count, 1, L, n, U, n)
    gemm("N", "N", m, count, k, -1, L + k, n, U, n, 1, U + k, n)


cdef void update_columns(void* context, int piece, int count) noexcept nogil:
    """Do one piece of a `Step`."""
    cdef Step S = (<Step*>context)[0]
    cdef Py_ssize_t rest = S.n - S.stop
    cdef Py_ssize_t first = rest * piece // count, last = rest * (piece + 1) // count
    if S.single:
        eliminate(<float*>S.A, S, S.stop + first, last - first)
    else:
        eliminate(<double*>S.A, S, S.stop + first, last - first)


def factorise(floating[:, ::1] A, int[::1] exchanges, check, pool):
    """Do as SciPy's `getrf` does to the transpose of A, and return whether no pivot was zero."""
    cdef blas_int i, m, k, info = 0, n = A.shape[0]
    cdef blas_int[::1] pivots = np.zeros(n, f"i{sizeof(blas_int)}")
    cdef Step S = Step(&A[0, 0], floating is float, n, 0, 0, &pivots[0])
    cdef PyObject* threads = <PyObject*>pool if pool.workers > 1 else NULL
    cdef Pulse pulse = Pulse(0, <PyObject*>check)
    cdef double nanoseconds
    with nogil:
        while S.stop < n:
            S.start = S.stop
            m = n - S.stop
            k = m if m < 2 * PANEL else PANEL
            S.stop += k
            if floating is float:
                sgetrf(&m, &k, &A[S.start, S.start], &n, &pivots[S.start], &info)
            else:
                dgetrf(&m, &k, &A[S.start, S.start], &n, &pivots[S.start], &info)
            if info:
                break
            for i in range(S.start, S.stop):
                pivots[i] += S.start
            exchange_rows(&A[0, 0], S.start, n, S.pivots, S.start, S.stop)
            if k < m:
                nanoseconds = 0.05 * sizeof(floating) / sizeof(double) * m * (m - k) * k
                share(threads, update_columns, &S, nanoseconds)
                spend(&pulse, nanoseconds)
        for i in range(n):
            exchanges[i] = pivots[i] - 1
    return not info
