"""Sharing work between threads, and agreeing on sums between processes.

Work is cut into ranges that depend on the problem alone, and partial sums are added in the order
of the ranges. So a result has the same bits for any number of threads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from queue import SimpleQueue
from threading import Thread
from typing import Any, Protocol

import numpy as np

from ._checks.arrays import Vector
from ._kernels.tally import Tally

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


def _run(kernel: Callable[..., Any], ranges: Sequence[Range], args: tuple[Any, ...]) -> list[Any]:
    return [kernel(*part, *args) for part in ranges]


class _Hatch:
    """A queue between threads, for items that are expected at any moment."""

    def __init__(self) -> None:
        self._items: SimpleQueue[Any] = SimpleQueue()
        self._put = Tally()

    def put(self, item: Any) -> None:
        self._items.put(item)
        self._put.count += 1

    def get(self) -> Any:
        count = self._put.count
        if self._items.empty():
            self._put.watch(count + 1)
        return self._items.get()


def _serve(jobs: _Hatch, outcomes: _Hatch) -> None:
    while (job := jobs.get()) is not None:
        outcome = None
        try:
            job()
        except BaseException as error:
            outcome = error
        del job  # It holds the caller's vectors.
        outcomes.put(outcome)


class Team:
    """The threads of one solve. They start on first use and end with it, so `fork` is safe.

    They are not a `ThreadPoolExecutor`, which refuses work once the main thread has ended.
    Large arrays are best made by the caller: another thread's come as fresh pages every time.
    """

    def __init__(self, workers: int = 1) -> None:
        self.workers = min(workers, MOST_RANGES)
        self._threads: list[Thread] = []
        self._jobs, self._outcomes = _Hatch(), _Hatch()

    def __enter__(self) -> Team:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _hire(self, wanted: int) -> int:
        """Have this many threads beside the caller's, or as many as the system will give."""
        while len(self._threads) < wanted:
            queues = (self._jobs, self._outcomes)
            thread = Thread(target=_serve, args=queues, name="ave_sparse", daemon=True)
            try:
                thread.start()
            except RuntimeError:
                self.workers = 1 + len(self._threads)
                return len(self._threads)
            self._threads.append(thread)
        return wanted

    def map(self, kernel: Callable[..., Any], ranges: Sequence[Any], *args: Any) -> list[Any]:
        """``[kernel(*part, *args) for part in ranges]``, shared out."""
        count = len(ranges)
        if count == 1:
            return [kernel(*ranges[0], *args)]
        shares = min(self.workers, count)
        if shares <= 1:
            return _run(kernel, ranges, args)
        results: list[Any] = [None] * count
        # Threads take ranges as they come free, since cut-out variables make some ranges cheap.
        queue = iter(range(count))

        def work() -> None:
            for k in queue:
                results[k] = kernel(*ranges[k], *args)

        others = self._hire(shares - 1)
        for _ in range(others):
            self._jobs.put(work)
        try:
            work()
        finally:
            outcomes = [self._outcomes.get() for _ in range(others)]
        for error in outcomes:
            if error is not None:
                raise error
        return results

    def sum(self, kernel: Callable[..., float], ranges: Sequence[Range], *args: Any) -> float:
        return sum(self.map(kernel, ranges, *args))

    def copy(self, values: Vector) -> Vector:
        if self.workers == 1 or len(values) < 100_000:
            return values.copy()
        out = np.empty_like(values)
        self.map(np.copyto, [(out[a:b], values[a:b]) for a, b in cut(len(out), self.workers)])
        return out

    def alongside(self, *tasks: Callable[[], Any]) -> list[Any]:
        """Run tasks that cannot be cut into ranges, and do not use the team, at the same time."""
        return self.map(lambda task: task(), [(task,) for task in tasks])

    def close(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        while self._threads:
            self._threads.pop().join()


ONE_THREAD = Team()


class Lookup(Protocol):
    """Chosen entries of a vector that is split among ranks, of which each passes its `own` part."""

    def fetch(self, own: Vector) -> Vector:
        """The chosen entries."""

    def sum(self, own: Vector, values: Vector) -> Vector:
        """A copy of `own`, after every rank has added its `values` to its chosen entries."""

    def max(self, own: Vector, values: Vector) -> Vector:
        """The same, keeping the greatest."""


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
