# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Passes over the sizes of a matrix's entries, by which an error is measured.

They run in every solve. SciPy would copy the matrix for each, which costs more than a
well-conditioned solve.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t

import numpy as np

from .rows cimport CSR32, CSR64, Rows, column, look_ahead, row_start, stored_t
from .term cimport Pieces, Term, clip

# Beside its row's other couplings, an entry below this is what rounding has left of a zero.
cdef double DUST = 1e-13
# Beside its row's largest, an entry below this is too weak for the two variables to be of one size.
cdef double WEAK = 1e-2


cdef void _absolute_product(
    Py_ssize_t start, Py_ssize_t stop, stored_t A, const double* x, double* out
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double total
    for i in range(start, stop):
        look_ahead(A, i, 1)
        total = 0
        for k in range(row_start(A, i), row_start(A, i + 1)):
            total += fabs(A.data[k] * x[column(A, i, k)])
        out[i] = total


def absolute_product(
    Py_ssize_t start, Py_ssize_t stop, Rows A, const double[::1] x, double[::1] out
):
    """Fill `out` with |A| |x|."""
    with nogil:
        if A.kind == CSR32:
            _absolute_product(start, stop, A.csr32, &x[0], &out[0])
        elif A.kind == CSR64:
            _absolute_product(start, stop, A.csr64, &x[0], &out[0])
        else:
            _absolute_product(start, stop, A.dense, &x[0], &out[0])


cdef bint _over_margins(
    Py_ssize_t start, Py_ssize_t stop, stored_t A, const double* diagonal, const double* others,
    Py_ssize_t step, double least, const double* r, double* out,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double margin
    for i in range(start, stop):
        margin = 2 * fabs(diagonal[i]) - others[i * step]
        for k in range(row_start(A, i), row_start(A, i + 1)):
            margin -= fabs(A.data[k])
        if not margin > least * fabs(diagonal[i]):
            return False
        out[i] = r[i] / margin
    return True


def over_margins(
    Py_ssize_t start, Py_ssize_t stop, Rows A, const double[::1] diagonal, const double[::1] others,
    double least, const double[::1] r, double[::1] out,
):
    """Divide r by the margin by which each diagonal entry outweighs its row and `others`.

    Those have length 1 or n. Returns whether every margin is above `least` of its diagonal entry.
    """
    cdef Py_ssize_t step = others.shape[0] > 1
    cdef const double* d = &diagonal[0]
    cdef bint dominant
    with nogil:
        if A.kind == CSR32:
            dominant = _over_margins(start, stop, A.csr32, d, &others[0], step, least, &r[0], &out[0])
        elif A.kind == CSR64:
            dominant = _over_margins(start, stop, A.csr64, d, &others[0], step, least, &r[0], &out[0])
        else:
            dominant = _over_margins(start, stop, A.dense, d, &others[0], step, least, &r[0], &out[0])
    return dominant


cdef struct Iterate:
    const double* b
    const double* x
    const double* F
    const double* dx
    const int8_t* held
    const double* least  # The size below which each variable is negligible; NULL for none.


cdef (double, double, double) _ratios(
    Py_ssize_t start, Py_ssize_t stop, stored_t A, Pieces T, Iterate at
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double terms, change, dF, lo, hi, worst = 0, force = 0, force_change = 0
    for i in range(start, stop):
        look_ahead(A, i, 1)
        terms = fabs(at.b[i])
        change = 0
        dF = 0
        for k in range(row_start(A, i), row_start(A, i + 1)):
            j = column(A, i, k)
            terms += fabs(A.data[k] * at.x[j])
            change += fabs(A.data[k] * at.dx[j])
            dF += A.data[k] * at.dx[j]
        lo, hi = T.lo[i * T.step], T.hi[i * T.step]
        if not T.boxed:
            terms += fabs(hi * at.x[i])
            change += fabs(hi * at.dx[i])
        elif not at.held[i]:
            dF = at.x[i] - at.dx[i]
            force_change = max(force_change, fabs(dF - clip(dF, lo, hi)))
        elif lo < hi:
            force = max(force, fabs(at.F[i]) / T.weight[i])
            force_change = max(force_change, fabs(dF) / T.weight[i])
        if not at.held[i]:
            change = fabs(at.F[i]) if change < fabs(at.F[i]) else change
        if at.least:
            terms += T.weight[i] * at.least[i]
        # A row with no change is passed over, or its 0 / 0 would replace the worst so far.
        if change != 0 and not change <= worst * terms:
            worst = change / terms if change < INFINITY else INFINITY
    return worst, force, force_change


def ratios(
    Py_ssize_t start, Py_ssize_t stop, Rows A, Term term, const double[::1] b, const double[::1] x,
    const double[::1] F, const double[::1] dx, const int8_t[::1] held, const double[::1] least,
):
    """Return the worst ratio of a row's change to its terms, the largest force, and its change."""
    cdef Iterate at = Iterate(&b[0], &x[0], &F[0], &dx[0], &held[0], NULL)
    if least is not None:
        at.least = &least[0]
    cdef (double, double, double) found
    with nogil:
        if A.kind == CSR32:
            found = _ratios(start, stop, A.csr32, term.pieces, at)
        elif A.kind == CSR64:
            found = _ratios(start, stop, A.csr64, term.pieces, at)
        else:
            found = _ratios(start, stop, A.dense, term.pieces, at)
    return found


cdef void _inherit(
    stored_t A, Py_ssize_t n, const double* scale, const double* coupling, const int8_t* passes_on,
    double* size, Py_ssize_t[:, ::1] work,
) noexcept nogil:
    """Tarjan's search for strongly connected blocks, whose rows all end with one size."""
    cdef Py_ssize_t* path = &work[0, 0]
    cdef Py_ssize_t* cursor = &work[1, 0]  # The next entry of each row on the path.
    cdef Py_ssize_t* pending = &work[2, 0]  # The rows whose block is not yet complete.
    cdef Py_ssize_t* low = &work[3, 0]  # The earliest pending row that each reaches, from 1.
    cdef Py_ssize_t root, i, j, k, depth, count = 0
    cdef double strength
    for root in range(n):
        if low[root]:
            continue
        depth = 0
        path[0] = root
        while depth >= 0:
            i = path[depth]
            if not low[i]:
                cursor[depth] = row_start(A, i)
                pending[count] = i
                count += 1
                low[i] = count
            for k in range(cursor[depth], row_start(A, i + 1)):
                j = column(A, i, k)
                if not passes_on[j] or fabs(A.data[k]) <= DUST * coupling[i]:
                    continue
                if not low[j]:
                    cursor[depth] = k
                    depth += 1
                    path[depth] = j
                    break
                strength = min(fabs(A.data[k]) / (WEAK * scale[i]), 1) if low[j] > n else 1
                size[i] = max(size[i], strength * size[j])
                low[i] = min(low[i], low[j])
            else:
                depth -= 1
                if pending[low[i] - 1] == i:
                    for k in range(low[i] - 1, count):
                        size[pending[k]] = size[i]
                        low[pending[k]] = n + 1
                        count -= 1


def inherit(
    Rows A, const double[::1] scale, const double[::1] coupling, const int8_t[::1] passes_on,
    double[::1] size,
):
    """Raise each variable's size to the greatest among those on which it depends, however remotely.

    i depends on j if a_ij is more than dust, and j `passes_on` its size. From one block to another,
    a weak entry passes on only a share. `scale` has each row's largest entry, and `coupling` its
    largest off the diagonal.
    """
    cdef Py_ssize_t n = size.shape[0]
    cdef Py_ssize_t[:, ::1] work = np.zeros((4, n), np.intp)
    with nogil:
        if A.kind == CSR32:
            _inherit(A.csr32, n, &scale[0], &coupling[0], &passes_on[0], &size[0], work)
        elif A.kind == CSR64:
            _inherit(A.csr64, n, &scale[0], &coupling[0], &passes_on[0], &size[0], work)
        else:
            _inherit(A.dense, n, &scale[0], &coupling[0], &passes_on[0], &size[0], work)
