"""Sharing work between threads, and agreeing on sums between processes.

Work is cut into ranges that depend on the problem alone, and partial sums are added in the order
of the ranges. So a result has the same bits for any number of threads.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from .._checks.arrays import Vector, largest
from .._kernels.pool import Pool

Range = tuple[int, ...]  # start, stop, and whatever else a kernel takes before its arrays

MOST_RANGES = 64


def split(start: int, stop: int, least: int = 32768) -> list[Range]:
    """Cut into a power of two of ranges, each at least `least` long and at an even offset."""
    size = stop - start
    if size < 2 * least:
        return [(start, stop)]
    count = min(1 << ((size // least).bit_length() - 1), MOST_RANGES)
    return list(pairwise([start + (size * k // count & ~1) for k in range(count)] + [stop]))


def cut(size: int, shares: int) -> list[tuple[int, int]]:
    """Equal ranges, for work whose result does not depend on where they meet."""
    return list(pairwise(size * k // shares for k in range(shares + 1)))


class ThreadPool(Pool):
    """The threads of one solve. They start on first use and end with it, so `fork` is safe.

    They are not a `ThreadPoolExecutor`, which refuses work once the main thread has ended.
    Large arrays are best made by the caller: another thread's come as fresh pages every time.
    """

    def __init__(self, workers: int = 1) -> None:
        super().__init__(min(workers, MOST_RANGES))

    def sum(self, kernel: Callable[..., float], ranges: Sequence[Range], *args: Any) -> float:
        return sum(self.map(kernel, ranges, *args))

    def alongside(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run tasks that cannot be cut into ranges, and do not use the pool, at the same time.

        The first is the caller's. No other may need a lock, as `cached_property` does in Python
        3.11, since nothing interrupts the wait for it.
        """
        return self.map(lambda task: task(), [(task,) for task in tasks])


ONE_THREAD = ThreadPool()


class Lookup:
    """Chosen entries of a vector that is split among ranks, of which each passes its `own` part.

    This base class is for a single process.
    """

    def __init__(self, indices: np.ndarray) -> None:
        self.indices = indices

    def fetch(self, own: Vector) -> Vector:
        """The chosen entries."""
        return own[self.indices]

    def sum(self, own: Vector, values: Vector) -> Vector:
        """A copy of `own`, after every rank has added its `values` to its chosen entries."""
        return own + np.bincount(self.indices, values, len(own))

    def max(self, own: Vector, values: Vector) -> Vector:
        """The same, keeping the greatest."""
        own = own.copy()
        np.maximum.at(own, self.indices, values)
        return own


class Ranks:
    """The processes that hold a problem's rows. This base class is a single process."""

    leader = True
    count = 1

    def sum(self, value: float) -> float:
        return value

    def max(self, value: float) -> float:
        return value

    def any(self, flag: bool) -> bool:
        return bool(self.max(flag))

    def min(self, value: float) -> float:
        return -self.max(-value)

    def hypot(self, value: float) -> float:
        """The root of the sum of squares."""
        return value if self.count == 1 else self.sum(value * value) ** 0.5

    def offset(self, size: int) -> int:
        """The sum of the sizes that the ranks before this one pass."""
        return 0

    def lookup(self, size: int, indices: np.ndarray) -> Lookup:
        """Those entries of a vector, of which this rank holds `size`."""
        return Lookup(indices)

    # These take each process's part of a vector.

    def largest(self, values: Vector) -> float:
        return self.max(largest(values))

    def dot(self, u: Vector, v: Vector) -> float:
        return self.sum(float(u @ v))

    def nonzeros(self, values: np.ndarray) -> int:
        return int(self.sum(int(np.count_nonzero(values))))

    def all_nonzero(self, values: Any) -> bool:
        return not self.any(not np.all(values))

    def median(self, sizes: Vector) -> float:
        """Of numbers that are not negative. Over several processes it is within a factor of 2."""
        return float(np.median(sizes)) if len(sizes) else 0.0

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run code that does not communicate; if it raises on one rank, raise on all."""
        yield


ALONE = Ranks()
