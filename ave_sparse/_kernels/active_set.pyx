# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""Block principal pivoting for a tiny LCP, from start to end in one call.

At a few dozen unknowns one step of Newton's method costs less than the Python around it.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from .rows cimport dense_dot
from .term cimport clip

# Numbers beyond this, or below its inverse, are for the general path to scale.
cdef double ORDINARY = 1e40

cdef enum:
    FREE = 0
    LOW = 1
    HIGH = 2
    FIXED = 3
    # Block steps that may fail to lower the count of wrong variables, before single ones are taken.
    CHANCES = 3


cdef struct Work:
    Py_ssize_t n
    const double* M
    const double* b
    double* lo
    double* hi
    double* x
    double* scale  # of each row, for the choice of pivots
    double* table
    Py_ssize_t* state
    Py_ssize_t* wanted
    Py_ssize_t* at


cdef bint eliminate(double* table, Py_ssize_t k) noexcept nogil:
    """Solve k equations of k + 1 numbers each, into the last column. False if they are singular."""
    cdef Py_ssize_t i, j, c, best, width = k + 1
    cdef double factor, inverse
    cdef double* pivot
    cdef double* row
    for j in range(k):
        best, pivot = j, table + j * width
        for i in range(j + 1, k):
            if fabs(table[i * width + j]) > fabs(table[best * width + j]):
                best = i
        row = table + best * width
        if not fabs(row[j]) > 1e-15:
            return False
        for c in range(j, width if best != j else 0):
            row[c], pivot[c] = pivot[c], row[c]
        inverse = 1 / pivot[j]
        for i in range(j + 1, k):
            row = table + i * width
            factor = row[j] * inverse
            for c in range(j + 1, width):
                row[c] -= factor * pivot[c]
    for j in range(k - 1, -1, -1):
        row = table + j * width
        for c in range(j + 1, k):
            row[k] -= row[c] * table[c * width + k]
        row[k] /= row[j]
    return True


cdef bint solve_free(Work* w) noexcept nogil:
    cdef Py_ssize_t i, r, c, k = 0
    cdef const double* row
    for i in range(w.n):
        if w.state[i] == FREE:
            w.at[k], w.x[i] = i, 0
            k += 1
        else:
            w.x[i] = w.hi[i] if w.state[i] == HIGH else w.lo[i]
    for r in range(k):
        i = w.at[r]
        row = w.M + i * w.n
        for c in range(k):
            w.table[r * (k + 1) + c] = w.scale[i] * row[w.at[c]] * w.scale[w.at[c]]
        w.table[r * (k + 1) + k] = w.scale[i] * (w.b[i] - dense_dot(row, w.x, w.n))
    if not eliminate(w.table, k):
        return False
    for r in range(k):
        w.x[w.at[r]] = w.scale[w.at[r]] * w.table[r * (k + 1) + k]
    return True


cdef Py_ssize_t find_wrong(Work* w) noexcept nogil:
    """Fill `wanted` with the states that x suggests, and count those that differ."""
    cdef Py_ssize_t i, j, count = 0
    cdef double pull, terms
    cdef const double* row
    for i in range(w.n):
        w.wanted[i], row = w.state[i], w.M + i * w.n
        if w.state[i] == FREE:
            w.wanted[i] = LOW if w.x[i] < w.lo[i] else HIGH if w.x[i] > w.hi[i] else FREE
        elif w.state[i] != FIXED:
            pull = (w.b[i] - dense_dot(row, w.x, w.n)) * (1 if w.state[i] == LOW else -1)
            if pull > 0:
                terms = fabs(w.b[i])
                for j in range(w.n):
                    terms += fabs(row[j] * w.x[j])
                if pull > 2 * DBL_EPSILON * terms:
                    w.wanted[i] = FREE
        count += w.wanted[i] != w.state[i]
    return count


cdef bint pivot(Work* w) noexcept nogil:
    """Judice and Pires's rule: change all wrong states while that pays, and else only the last."""
    cdef Py_ssize_t i, wrong, least = w.n + 1, chances = CHANCES
    for _ in range(40 + 2 * w.n):
        if not solve_free(w):
            return False
        wrong = find_wrong(w)
        if not wrong:
            return True
        chances = CHANCES if wrong < least else chances - 1
        least = min(least, wrong)
        for i in range(w.n - 1, -1, -1):
            if w.wanted[i] != w.state[i]:
                w.state[i] = w.wanted[i]
                if chances < 0:
                    break
    return False


