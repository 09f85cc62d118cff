"""Sharing work between threads, and agreeing on sums between processes.

Work is cut into ranges that depend on the problem alone, and partial sums are added in the order
of the ranges. So a result has the same bits for any number of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

Range = tuple[int, ...]  # start, stop, and whatever else a kernel takes before its arrays

MOST_RANGES = 64


def split(start: int, stop: int, least: int = 32768) -> list[Range]:
    """Cut into a power of two of ranges, each at least `least` long and at an even offset."""
    size = stop - start
    if size < 2 * least:
        return [(start, stop)]
    count = min(1 << ((size // least).bit_length() - 1), MOST_RANGES)
    return list(pairwise([start + (size * k // count & ~1) for k in range(count)] + [stop]))


def _run(kernel: Callable[..., Any], ranges: Sequence[Range], args: tuple[Any, ...]) -> list[Any]:
    return [kernel(*part, *args) for part in ranges]


class Team:
    """The threads of one solve. They start on first use and end with it, so `fork` is safe."""

    def __init__(self, workers: int = 1) -> None:
        self.workers = min(workers, MOST_RANGES)
        self._pool: ThreadPoolExecutor | None = None

    def map(self, kernel: Callable[..., Any], ranges: Sequence[Any], *args: Any) -> list[Any]:
        """``[kernel(*part, *args) for part in ranges]``, shared out."""
        count = len(ranges)
        if count == 1:
            return [kernel(*ranges[0], *args)]
        shares = min(self.workers, count)
        if shares <= 1:
            return _run(kernel, ranges, args)
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.workers - 1, thread_name_prefix="ave_sparse")
        results: list[Any] = [None] * count
        # Threads take ranges as they come free, since cut-out variables make some ranges cheap.
        queue = iter(range(count))

        def work() -> None:
            for k in queue:
                results[k] = kernel(*ranges[k], *args)

        others = [self._pool.submit(work) for _ in range(shares - 1)]
        work()
        for other in others:
            other.result()
        return results

    def sum(self, kernel: Callable[..., float], ranges: Sequence[Range], *args: Any) -> float:
        return sum(self.map(kernel, ranges, *args))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None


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

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run code that does not communicate; if it raises on one rank, raise on all."""
        yield


ALONE = Ranks()
