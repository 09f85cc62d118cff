# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The multifrontal L S L' factorisation of a quasi-definite matrix, and solves with it.

The matrix is diag(left) A diag(right) + diag(shift), which must be symmetric. So equilibrating,
negating rows and cutting variables out cost no copy. There is no pivoting.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport int8_t, int32_t, int64_t
from libc.string cimport memset

import numpy as np

from .panel cimport Pivots, factorise_panel, panel_backward, panel_forward, subtract
from .pulse cimport Pulse, spend
from .tasks cimport share

# The front's own columns, from the matrix.
cdef struct Entries:
    const int32_t* indptr
    const int32_t* indices
    const double* data
    const double* left
    const double* right
    const double* shift
    const int32_t* order
    const int32_t* place
    const int32_t* local  # each row's place in the front
    double* panel
    Py_ssize_t first
    Py_ssize_t width
    Py_ssize_t height

# Columns `start` to `stop` of a child's update, whose row i goes to row `into[i]` of the target.
cdef struct Contribution:
    const double* source
    Py_ssize_t height
    Py_ssize_t start
    Py_ssize_t stop
    const int32_t* into
    double* target
    Py_ssize_t size


cdef void enter_columns(void* context, int piece, int count) noexcept nogil:
    """Fill one piece of a front's own columns with the scaled matrix's entries."""
    cdef Entries E = (<Entries*>context)[0]
    cdef Py_ssize_t c, i, j, entry
    cdef double* column
    for c in range(E.width * piece // count, E.width * (piece + 1) // count):
        i = E.order[E.first + c]
        column = E.panel + c * E.height
        memset(column + c, 0, (E.height - c) * sizeof(double))
        column[c] = E.shift[i]
        for entry in range(E.indptr[i], E.indptr[i + 1] if E.left[i] else 0):
            j = E.indices[entry]
            if E.place[j] >= E.first + c:
                column[E.local[E.place[j]]] += E.left[i] * E.data[entry] * E.right[j]


cdef void add_columns(void* context, int piece, int count) noexcept nogil:
    """Add one piece of a child's update to its parent. The pieces' columns alternate."""
    cdef Contribution U = (<Contribution*>context)[0]
    cdef Py_ssize_t i, j = U.start + piece
    cdef const double* source
    cdef double* column
    while j < U.stop:
        source = U.source + j * U.height
        column = U.target + U.into[j] * U.size
        for i in range(j, U.height):
            column[U.into[i]] += source[i]
        j += count


cdef inline Pivots new_pivots(double floor, double noise, check, pool):
    cdef PyObject* threads = <PyObject*>pool if pool.workers > 1 else NULL
    return Pivots(floor, noise, True, Pulse(0, <PyObject*>check), threads)


cdef class Fronts:
    """The layout of a factor. Rows and columns are numbered in the order of elimination."""

    cdef const int32_t[::1] order, place, first, positive, parent, rows, every
    cdef const int64_t[::1] rows_at, panel_at, update_at
    cdef int32_t[::1] child, sibling
    cdef Py_ssize_t n, count, eliminated, most_below

    def __init__(
        self, order, place, first, positive, parent, rows, rows_at, panel_at, update_at, held
    ):
        """Take the arrays of an `Analysis`. If `held`, the last front is only assembled."""
        cdef Py_ssize_t s
        self.order, self.place = order, place
        self.first, self.positive, self.parent = first, positive, parent
        self.rows, self.rows_at, self.panel_at, self.update_at = rows, rows_at, panel_at, update_at
        self.n = len(order)
        self.count = len(parent)
        self.eliminated = self.count - bool(held)
        self.most_below = np.diff(rows_at).max(initial=0)
        self.every = np.arange(self.count, dtype=np.int32)
        self.child, self.sibling = np.full((2, self.count), -1, np.int32)
        for s in range(self.count):
            if self.parent[s] >= 0:
                self.sibling[s] = self.child[self.parent[s]]
                self.child[self.parent[s]] = s

    cdef int add_children(
        self, Py_ssize_t s, const double* updates, const int64_t* update_at, const int32_t* local,
        int32_t* into, double* target, Py_ssize_t size, Py_ssize_t start, Py_ssize_t stop,
        PyObject* pool,
    ) except -1 nogil:
        """Add what falls in the front's columns `start` to `stop`; `target` is its corner there."""
        cdef Py_ssize_t i, c = self.child[s]
        cdef Contribution U
        while c >= 0:
            U = Contribution(
                updates + update_at[c], self.rows_at[c + 1] - self.rows_at[c], 0, 0, into,
                target, size,
            )
            for i in range(U.height):
                into[i] = local[self.rows[self.rows_at[c] + i]] - start
                U.start += into[i] < 0
                U.stop += into[i] < stop - start
            share(pool, add_columns, &U, (U.stop - U.start) * (U.height - (U.start + U.stop) / 2.0))
            c = self.sibling[c]
        return 0

    def factorise(
        self, const int32_t[::1] indptr, const int32_t[::1] indices, const double[::1] data,
        const double[::1] left, const double[::1] right, const double[::1] shift,
        double[::1] factor, double[::1] updates, double floor, double noise, check, pool,
        const int32_t[::1] fronts=None, const int64_t[::1] update_at=None,
    ):
        """Fill `factor`, and return whether its pivots were sound. `check` is called now and then.

        Given some `fronts`, whose other children are done, and a layout of the updates that keeps
        them apart from those of other threads, it does only those.
        """
        if fronts is None:
            fronts = self.every
            update_at = self.update_at
        cdef int32_t[:, ::1] scratch = np.empty((2, self.n + 1), np.int32)
        cdef const int64_t* at = &update_at[0]
        cdef int32_t* local = &scratch[0, 0]
        cdef int32_t* into = &scratch[1, 0]
        cdef Pivots pivots = new_pivots(floor, noise, check, pool)
        cdef Entries E = Entries(
            &indptr[0], &indices[0], &data[0], &left[0], &right[0], &shift[0], &self.order[0],
            &self.place[0], local, NULL, 0, 0, 0,
        )
        cdef Py_ssize_t f, s, c, first
        cdef int k, r, m, plus  # columns, rows below them, all rows, and positive pivots
        cdef double* panel
        cdef double* negatives
        cdef double* update
        with nogil:
            for f in range(fronts.shape[0]):
                s = fronts[f]
                first = self.first[s]
                plus = self.positive[s]
                k = self.first[s + 1] - first
                r = self.rows_at[s + 1] - self.rows_at[s]
                m = k + r
                panel = &factor[self.panel_at[s]]
                update = &updates[at[s]]
                for c in range(k):
                    local[first + c] = c
                for c in range(r):
                    local[self.rows[self.rows_at[s] + c]] = k + c
                E.panel = panel
                E.first = first
                E.width = k
                E.height = m
                share(pivots.pool, enter_columns, &E, <double>k * m)
                spend(&pivots.pulse, 4.0 * k * m)
                self.add_children(s, &updates[0], at, local, into, panel, m, 0, k, pivots.pool)
                if s == self.eliminated:
                    break
                factorise_panel(panel, m, m, k, plus, &pivots)
                if not pivots.sound:
                    break
                if plus:
                    subtract(update, r, r, r, panel + k, m, plus, 1, 0, &pivots)
                if plus < k:
                    negatives = panel + <Py_ssize_t>plus * m + k
                    subtract(update, r, r, r, negatives, m, k - plus, -1, plus > 0, &pivots)
                self.add_children(s, &updates[0], at, local, into, update, r, k, m, pivots.pool)
        return pivots.sound

    def forward(
        self, const double[::1] factor, const double[::1] left, const double[::1] r,
        Substitution shared=None, pool=None,
    ):
        """Return S L^-1 (left * r), in the order of elimination. Held rows get their load."""
        out = np.empty(self.n)
        cdef double[::1] y = out
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.n):
                y[i] = left[self.order[i]] * r[self.order[i]]
        if shared is None:
            self.forward_part(self.every, factor, y, None, None, False)
            return out
        common = factor, y, shared.deferred_at, np.empty(shared.deferred_at[self.count])
        pool.map(self.forward_part, shared.parts, *common, False)
        self.forward_part(shared.closing, *common, True)
        return out

    def forward_part(
        self, const int32_t[::1] fronts, const double[::1] factor, double[::1] y,
        const int64_t[::1] deferred_at, double[::1] deferred, bint closing,
    ):
        """Substitute forward through these fronts.

        A front's last rows may be `deferred`: their terms are kept until the `closing` pass.
        """
        cdef double[::1] below = np.empty(self.most_below + 1)
        cdef Py_ssize_t f, s, i, at = 0, late = 0
        cdef int k, rest
        cdef const int32_t* rows
        with nogil:
            for f in range(fronts.shape[0]):
                s = fronts[f]
                if s == self.eliminated:
                    break
                k = self.first[s + 1] - self.first[s]
                rest = self.rows_at[s + 1] - self.rows_at[s]
                rows = &self.rows[self.rows_at[s]]
                if deferred_at is not None:
                    at = deferred_at[s]
                    late = deferred_at[s + 1] - deferred_at[s]
                if closing and late:
                    for i in range(late):
                        y[rows[rest - late + i]] -= deferred[at + i]
                    continue
                panel_forward(
                    <double*>&factor[self.panel_at[s]], k + rest, k, self.positive[s],
                    &y[self.first[s]], &below[0],
                )
                for i in range(rest - late):
                    y[rows[i]] -= below[i]
                for i in range(late):
                    deferred[at + i] = below[rest - late + i]

    def backward(
        self, const double[::1] factor, const double[::1] right, double[::1] y,
        Substitution shared=None, pool=None,
    ):
        """Return right * (L^-T y), in the matrix's order. It overwrites y but for held rows."""
        out = np.empty(self.n)
        cdef double[::1] x = out
        cdef Py_ssize_t i
        if shared is None:
            self.backward_part(self.every, factor, y)
        else:
            self.backward_part(shared.top, factor, y)
            pool.map(self.backward_part, shared.parts, factor, y)
        with nogil:
            for i in range(self.n):
                x[self.order[i]] = right[self.order[i]] * y[i]
        return out

    def backward_part(self, const int32_t[::1] fronts, const double[::1] factor, double[::1] y):
        """Substitute backward through these fronts, from the last to the first."""
        cdef double[::1] below = np.empty(self.most_below + 1)
        cdef Py_ssize_t f, s, i
        cdef int k, rest
        cdef const int32_t* rows
        with nogil:
            for f in range(fronts.shape[0] - 1, -1, -1):
                s = fronts[f]
                if s == self.eliminated:
                    continue
                k = self.first[s + 1] - self.first[s]
                rest = self.rows_at[s + 1] - self.rows_at[s]
                rows = &self.rows[self.rows_at[s]]
                for i in range(rest):
                    below[i] = y[rows[i]]
                panel_backward(
                    <double*>&factor[self.panel_at[s]], k + rest, k, &y[self.first[s]], &below[0]
                )


