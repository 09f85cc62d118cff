"""What is measured on every case of the suite, and at which sizes."""

import gc
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple

from benchmarks.timing import Job, peak_bytes

LARGEST = float(os.environ.get("AVE_BENCH_MAX_N", 1e6))
SIZES = tuple(10**k for k in range(3, 8) if 10**k <= LARGEST)

# The package imports these on first use, which would count as a solve's time and memory.
for _name in "pyamg", "pymetis", "skfem":
    with suppress(ImportError):
        import_module(_name)


class Case(NamedTuple):
    #: Makes the job for about n unknowns.
    pose: Callable[[int], Job]
    #: Beyond this n, a solve takes too long to run every night.
    largest: int = 10**7
    #: The n at which two commits are compared. It is small, so that a round of them all is short.
    #: It is None for a case whose route through the package another case takes too.
    compared: int | None = 10**4


def side(n: int, per_cell: float = 1, dim: int = 2) -> int:
    """The cells along one side of a grid that has about n unknowns."""
    return max(round((n / per_cell) ** (1 / dim)), 2)


def iterations(answer: Any) -> int:
    """Those of a result, or of a list of results."""
    results = answer if isinstance(answer, list) else [answer]
    return sum(int(result.nit) for result in results)


@contextmanager
def _no_collection() -> Iterator[None]:
    """When Python collects cycles depends on unrelated allocations, and a peak would follow it."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class Solves(ABC):
    """A group of cases. A subclass gives `cases`, and may give other `sizes`."""

    sizes = SIZES
    # asv discards the history of a benchmark whose version changes. Raise it in a subclass when
    # one of its problems changes.
    version = "1"
    param_names = ("n", "case")
    # asv calls `teardown` after each sample, so with one run in a sample every answer is checked.
    number = 1
    # From two to five samples, within about ten seconds.
    repeat = (2, 5, 10.0)
    rounds = 1
    warmup_time = 0
    # In seconds. The largest solids take a minute to build and solve, and are run twice.
    timeout = 900

    @property
    @abstractmethod
    def cases(self) -> dict[str, Case]: ...

    def __init_subclass__(cls) -> None:
        cls.params = (list(cls.sizes), list(cls.cases))

    def __init__(self) -> None:
        self.posed: tuple[int, str] | None = None
        self.answer: Any = None

    def setup(self, n: int, name: str) -> None:
        """Pose the case, once for all of its samples. `NotImplementedError` makes asv skip it."""
        case = self.cases[name]
        if n > case.largest:
            raise NotImplementedError(f"{name} is not run beyond n = {case.largest}")
        if self.posed == (n, name):
            return
        try:
            self.job = case.pose(n)
        except AttributeError as error:
            # An earlier commit may lack a function or a problem. At HEAD a skip is a failure.
            raise NotImplementedError(str(error)) from error
        self.posed = (n, name)

    def teardown(self, n: int, name: str) -> None:
        if self.answer is not None:
            self.job.check(self.answer)
        self.answer = None

    def time_solve(self, n: int, name: str) -> None:
        self.answer = self.job.run()

    def peakmem_process(self, n: int, name: str) -> None:
        """The process's peak, which includes the problem and what compiled libraries allocate."""
        with _no_collection():
            self.answer = self.job.run()

    def track_allocated(self, n: int, name: str) -> int:
        with _no_collection():
            return peak_bytes(self.job)

    def track_iterations(self, n: int, name: str) -> int:
        self.answer = self.job.run()
        return iterations(self.answer)

    track_allocated.unit = "bytes"
    track_iterations.unit = "iterations"
