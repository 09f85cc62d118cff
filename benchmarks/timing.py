"""Measuring runs whose answers are verified."""

import time
import tracemalloc

import numpy as np


def side_by_side(*runs, rounds=3):
    """The best time of each (run, verify) pair. They take turns, and every answer is verified."""
    best = np.full(len(runs), np.inf)
    for _ in range(rounds):
        for k, (run, verify) in enumerate(runs):
            began = time.perf_counter()
            answer = run()
            best[k] = min(best[k], time.perf_counter() - began)
            verify(answer)
    return best


def those_that_pass(*runs, rounds=3):
    """As `side_by_side`, but a run that gives a wrong answer takes infinitely long."""
    best, passing = np.full(len(runs), np.inf), list(range(len(runs)))
    for _ in range(rounds):
        for k in passing.copy():
            try:
                best[k] = min(best[k], *side_by_side(runs[k], rounds=1))
            except AssertionError:
                best[k] = np.inf
                passing.remove(k)
    return best


def peak_bytes(run, verify):
    tracemalloc.start()
    answer = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    verify(answer)
    return peak


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*titles):
    print_row(*titles)
    print("|---" * len(titles) + "|")
