# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""From an elimination to the tree of dense fronts that carries it out.

A front eliminates `width` variables, and passes an update for the `below` other rows that they
reach to its parent. Fronts are numbered so that each subtree is a range that ends in its root.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport int8_t, int32_t, int64_t

import numpy as np

from .pulse cimport Pulse, spend

cdef enum:
    UNKNOWN = -2


cdef inline double nanoseconds(double width, double below) noexcept nogil:
    """Predict a front's time: calls, passing the update on, storing and solving, arithmetic."""
    cdef double height = width + below
    cdef double flops = width * (height * below + width * width / 3)
    return 30 + 0.5 * below * below + 4 * width * (below + width / 2) + 0.04 * flops


def join(
    const int32_t[::1] pivots, const int32_t[::1] absorber, const int32_t[::1] width,
    const int32_t[::1] below,
):
    """Merge each pivot's front into its parent's where that saves time, and number the fronts.

    Returns each variable's front, or -1 if it was not eliminated, each front's parent, or -1, and
    its number of rows below.
    """
    cdef int32_t n = absorber.shape[0], count = 0, k, i, j, p, up
    cdef int32_t[::1] wide = np.array(width), size = np.zeros(n, np.int32)
    cdef int32_t[::1] end = np.empty(n, np.int32)
    cdef int32_t[::1] front = np.full(n, UNKNOWN, np.int32)
    # From the leaves up, `wide` takes in the merged children, and `size` counts a subtree's fronts.
    for k in range(pivots.shape[0]):
        p = pivots[k]
        up = absorber[p]
        if up >= 0 and nanoseconds(wide[p] + wide[up], below[up]) <= (
            nanoseconds(wide[p], below[p]) + nanoseconds(wide[up], below[up])
        ):
            wide[up] += wide[p]
            wide[p] = 0
        else:
            size[p] += 1
            count += 1
        if up >= 0:
            size[up] += size[p]
    cdef int32_t[::1] parent = np.full(count, -1, np.int32)
    cdef int64_t[::1] rows = np.empty(count, np.int64)
    # From the roots down, each subtree takes the end of what is left of its parent's range.
    for k in range(pivots.shape[0] - 1, -1, -1):
        p = pivots[k]
        up = absorber[p]
        if up < 0:
            end[p] = count
            count -= size[p]
        else:
            end[p] = end[up]
            end[up] -= size[p]
        if wide[p]:
            end[p] -= 1
            front[p] = end[p]
            parent[end[p]] = front[up] if up >= 0 else -1
            rows[end[p]] = below[p]
        else:
            front[p] = front[up]
    # A variable that was no pivot is in the front of the one that absorbed it.
    for i in range(n):
        j = i
        while j >= 0 and front[j] == UNKNOWN:
            j = absorber[j]
        p = front[j] if j >= 0 else -1
        j = i
        while j >= 0 and front[j] == UNKNOWN:
            front[j] = p
            j = absorber[j]
    return front.base, parent.base, rows.base


def in_order(const int32_t[::1] node, const int8_t[::1] negative, const int32_t[::1] front, count):
    """Return the rows in order of their node's front, their sign and their node.

    There are `count` fronts.
    """
    cdef int32_t i, a, key, n = node.shape[0]
    cdef int32_t[::1] cursor = np.zeros(2 * count + 1, np.int32)
    cdef int32_t[::1] first = np.full(front.shape[0], -1, np.int32), after = np.empty(n, np.int32)
    cdef int32_t[::1] order = np.empty(n, np.int32)
    with nogil:
        for i in range(n - 1, -1, -1):
            cursor[2 * front[node[i]] + negative[i] + 1] += 1
            after[i] = first[node[i]]
            first[node[i]] = i
        for key in range(1, cursor.shape[0]):
            cursor[key] += cursor[key - 1]
        for a in range(front.shape[0]):
            i = first[a]
            while i >= 0:
                key = 2 * front[a] + negative[i]
                order[cursor[key]] = i
                cursor[key] += 1
                i = after[i]
    return order.base


