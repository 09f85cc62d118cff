"""Sharing the subtrees of a tree of fronts among threads.

Threads take subtrees as they come free, each with a stack of its own. The fronts above those
come afterwards, one at a time, and are shared only if they are large. A front's arithmetic does not
depend on who does it, so no bit depends on the schedule.

Source: Geist and Ng, Task scheduling for parallel sparse Cholesky factorization, Int. J. Parallel
Program. 18 (1989), 291-314.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Indices, Vector

Offsets = NDArray[np.int64]

#: A thread's share is cut into at least this many parts. The fronts above them share badly, so two
#: threads gain 1.6 to 1.8 from this, and 1.3 to 1.6 from six.
PARTS = 1.5
#: A part's nanoseconds: enough to repay waking a thread, and few enough to wait for after Ctrl-C.
SHORTEST, LONGEST = 2e5, 3e8


class Schedule(NamedTuple):
    #: The fronts of whole subtrees, in order, and then those above them.
    parts: list[Indices]
    top: Indices
    #: Where each front's update lies, as `Fronts.factorise` takes it, and the size of those kept.
    update_at: Offsets
    kept: int


def shared(
    alone: Schedule, parent: Indices, below: Offsets, times: Vector, workers: int
) -> Schedule:
    """Cut up the schedule of one thread, given the `times` of the subtrees."""
    limit = min(times[parent < 0].sum() / (PARTS * workers), LONGEST)
    if limit < SHORTEST:
        return alone
    on_top = times > limit
    lower = alone.top[~on_top]
    roots = lower[(parent[lower] < 0) | on_top[parent[lower]]]
    # Supports can make thousands of tiny trees, so neighbours go together.
    last_roots = roots[np.flatnonzero(np.diff(np.cumsum(times[roots]) // (limit / 10)))]
    parts = np.split(lower, np.searchsorted(lower, last_roots, side="right"))
    # The small ones go last, to even out the threads' shares.
    parts.sort(key=len, reverse=True)
    sizes = below[roots] ** 2
    update_at = alone.update_at.copy()
    update_at[roots] = ~(np.cumsum(sizes) - sizes)
    return Schedule(parts, alone.top[on_top], update_at, int(sizes.sum()))