cdef class Substitution:
    """How threads share a solve: each has a part of whole subtrees, below the fronts of the `top`.

    What a subtree subtracts from the top's rows is deferred, and then subtracted in the order of
    the fronts, as one thread would.
    """

    cdef list parts
    cdef const int32_t[::1] top, closing
    cdef const int64_t[::1] deferred_at

    def __init__(self, Fronts layout, parts, top):
        self.parts = [(part,) for part in parts]
        self.top = top
        on_top = np.zeros(layout.count, np.int8)
        late = np.zeros(layout.count + 1, np.int64)
        on_top[top] = True
        cdef int8_t[::1] above = on_top
        cdef int64_t[::1] rows = late[1:]
        cdef int32_t[::1] end = np.empty(layout.count, np.int32)  # of the columns of its subtree
        cdef Py_ssize_t s, up, i
        for s in range(layout.count - 1, -1, -1):
            if not above[s]:
                up = layout.parent[s]
                i = layout.rows_at[s + 1]
                end[s] = layout.first[s + 1] if up < 0 or above[up] else end[up]
                while i > layout.rows_at[s] and layout.rows[i - 1] >= end[s]:
                    i -= 1
                rows[s] = layout.rows_at[s + 1] - i
        self.closing = np.flatnonzero(on_top | (late[1:] > 0)).astype(np.int32)
        self.deferred_at = np.cumsum(late)


def factorise_dense(
    const double[:, ::1] A, const Py_ssize_t[::1] order, int positive, const double[::1] left,
    const double[::1] right, const double[::1] shift, double[:, ::1] factor, double floor,
    double noise, check, pool,
):
    """Factorise the rows and columns `order` of a dense matrix, as one front.

    `left`, `right` and `shift` are in that order too. Row j of `factor` gets column j of L.
    """
    cdef Py_ssize_t i, j
    cdef int n = order.shape[0]
    cdef const double* row
    cdef Pivots pivots = new_pivots(floor, noise, check, pool)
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
