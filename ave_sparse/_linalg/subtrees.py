"""Sharing the subtrees of a tree of fronts among threads.

Each thread takes whole subtrees, and stacks their updates in its own part of the work space. The
fronts above them come afterwards, one at a time, and are shared only if they are large. A front's
arithmetic does not depend on who does it, so no bit depends on the schedule.

Source: Geist and Ng, Task scheduling for parallel sparse Cholesky factorization, Int. J. Parallel
Program. 18 (1989), 291-314.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Indices, Vector
from .._kernels import fronts

Offsets = NDArray[np.int64]

#: The nanoseconds that a schedule must save, to repay its own making and the waking of threads.
LEAST_SAVING = 1e6
#: The share of a front's time that threads cannot divide: its pivots, and waiting for each other.
SERIAL_SHARE = 0.5
#: A thread's share is cut into no more than about this many subtrees. They balance well enough, and
#: more would leave most of the work above them.
FINEST = 8
#: Each cut's dearest subtree has at most this share of the last one's time, so that few are tried.
LOWERING = 0.9


class Schedule(NamedTuple):
    #: The fronts of each thread, in order.
    parts: list[Indices]
    #: Those above them, in order.
    top: Indices
    #: Where each front's update lies in the work space, and that space's size.
    update_at: Offsets
    stack: int


class _Cut(NamedTuple):
    nanoseconds: float
    #: The subtrees that hang from the top, and the thread of each.
    roots: NDArray[np.intp]
    thread: Indices


def _one_at_a_time(workers: int) -> float:
    """Return the time of fronts that are each shared, over that on one thread."""
    return SERIAL_SHARE + (1 - SERIAL_SHARE) / workers


def _cuts(parent: Indices, own: Vector, whole: Vector, workers: int) -> Iterator[_Cut]:
    """Yield ever lower cuts. The top has the fronts whose subtrees take longer than a limit."""
    limit = own.sum()
    finest = limit / (FINEST * workers)
    above = np.where(parent < 0, np.inf, whole[parent])
    while True:
        top = whole > limit
        roots = np.flatnonzero(~top & (above > limit))
        if not len(roots):
            return
        roots = roots[np.argsort(-whole[roots], kind="stable")]
        thread, longest = _dealt(whole[roots], workers)
        yield _Cut(longest + _one_at_a_time(workers) * own[top].sum(), roots, thread)
        limit = LOWERING * whole[roots[0]]
        if limit < finest:
            return


def _dealt(times: Vector, workers: int) -> tuple[Indices, float]:
    """Give each job, from the longest down, to the thread with least to do.

    Returns each job's thread, and the greatest time that any thread has.
    """
    thread = np.empty(len(times), np.int32)
    loads = [(0.0, k) for k in range(workers)]
    # Supports can make thousands of tiny trees. They go in batches, of a hundredth of a share.
    batch = np.cumsum(times) // (times.sum() / (100 * workers))
    starts = np.append(0, np.flatnonzero(np.diff(batch)) + 1)
    for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
        load, k = loads[0]
        thread[start:stop] = k
        heapq.heapreplace(loads, (load + times[start:stop].sum(), k))
    return thread, max(loads)[0]


def schedule(
    parent: Indices, width: Offsets, below: Offsets, held: bool, workers: int, room: int
) -> Schedule | None:
    """Return the quickest that fits in `room`, or None if sharing each front is as quick.

    If `held`, the last front is only assembled.
    """
    own, whole, first = fronts.subtree_times(parent, width, below, held)
    plain = _one_at_a_time(workers) * own.sum()
    if plain < LEAST_SAVING:
        return None
    if held:
        whole[-1] = np.inf  # It stays on top.
    for cut in sorted(_cuts(parent, own, whole, workers), key=lambda cut: cut.nanoseconds):
        if cut.nanoseconds > plain - LEAST_SAVING:
            break
        # Each subtree is a range of fronts. The top's owner is 0, and the threads' follow.
        steps = np.zeros(len(parent) + 1, np.int32)
        steps[first[cut.roots]] += cut.thread + 1
        steps[cut.roots + 1] -= cut.thread + 1
        owner = np.cumsum(steps[:-1], dtype=np.int32)
        update_at, stack = fronts.stack_updates(parent, below, owner)
        if stack <= room:
            top, *parts = (np.flatnonzero(owner == k).astype(np.int32) for k in range(workers + 1))
            return Schedule([part for part in parts if len(part)], top, update_at, stack)
    # Fewer threads have fewer stacks.
    return schedule(parent, width, below, held, workers // 2, room) if workers >= 4 else None
