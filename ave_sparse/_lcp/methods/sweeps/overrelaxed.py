"""Block sweeps that are over-relaxed, and seldom measured.

To measure the residual and keep the iterate makes a sweep half as dear again. So once the rate is
known, an iteration is several sweeps in place. The energy still never rises, since a step is
lengthened by less than two, and only within one quadratic piece.

Source: Young, Trans. Amer. Math. Soc. 76 (1954), 92-111.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...._checks.arrays import Vector
from ...._engine.method import Step
from ...run import Run
from .blocks import StoredSweeper
from .blocks.sweeps import moved_on

# The plain sweeps that come first, to show the rate.
OPENING = 3
# With more than these to go, sweeps are taken singly, so that a trial sees how slow they are.
IN_SIGHT = 50
# A prime, so that the sample falls in step with few numberings.
SAMPLE = slice(None, None, 61)


def relaxation_factor(weight: Vector, first: Vector, second: Vector, third: Vector) -> float:
    """Young's, from three iterates. It is below 1 where steps alternate, as with a skew part."""
    step, following = second[SAMPLE] - first[SAMPLE], third[SAMPLE] - second[SAMPLE]
    weighted = weight[SAMPLE] * step
    rate = float(np.sum(weighted * following) / np.sum(weighted * step))
    return 2 / (1 + math.sqrt(1 - rate)) if abs(rate) < 1 else 1.0


def overrelaxed_sweeps(run: Run, x: Vector, sweeper: StoredSweeper) -> Iterator[Step]:
    problem = run.problem
    goal, omega = run.tol * problem.reference, 1.0
    ahead, taken, done = sweeper.sweep(problem, x), 1, 0
    size = expected = math.nan
    while True:
        previous, earlier_size, x = x, size, moved_on(x, ahead)
        run.nblock += taken * sweeper.schedule.count
        done += taken
        if expected <= goal:
            yield x, None
            size = run.latest.size
            ahead = sweeper.sweep(problem, x)
        else:
            ahead = sweeper.sweep(problem, x, measure=True)
            yield x, (size := ahead.before)
        if done == OPENING:
            omega = relaxation_factor(problem.A.weight, previous, x, ahead.x)
        rate, taken = (size / (earlier_size or math.nan)) ** (1 / taken), 1
        if done >= OPENING and 0 < rate < 1 and size > goal > 0:
            needed = math.ceil((math.log(goal) - math.log(size)) / math.log(rate))
            # Early rates flatter, so no more is staked on one than twice what has been spent.
            taken = min(max(needed, 1), 2 * done) if needed <= IN_SIGHT else 1
            sweeper.relax(problem, ahead.x, omega, taken - 1)
        expected = size * rate**taken