cdef int settled(
    Py_ssize_t n, const double* M, const double* b, const double[::1] lo, const double[::1] hi,
    double* x,
) except -1:
    cdef Py_ssize_t i
    cdef double force
    cdef double* numbers = <double*>PyMem_Malloc(n * (n + 7) * sizeof(double))
    if not numbers:
        raise MemoryError
    cdef Py_ssize_t* states = <Py_ssize_t*>(numbers + n * (n + 4))
    cdef Work w = Work(
        n, M, b, numbers, numbers + n, x, numbers + 2 * n, numbers + 3 * n, states, states + n,
        states + 2 * n,
    )
    for i in range(n):
        w.lo[i], w.hi[i] = lo[min(i, lo.shape[0] - 1)], hi[min(i, hi.shape[0] - 1)]
        w.scale[i], force = 1 / sqrt(M[i * n + i]), dense_dot(M + i * n, x, n) - b[i]
        if w.lo[i] == w.hi[i]:
            w.state[i] = FIXED
        elif x[i] == w.lo[i] and force >= 0:
            w.state[i] = LOW
        else:
            w.state[i] = HIGH if x[i] == w.hi[i] and force <= 0 else FREE
    solved = pivot(&w)
    PyMem_Free(numbers)
    return solved


def settle(
    const double[:, ::1] M, const double[::1] b, const double[::1] lo, const double[::1] hi,
    double[::1] x,
):
    """Overwrite x, which is within the bounds, and return whether it then solves the problem.

    M must have a positive diagonal. The bounds have length 1 or n.
    """
    return bool(settled(x.shape[0], &M[0, 0], &b[0], lo, hi, &x[0]))


cdef inline double sum_of_sizes(const double* a, const double* x, Py_ssize_t n) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef Py_ssize_t k
    for k in range(0, n - 1, 2):
        even += fabs(a[k] * x[k])
        odd += fabs(a[k + 1] * x[k + 1])
    return even + odd + (fabs(a[n - 1] * x[n - 1]) if n % 2 else 0)


def solve_plainly(
    const double[:, ::1] M, const double[::1] q, const double[::1] lo, const double[::1] hi,
    double[:, ::1] out, Py_ssize_t[::1] mask, double rounding, double spread,
):
    """Check, solve and judge a problem of ordinary size. Returns None where there is any doubt.

    `out` gets x and w, and has a third row to work in. Returns the relative residual and the
    objective, if the diagonal is positive, all rows have sizes within `spread`, and each row's
    error is at most `rounding` times its terms.
    """
    cdef Py_ssize_t i, n = q.shape[0], step = lo.shape[0] > 1
    cdef double d, size, error, terms, start = 0, left = 0, reach = 0, objective = 0
    cdef double least = INFINITY, greatest = 0
    cdef double* x = &out[0, 0]
    cdef double* w = &out[1, 0]
    cdef double* b = &out[2, 0]
    for i in range(n):
        x[i], w[i], b[i] = clip(0, lo[i * step], hi[i * step]), 1, -q[i]
    for i in range(n):
        d, size = M[i, i], sum_of_sizes(&M[i, 0], w, n)
        error = dense_dot(&M[i, 0], x, n) + q[i]
        if not (d > 0 and size < ORDINARY and fabs(error) < ORDINARY):
            return None
        least, greatest = min(least, d), max(greatest, size)
        start += clip(error, d * (x[i] - hi[i * step]), d * (x[i] - lo[i * step])) ** 2
    if not (least * ORDINARY > 1 and greatest <= spread * least and sqrt(start) * ORDINARY > 1):
        return None
    if not settled(n, &M[0, 0], b, lo, hi, x):
        return None
    for i in range(n):
        w[i] = dense_dot(&M[i, 0], x, n) + q[i]
        mask[i] = (x[i] >= hi[i * step]) - (x[i] <= lo[i * step])
        if lo[i * step] == hi[i * step]:
            mask[i], error = 1 if w[i] < 0 else -1, 0
        else:
            error = fabs(w[i]) if mask[i] * w[i] >= 0 else 0
        if error and not error <= rounding * (sum_of_sizes(&M[i, 0], x, n) + fabs(q[i])):
            return None
        left, reach = left + error * error, max(reach, fabs(x[i]))
        objective += x[i] * (w[i] + q[i]) / 2
    # Where x is so large that rounding hides the load, a small residual means nothing.
    if not reach * greatest * rounding < 1e-3 * sqrt(start):
        return None
    return sqrt(left / start), objective
