# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Passes over the sizes of a matrix's entries, by which an error is measured.

They run in every solve. SciPy would copy the matrix for each, which costs more than a
well-conditioned solve.
"""

from libc.math cimport INFINITY, fabs

import numpy as np

from .arrays cimport Flags, MutableVector, Vector
from .rows cimport Matrix, Rows, absolute_dot, column, look_ahead, row_start
from .term cimport Pieces, Term, clip

# Beside its row's other couplings, an entry below this is what rounding has left of a zero.
cdef double DUST = 1e-13
# Beside its row's largest, an entry below this is too weak for the two variables to be of one size.
cdef double WEAK = 1e-2


def absolute_product(Rows rows, Vector x, MutableVector out):
    """Fill `out` with |A| |x|."""
    cdef Matrix A = rows.matrix
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            look_ahead(A, i, 1)
            out[i] = absolute_dot(A, i, &x[0])


def over_margins(
    Py_ssize_t start, Py_ssize_t stop, Rows rows, Vector diagonal, Vector others, double least,
    Vector r, MutableVector out,
):
    """Divide r by the margin by which each diagonal entry outweighs its row and `others`.

    Those have length 1 or n. Returns whether every margin is above `least` of its diagonal entry.
    """
    cdef Matrix A = rows.matrix
    cdef Py_ssize_t i, k, step = others.shape[0] > 1
    cdef double margin
    with nogil:
        for i in range(start, stop):
            margin = 2 * fabs(diagonal[i]) - others[i * step]
            for k in range(row_start(A, i), row_start(A, i + 1)):
                margin -= fabs(A.data[k])
            if not margin > least * fabs(diagonal[i]):
                with gil:
                    return False
            out[i] = r[i] / margin
    return True


def ratios(
    Py_ssize_t start, Py_ssize_t stop, Rows rows, Term term, Vector b, Vector x, Vector F,
    Vector dx, Flags held, Vector least,
):
    """Return the worst ratio of a row's change to its terms, the largest force, and its change.

    `least`, unless it is None, has the size below which each variable is negligible.
    """
    cdef Matrix A = rows.matrix
    cdef Pieces T = term.pieces
    cdef Py_ssize_t i, j, k
    cdef double terms, change, dF, lo, hi, worst = 0, force = 0, force_change = 0
    with nogil:
        for i in range(start, stop):
            look_ahead(A, i, 1)
            terms = fabs(b[i])
            change = 0
            dF = 0
            for k in range(row_start(A, i), row_start(A, i + 1)):
                j = column(A, i, k)
                terms += fabs(A.data[k] * x[j])
                change += fabs(A.data[k] * dx[j])
                dF += A.data[k] * dx[j]
            lo, hi = T.lo[i * T.step], T.hi[i * T.step]
            if not T.boxed:
                terms += fabs(hi * x[i])
                change += fabs(hi * dx[i])
                force = max(force, fabs(hi * x[i]) / T.weight[i])
                force_change = max(force_change, fabs(hi * dx[i]) / T.weight[i])
            elif not held[i]:
                dF = x[i] - dx[i]
                force_change = max(force_change, fabs(dF - clip(dF, lo, hi)))
            elif lo < hi:
                force = max(force, fabs(F[i]) / T.weight[i])
                force_change = max(force_change, fabs(dF) / T.weight[i])
            if not held[i]:
                change = fabs(F[i]) if change < fabs(F[i]) else change
            if least is not None:
                terms += T.weight[i] * least[i]
            # A row with no change is passed over, or its 0 / 0 would replace the worst so far.
            if change != 0 and not change <= worst * terms:
                worst = change / terms if change < INFINITY else INFINITY
    return worst, force, force_change


def inherit(Rows rows, Vector scale, Vector coupling, Flags passes_on, MutableVector size):
    """Raise each variable's size to the greatest among those on which it depends, however remotely.

    i depends on j if a_ij is more than dust, and j `passes_on` its size. From one block to another,
    a weak entry passes on only a share. `scale` has each row's largest entry, and `coupling` its
    largest off the diagonal.

    This is Tarjan's search for strongly connected blocks, whose rows all end with one size.
    """
    cdef Matrix A = rows.matrix
    cdef Py_ssize_t root, i, j, k, depth, count = 0, n = size.shape[0]
    cdef double strength
    # The rows on the path, and the next entry of each; the rows whose block is not yet complete;
    # and the earliest of those that each row reaches, counted from 1.
    cdef Py_ssize_t[::1] path, cursor, pending, low
    path, cursor, pending, low = np.zeros((4, n), np.intp)
    with nogil:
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
