"""From a point near the end of an LCP's path to one that lies on its bounds exactly.

The variables that the path leaves free are solved for, with the others held. The steps are
regularised, so where there are many solutions they reach the nearest, which is within the bounds as
the path's point is. Variables that prove to be on the wrong side change sides, while they become
fewer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...._engine.method import Step
from ...._linalg.supernodal import Mask
from ...problem import Jacobian
from .path import Path

MOST_STEPS = 8
# In equilibrated units, values this far below the largest are what rounding leaves of a zero.
NOISE = 1e-14


def crossover(path: Path, free: Mask) -> Iterator[Step]:
    run, factoriser, rows, columns = path.run, path.factoriser, path.rows, path.columns
    problem, x = run.problem, path.point()
    lo, hi, F = problem.lo, problem.hi, problem.evaluate(x)[0]
    wrong, level, path.latest = math.inf, path.level, None
    for _ in range(MOST_STEPS):
        J = Jacobian(problem.system, free=free)
        if (factor := factoriser.factorise(J, run.resources, level)) is None:
            break
        z, level = x + factor.solve(problem.pool, -F * free, 1e-10), factor.level
        del factor  # So that its memory is used again.
        noise = NOISE * path.size_of(z / columns)
        for value in (0.0, lo, hi):
            z = np.where(free & (abs(z - value) <= noise * columns), value, z)
        x = problem.project(z)
        F, size = problem.evaluate(x)
        yield x, size
        beyond, pulled = x != z, ~free & (lo < hi) & (np.where(x == lo, -rows, rows) * F > noise)
        before, wrong = wrong, run.ranks.nonzeros(beyond | pulled)
        if wrong >= before:
            break
        free = (free & ~beyond) | pulled
