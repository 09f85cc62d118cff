# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# Dense L S L' on the lower trapezoid of a panel in column order. S is +1 for the first columns and
# -1 for the rest. LAPACK's Cholesky factorisation has no signs, stops at a pivot that rounding has
# spoilt, and cannot be interrupted.
from libc.math cimport fabs, sqrt
from scipy.linalg.cython_blas cimport dgemm, dgemv, dsyrk, dtrsm, dtrsv

from .pulse cimport Pulse, spend

cdef enum:
    # Below this many products, a loop is quicker than a call.
    FEW = 800
    # A panel this narrow is not split further.
    NARROW = 24
    # Updates go in tiles of this many columns, between which the pulse is taken.
    TILE = 768

cdef struct Pivots:
    double floor  # a pivot must exceed this, with its sign
    double noise  # one that misses by less than this is replaced by its own size, or so
    bint sound  # whether none missed by more
    Pulse pulse


cdef inline int subtract(
    double* C, int ldc, int m, int n, double* L, int ld, int k, double sign, double keep,
    Pulse* pulse,
) except -1 nogil:
    """C = keep * C - sign * L L[:n]', on the lower trapezoid of m by n. `keep` is 0 or 1."""
    cdef Py_ssize_t i, j = 0, c
    cdef int columns, depth, rest
    cdef double factor, alpha = -sign, beta
    cdef double* target
    cdef double* source
    if <double>m * n * k < FEW:
        for j in range(n):
            target = C + j * ldc
            if not keep:
                for i in range(j, m):
                    target[i] = 0
            for c in range(k):
                source = L + c * ld
                factor = sign * source[j]
                for i in range(j, m):
                    target[i] -= factor * source[i]
        return 0
    while j < n:
        columns, c = min(TILE, n - j), 0
        rest, target = m - j - columns, C + j * ldc + j
        while c < k:
            depth, source, beta = min(TILE, k - c), L + c * ld + j, 1.0 if c else keep
            dsyrk("L", "N", &columns, &depth, &alpha, source, &ld, &beta, target, &ldc)
            if rest:
                dgemm(
                    "N", "T", &rest, &columns, &depth, &alpha, source + columns, &ld, source, &ld,
                    &beta, target + columns, &ldc,
                )
            spend(pulse, 0.05 * (m - j) * columns * depth)
            c += depth
        j += columns
    return 0


cdef inline void by_columns(
    double* A, int ld, int m, int k, double sign, Pivots* pivots
) noexcept nogil:
    cdef Py_ssize_t i, j, c
    cdef double pivot, factor
    cdef double* column
    cdef double* earlier
    for j in range(k):
        column = A + j * ld
        for c in range(j):
            earlier = A + c * ld
            factor = sign * earlier[j]
            for i in range(j, m):
                column[i] -= factor * earlier[i]
        pivot = sign * column[j]
        if not pivot > pivots.floor:
            pivots.sound &= pivot > pivots.floor - pivots.noise
            pivot = max(fabs(pivot), 1e-3 * pivots.noise) if pivots.sound else 1.0
        column[j] = sqrt(pivot)
        factor = sign / column[j]
        for i in range(j + 1, m):
            column[i] *= factor


cdef inline int factorise_panel(
    double* A, int ld, int m, int k, int positive, Pivots* pivots
) except -1 nogil:
    """Overwrite m by k of A with L. The first `positive` pivots are positive."""
    cdef double sign = 1 if positive > 0 else -1
    cdef int half = positive, rest = m - k
    if not 0 < positive < k:
        if <double>m * k * k < 2 * FEW:
            by_columns(A, ld, m, k, sign, pivots)
            return 0
        if k <= NARROW:
            by_columns(A, ld, k, k, sign, pivots)
            dtrsm("R", "L", "T", "N", &rest, &k, &sign, A, &ld, A + k, &ld)
            return 0
        half = (k // 2 + 7) // 8 * 8
    cdef double* corner = A + <Py_ssize_t>half * ld + half
    factorise_panel(A, ld, m, half, positive, pivots)
    if not pivots.sound:
        return 0
    subtract(corner, ld, m - half, k - half, A + half, ld, half, sign, 1, &pivots.pulse)
    return factorise_panel(corner, ld, m - half, k - half, positive - half, pivots)


cdef inline void panel_forward(
    double* L, int m, int k, int positive, double* x, double* below
) noexcept nogil:
    """x = S L11^-1 x, and below = L21 L11^-1 x."""
    cdef Py_ssize_t i, j
    cdef int rest = m - k, step = 1
    cdef double value, one = 1, zero = 0
    cdef double* column
    if <double>m * k < FEW:
        for i in range(rest):
            below[i] = 0
        for j in range(k):
            column = L + j * m
            value = x[j] = x[j] / column[j]
            for i in range(j + 1, k):
                x[i] -= value * column[i]
            for i in range(rest):
                below[i] += value * column[k + i]
    else:
        dtrsv("L", "N", "N", &k, L, &m, x, &step)
        dgemv("N", &rest, &k, &one, L + k, &m, x, &step, &zero, below, &step)
    for j in range(positive, k):
        x[j] = -x[j]


cdef inline void panel_backward(double* L, int m, int k, double* x, double* below) noexcept nogil:
    """x = L11^-T (x - L21' below)."""
    cdef Py_ssize_t i, j
    cdef int rest = m - k, step = 1
    cdef double value, one = 1, minus = -1
    cdef double* column
    if <double>m * k < FEW:
        for j in range(k - 1, -1, -1):
            column, value = L + j * m, x[j]
            for i in range(rest):
                value -= column[k + i] * below[i]
            for i in range(j + 1, k):
                value -= column[i] * x[i]
            x[j] = value / column[j]
    else:
        dgemv("T", &rest, &k, &minus, L + k, &m, below, &step, &one, x, &step)
        dtrsv("L", "T", "N", &k, L, &m, x, &step)
