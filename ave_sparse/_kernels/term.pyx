# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The function F(x) = A x + (separable term) - b: its values, residual and linearisation."""

from libc.stdint cimport int8_t

from .rows cimport CSR32, CSR64, Rows, look_ahead, row_dot, rows_t

# A value of F within this share of its diagonal term is rounding error.
cdef double NOISE = 1e-15


cdef class Term:
    """Bounds (`boxed`) or one-sided slopes; `lo` and `hi` both have length 1 or both n."""

    def __init__(
        self, bint boxed, const double[::1] lo, const double[::1] hi, const double[::1] weight
    ):
        self.arrays = (lo, hi, weight)
        self.pieces = Pieces(boxed, lo.shape[0] > 1, &lo[0], &hi[0], &weight[0])


cdef inline double signal(Pieces T, Py_ssize_t i, double x, double F) noexcept nogil:
    """Return F_i, or zero if it is only rounding error."""
    # In a row with a penalty of 1e30, the rounding error of F_i would outweigh all other rows.
    return 0.0 if fabs(F) <= NOISE * T.weight[i] * fabs(x) else F


cdef double _evaluate(
    Py_ssize_t start, Py_ssize_t stop, rows_t A, Pieces T, const double* b, const double* x,
    double* F,
) noexcept nogil:
    cdef double total = 0, value
    cdef Py_ssize_t i
    for i in range(start, stop):
        look_ahead(A, i, 1)
        value = equation(T, i, x[i], row_dot(A, i, x), b[i])
        F[i] = value
        # The product with zero makes the sum NaN if x or F is not finite, which a clip can hide.
        value = violation(T, i, x[i], value) + 0.0 * (value + x[i])
        total += value * value
    return total


def evaluate(
    Py_ssize_t start, Py_ssize_t stop, Rows A, Term term, const double[::1] b,
    const double[::1] x, double[::1] F,
):
    """Fill F from CSR rows or a product, and return the residual's sum of squares."""
    cdef double total
    with nogil:
        if A.kind == CSR32:
            total = _evaluate(start, stop, A.csr32, term.pieces, &b[0], &x[0], &F[0])
        elif A.kind == CSR64:
            total = _evaluate(start, stop, A.csr64, term.pieces, &b[0], &x[0], &F[0])
        else:
            total = _evaluate(start, stop, A.product, term.pieces, &b[0], &x[0], &F[0])
    return total


def violations(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, const double[::1] F,
    double[::1] out,
):
    """Fill `out` with the residual vector."""
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            out[i] = violation(T, i, x[i], F[i])


def linearise(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, const double[::1] F,
    double[::1] r, int8_t[::1] state,
):
    """Fill the right-hand side r of a Newton correction, and each variable's state.

    The state is 1 for a variable that F holds against a bound, or that is negative where there
    are slopes. Returns the sum of residual^2 / weight.
    """
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    cdef double total = 0, value, lo, hi
    cdef bint held
    with nogil:
        for i in range(start, stop):
            value = signal(T, i, x[i], F[i])
            if T.boxed:
                lo, hi = T.lo[i * T.step], T.hi[i * T.step]
                held = (x[i] <= lo and value > 0) or (x[i] >= hi and value < 0) or lo == hi
                state[i] = held
                r[i] = 0.0 if held else -value
            else:
                state[i] = x[i] < 0
                r[i] = -value
            value = violation(T, i, x[i], value)
            total += value * value / T.weight[i]
    return total


def advance(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, double t,
    const double[::1] d, double[::1] out,
):
    """Fill `out` with x + t d, projected onto the bounds."""
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    with nogil:
        if T.boxed:
            for i in range(start, stop):
                out[i] = clip(x[i] + t * d[i], T.lo[i * T.step], T.hi[i * T.step])
        else:
            for i in range(start, stop):
                out[i] = x[i] + t * d[i]


def energy_change(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, const double[::1] Fx,
    const double[::1] y, const double[::1] Fy,
):
    """Return E(y) - E(x), where F is the gradient of E.

    The trapezoid rule, corrected for kinks, is exact here. Unlike a difference of two values of
    E, it keeps its digits when x and y are close.
    """
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    cdef double total = 0
    with nogil:
        for i in range(start, stop):
            total += (y[i] - x[i]) * (signal(T, i, x[i], Fx[i]) + signal(T, i, y[i], Fy[i]))
            if not T.boxed:
                total += x[i] * y[i] * (slope(T, i, y[i]) - slope(T, i, x[i]))
    return total / 2


def slope_along(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, const double[::1] F,
    const double[::1] d,
):
    """Return d'F, without the rows in which F is only rounding error."""
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    cdef double total = 0
    with nogil:
        for i in range(start, stop):
            total += d[i] * signal(T, i, x[i], F[i])
    return total


def term_slope(
    Py_ssize_t start, Py_ssize_t stop, Term term, const double[::1] x, double t,
    const double[::1] d,
):
    """Return d'(g(x + t d) - g(x)), for the separable term g of a problem with slopes."""
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i
    cdef double total = 0, y, after
    with nogil:
        for i in range(start, stop):
            y = x[i] + t * d[i]
            after = slope(T, i, y)
            total += d[i] * (after * t * d[i] + (after - slope(T, i, x[i])) * x[i])
    return total
