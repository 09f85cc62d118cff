# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The multifrontal L S L' factorisation of a quasi-definite matrix, and solves with it.

The matrix is diag(left) A diag(right) + diag(shift), which must be symmetric. So equilibrating,
negating rows and cutting variables out cost no copy. There is no pivoting.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np

from .panel cimport Pivots, factorise_panel, panel_backward, panel_forward, subtract
from .pulse cimport Pulse, spend


cdef class Fronts:
    """The layout of a factor. Rows and columns are numbered in the order of elimination."""

    cdef const int32_t[::1] order, place, first, positive, parent, rows
    cdef const int64_t[::1] rows_at, panel_at, update_at
    cdef int32_t[::1] child, sibling
    cdef Py_ssize_t n, count, eliminated

    def __init__(self, order, first, positive, parent, rows, rows_at, panel_at, update_at, held):
        """If `held`, the last front is assembled but not factorised."""
        cdef Py_ssize_t s
        self.order, self.first, self.positive, self.parent = order, first, positive, parent
        self.rows, self.rows_at, self.panel_at, self.update_at = rows, rows_at, panel_at, update_at
        self.n, self.count = len(order), len(parent)
        self.eliminated = self.count - bool(held)
        place = np.empty(self.n, np.int32)
        place[order] = np.arange(self.n)
        self.place = place
        self.child, self.sibling = np.full((2, self.count), -1, np.int32)
        for s in range(self.count):
            if self.parent[s] >= 0:
                self.sibling[s] = self.child[self.parent[s]]
                self.child[self.parent[s]] = s

    cdef void add_children(
        self, Py_ssize_t s, const double* updates, const int32_t* local, int32_t* into,
        double* target, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop,
    ) noexcept nogil:
        """Add what falls in the front's columns `start` to `stop`; `target` is its corner there."""
        cdef Py_ssize_t i, j, height, c = self.child[s]
        cdef const double* source
        cdef double* column
        while c >= 0:
            height = self.rows_at[c + 1] - self.rows_at[c]
            for i in range(height):
                into[i] = local[self.rows[self.rows_at[c] + i]] - start
            for j in range(height):
                if into[j] >= stop - start:
                    break
                if into[j] >= 0:
                    source, column = updates + self.update_at[c] + j * height, target + into[j] * size
                    for i in range(j, height):
                        column[into[i]] += source[i]
            c = self.sibling[c]

    def factorise(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
        const double[::1] left, const double[::1] right, const double[::1] shift,
        double[::1] factor, double[::1] updates, double floor, double noise, check,
    ):
        """Fill `factor`, and return whether its pivots were sound. `check` is called now and then."""
        cdef int32_t[:, ::1] scratch = np.empty((2, self.n + 1), np.int32)
        cdef int32_t* local = &scratch[0, 0]
        cdef int32_t* into = &scratch[1, 0]
        cdef Pivots pivots = Pivots(floor, noise, True, Pulse(0, <PyObject*>check))
        cdef Py_ssize_t s, i, j, c, entry, first, row
        cdef int k, r, m, plus
        cdef double* panel
        cdef double* column
        cdef double* update
        with nogil:
            for s in range(self.count):
                first, plus = self.first[s], self.positive[s]
                k, r = self.first[s + 1] - first, self.rows_at[s + 1] - self.rows_at[s]
                m, panel, update = k + r, &factor[self.panel_at[s]], &updates[self.update_at[s]]
                for c in range(k):
                    local[first + c] = c
                for c in range(r):
                    local[self.rows[self.rows_at[s] + c]] = k + c
                for c in range(k):
                    i, column = self.order[first + c], panel + c * m
                    memset(column + c, 0, (m - c) * sizeof(double))
                    column[c] = shift[i]
                    for entry in range(indptr[i], indptr[i + 1] if left[i] else 0):
                        j = indices[entry]
                        row = self.place[j]
                        if row >= first + c:
                            column[local[row]] += left[i] * data[entry] * right[j]
                    spend(&pivots.pulse, 4.0 * m)
                self.add_children(s, &updates[0], local, into, panel, m, 0, k)
                if s == self.eliminated:
                    break
                factorise_panel(panel, m, m, k, plus, &pivots)
                if not pivots.sound:
                    break
                if plus:
                    subtract(update, r, r, r, panel + k, m, plus, 1, 0, &pivots.pulse)
                if plus < k:
                    column = panel + <Py_ssize_t>plus * m + k
                    subtract(update, r, r, r, column, m, k - plus, -1, plus > 0, &pivots.pulse)
                self.add_children(s, &updates[0], local, into, update, r, k, m)
        return pivots.sound

    def forward(self, const double[::1] factor, const double[::1] left, const double[::1] r):
        """S L^-1 (left * r), in the order of elimination. Held rows get their reduced load."""
        out = np.empty(self.n)
        cdef double[::1] y = out, below = np.empty(self.n + 1)
        cdef Py_ssize_t s, i
        cdef int k, rest
        cdef const int32_t* rows
        with nogil:
            for i in range(self.n):
                y[i] = left[self.order[i]] * r[self.order[i]]
            for s in range(self.eliminated):
                k, rest = self.first[s + 1] - self.first[s], self.rows_at[s + 1] - self.rows_at[s]
                panel_forward(
                    <double*>&factor[self.panel_at[s]], k + rest, k, self.positive[s],
                    &y[self.first[s]], &below[0],
                )
                rows = &self.rows[self.rows_at[s]]
                for i in range(rest):
                    y[rows[i]] -= below[i]
        return out

    def backward(self, const double[::1] factor, const double[::1] right, double[::1] y):
        """right * (L^-T y), in the matrix's order. It overwrites y, whose held rows are final."""
        out = np.empty(self.n)
        cdef double[::1] x = out  # It serves as work space first.
        cdef Py_ssize_t s, i
        cdef int k, rest
        cdef const int32_t* rows
        with nogil:
            for s in range(self.eliminated - 1, -1, -1):
                k, rest = self.first[s + 1] - self.first[s], self.rows_at[s + 1] - self.rows_at[s]
                rows = &self.rows[self.rows_at[s]]
                for i in range(rest):
                    x[i] = y[rows[i]]
                panel_backward(
                    <double*>&factor[self.panel_at[s]], k + rest, k, &y[self.first[s]], &x[0]
                )
            for i in range(self.n):
                x[self.order[i]] = right[self.order[i]] * y[i]
        return out


def factorise_dense(
    const double[:, ::1] A, const Py_ssize_t[::1] order, int positive, const double[::1] left,
    const double[::1] right, const double[::1] shift, double[:, ::1] factor, double floor,
    double noise, check,
):
    """The same for the rows and columns `order` of a dense matrix, as one front.

    `left`, `right` and `shift` are in that order too. Row j of `factor` gets column j of L.
    """
    cdef Py_ssize_t i, j
    cdef int n = order.shape[0]
    cdef const double* row
    cdef Pivots pivots = Pivots(floor, noise, True, Pulse(0, <PyObject*>check))
    with nogil:
        for j in range(n):
            row = &A[order[j], 0]
            for i in range(j, n):
                factor[j, i] = left[j] * row[order[i]] * right[i]
            factor[j, j] += shift[j]
        factorise_panel(&factor[0, 0], n, n, n, positive, &pivots)
    return pivots.sound


def solve_dense(const double[:, ::1] factor, int positive, double[::1] x):
    """Overwrite x with (L S L')^-1 x."""
    cdef int n = x.shape[0]
    with nogil:
        panel_forward(<double*>&factor[0, 0], n, n, positive, &x[0], NULL)
        panel_backward(<double*>&factor[0, 0], n, n, &x[0], NULL)
