# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# Dense L S L' on the lower trapezoid of a panel in column order. S is +1 for the first columns and
# -1 for the rest. LAPACK's Cholesky factorisation has no signs, stops at a pivot that rounding has
# spoilt, and cannot be interrupted.
from cpython.ref cimport PyObject
from libc.math cimport fabs, sqrt

from .blas cimport gemm, gemv, syrk, trsm, trsv
from .pulse cimport Pulse, spend
from .tasks cimport share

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
    PyObject* pool  # NULL for one thread

# C = beta * C + alpha * L L[:n]', on the lower trapezoid of m by n. L has k columns.
cdef struct Update:
    double* C
    int ldc
    int m
    int n
    double* L
    int ld
    int k
    double alpha
    double beta


cdef inline int cut_rows(int m, int n, int piece, int count) noexcept nogil:
    """Return the first row of a piece, for pieces that have equal shares of a trapezoid."""
    cdef double triangle = 0.5 * n * n, area = (<double>m * n - triangle) * piece / count
    cdef double row = sqrt(2 * area) if area < triangle else n + (area - triangle) / n
    return m if piece == count else <int>row // 8 * 8


cdef inline void update_rows(void* context, int piece, int count) noexcept nogil:
    """Do one piece of an `Update`: a rectangle, the triangle beside it, and what is below that."""
    cdef Update U = (<Update*>context)[0]
    cdef int top = cut_rows(U.m, U.n, piece, count), end = cut_rows(U.m, U.n, piece + 1, count)
    cdef int rows = end - top, left = min(top, U.n), side = min(end, U.n) - left
    cdef int below = rows - side
    cdef double* L = U.L + top
    cdef double* corner = U.C + <Py_ssize_t>left * U.ldc + top
    if rows and left:
        gemm("N", "T", rows, left, U.k, U.alpha, L, U.ld, U.L, U.ld, U.beta, U.C + top, U.ldc)
    if side:
        syrk("L", side, U.k, U.alpha, L, U.ld, U.beta, corner, U.ldc)
    if side and below:
        gemm(
            "N", "T", below, side, U.k, U.alpha, L + side, U.ld, L, U.ld, U.beta, corner + side,
            U.ldc,
        )


cdef inline int subtract(
    double* C, int ldc, int m, int n, double* L, int ld, int k, double sign, double keep,
    Pivots* pivots,
) except -1 nogil:
    """C = keep * C - sign * L L[:n]', on the lower trapezoid of m by n. `keep` is 0 or 1."""
    cdef Py_ssize_t i, j = 0, c
    cdef double factor, nanoseconds
    cdef Update tile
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
        c = 0
        while c < k:
            tile = Update(
                C + j * ldc + j, ldc, m - j, min(TILE, n - j), L + c * ld + j, ld, min(TILE, k - c),
                -sign, 1.0 if c else keep,
            )
            nanoseconds = 0.05 * (tile.m - 0.5 * tile.n) * tile.n * tile.k
            share(pivots.pool, update_rows, &tile, nanoseconds)
            spend(&pivots.pulse, nanoseconds)
            c += TILE
        j += TILE
    return 0


cdef inline void by_columns(
    double* A, int ld, int m, int k, double sign, Pivots* pivots
) noexcept nogil:
    """Factorise m by k of A one column at a time, with pivots that all have this sign."""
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
            trsm("R", "T", "N", rest, k, sign, A, ld, A + k, ld)
            return 0
        half = (k // 2 + 7) // 8 * 8
    cdef double* corner = A + <Py_ssize_t>half * ld + half
    factorise_panel(A, ld, m, half, positive, pivots)
    if not pivots.sound:
        return 0
    subtract(corner, ld, m - half, k - half, A + half, ld, half, sign, 1, pivots)
    return factorise_panel(corner, ld, m - half, k - half, positive - half, pivots)


cdef inline void panel_forward(
    double* L, int m, int k, int positive, double* x, double* below
) noexcept nogil:
    """Set `below` to L21 L11^-1 x, and x to S L11^-1 x."""
    cdef Py_ssize_t i, j
    cdef int rest = m - k
    cdef double value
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
        trsv("N", k, L, m, x)
        gemv("N", rest, k, 1, L + k, m, x, 0, below)
    for j in range(positive, k):
        x[j] = -x[j]


cdef inline void panel_backward(double* L, int m, int k, double* x, double* below) noexcept nogil:
    """Set x to L11^-T (x - L21' below)."""
    cdef Py_ssize_t i, j
    cdef int rest = m - k
    cdef double value
    cdef double* column
    if <double>m * k < FEW:
        for j in range(k - 1, -1, -1):
            column = L + j * m
            value = x[j]
            for i in range(rest):
                value -= column[k + i] * below[i]
            for i in range(j + 1, k):
                value -= column[i] * x[i]
            x[j] = value / column[j]
    else:
        gemv("T", rest, k, -1, L + k, m, below, 1, x)
        trsv("T", k, L, m, x)
