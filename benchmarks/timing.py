"""The one timer. It measures jobs, and checks every answer outside the time that it measures."""

import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np


class Job(NamedTuple):
    """Something to time, and the check of what it returns."""

    run: Callable[[], Any]
    #: Raises `AssertionError` if the answer is wrong.
    check: Callable[[Any], object]


class Stopwatch:
    """Adds up the seconds on the wall clock that are spent in its calls."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        began = time.perf_counter()
        answer = function(*arguments)
        self.seconds += time.perf_counter() - began
        return answer


def timed(job: Job) -> tuple[float, Any]:
    """The seconds of one run, and its checked answer."""
    stopwatch = Stopwatch()
    answer = stopwatch.call(job.run)
    job.check(answer)
    return stopwatch.seconds, answer


def side_by_side(*jobs: Job, rounds: int = 3) -> np.ndarray:
    """The best time of each job. They take turns, so that a slow spell falls on all of them."""
    return np.min([[timed(job)[0] for job in jobs] for _ in range(rounds)], axis=0)


def those_that_pass(*jobs: Job, rounds: int = 3) -> np.ndarray:
    """As `side_by_side`, but a job that gives a wrong answer takes infinitely long."""
    best = np.full(len(jobs), np.inf)
    passing = list(range(len(jobs)))
    for _ in range(rounds):
        for k in passing.copy():
            try:
                best[k] = min(best[k], timed(jobs[k])[0])
            except AssertionError:
                best[k] = np.inf
                passing.remove(k)
    return best


def peak_bytes(job: Job) -> int:
    """The most that a run holds through Python and NumPy, beyond its input."""
    tracemalloc.start()
    try:
        answer = job.run()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    job.check(answer)
    return peak


def batch(jobs: Sequence[Job]) -> Job:
    """One job that runs all of these, which are too short to time singly."""

    def check(answers: list[Any]) -> None:
        for job, answer in zip(jobs, answers, strict=True):
            job.check(answer)

    return Job(lambda: [job.run() for job in jobs], check)
