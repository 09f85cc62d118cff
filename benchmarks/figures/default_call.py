"""The default call against the fastest suitable yardstick, as `field` and `families` print it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..peers.yardsticks import against_fastest
from ..problems import linear
from ..problems.systems import System
from ..tables import print_row
from ..timing import Job

HEADINGS = ("n", "Ratio", "Seconds", "Method", "Iterations", "Linear", "By")
# A solve that takes longer counts as a failure. The slowest takes a few seconds.
SECONDS = 60


def measure(
    labels: Sequence[object],
    problem: Any,
    system: System,
    yardsticks: Sequence[str],
    limit: float = SECONDS,
) -> float:
    """Print the problem's row, and return its ratio, which is infinite if it is not solved."""
    job = linear.job(linear.unaided(problem), max_time=limit)
    results = []

    def keep_and_check(result: OptimizeResult) -> None:
        results.append(result)
        job.check(result)

    ours, theirs, by = against_fastest(Job(job.run, keep_and_check), system, yardsticks, rounds=2)
    result = results[-1]
    if ours < np.inf:
        seconds = f"{ours:.2f}"
    elif result.success:
        seconds = "WRONG"
    else:
        seconds = f"not solved: {result.status.name}"
    ratio = ours / theirs
    cells = (f"{ratio:.2f}", seconds, result.method, result.nit, f"{theirs:.2f}", by)
    print_row(*labels, f"{len(result.x):,}", *cells)
    return ratio