def trace_rows(
    const int32_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] node,
    const int32_t[::1] front, const int32_t[::1] parent, int64_t[::1] cursor, int32_t[::1] rows,
    check,
):
    """Advance each front's `cursor` by its rows below, and write them there unless `rows` is None.

    The pattern and `front` are the nodes', and `node` is that of each row in order. A row reaches
    every front on the paths from those of its node's neighbours up to its own.
    """
    cdef int32_t[::1] seen = np.full(parent.shape[0], -1, np.int32)
    cdef int32_t row = 0, run, a, j, k, s, own, n = node.shape[0]
    cdef int64_t steps
    cdef bint write = rows is not None
    cdef Pulse pulse = Pulse(0, <PyObject*>check)
    with nogil:
        while row < n:
            a = node[row]
            run = 1
            steps = 0
            own = front[a]
            while row + run < n and node[row + run] == a:
                run += 1
            for k in range(indptr[a], indptr[a + 1]):
                s = front[indices[k]]
                while s < own and seen[s] != row:
                    for j in range(run if write else 0):
                        rows[cursor[s] + j] = row + j
                    cursor[s] += run
                    steps += 1
                    seen[s] = row
                    s = parent[s]
            row += run
            spend(&pulse, 5.0 * steps)


def subtree_times(
    const int32_t[::1] parent, const int64_t[::1] width, const int64_t[::1] below, bint held
):
    """Return each front's nanoseconds, those of its subtree, and that subtree's first front.

    If `held`, the last front is not factorised.
    """
    cdef int32_t s, count = parent.shape[0]
    cdef double[::1] own = np.empty(count), whole = np.zeros(count)
    cdef int32_t[::1] first = np.arange(count, dtype=np.int32)
    for s in range(count):
        own[s] = nanoseconds(0 if held and s == count - 1 else width[s], below[s])
        whole[s] += own[s]
        if parent[s] >= 0:
            whole[parent[s]] += whole[s]
            first[parent[s]] = min(first[parent[s]], first[s])
    return own.base, whole.base, first.base


def stack_updates(const int32_t[::1] parent, const int64_t[::1] below, const int32_t[::1] owner):
    """Return where each front's update lies in the work space, and that space's size.

    Each `owner` has a stack. Fronts at odd depths put their updates on one end of it and the others
    on the other, so a front can write its own while it reads its children's, and nothing is moved.
    Owner 0 begins when the rest have finished, and reuses their stacks. What they leave for it
    lies apart.
    """
    cdef int32_t s, k, count = parent.shape[0], owners = np.max(owner, initial=0) + 1
    cdef int8_t[::1] odd = np.zeros(count, np.int8)
    cdef int64_t[::1] children = np.zeros(count, np.int64), peak = np.zeros(owners, np.int64)
    cdef int64_t[:, ::1] top = np.zeros((owners, 2), np.int64)
    cdef int64_t[::1] at = np.empty(count, np.int64)
    cdef int64_t size
    for s in range(count - 1, -1, -1):
        odd[s] = parent[s] >= 0 and not odd[parent[s]]
    for s in range(count):
        k = owner[s]
        size = below[s] * below[s] if parent[s] >= 0 and owner[parent[s]] == k else 0
        at[s] = top[k, 1] + size if odd[s] else top[k, 0]
        top[k, odd[s]] += size
        peak[k] = max(peak[k], top[k, 0] + top[k, 1])
        top[k, 1 - odd[s]] -= children[s]
        if size:
            children[parent[s]] += size
    cdef int64_t[::1] end = np.append(peak[0], np.cumsum(peak[1:]))
    size = max(end[0], end[owners - 1])
    for s in range(count):
        k = owner[s]
        if parent[s] >= 0 and owner[parent[s]] != k:
            at[s] = size
            size += below[s] * below[s]
        else:
            at[s] = end[k] - at[s] if odd[s] else end[k] - peak[k] + at[s]
    return at.base, size
