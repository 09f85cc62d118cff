"""Block descent with a contact for a block, which is also called nonsmooth Gauss-Seidel.

Each contact in turn gets the force that obeys the law while all other forces stay as they are.

Source: Jourdan, Alart and Jean, Comput. Methods Appl. Mech. Engrg. 155 (1998), 31-47.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..._checks.arrays import Vector
from ..._result import Halt, Status
from .. import costs
from ..run import FrictionMethod, FrictionRun, Step

# The iterations over which the rate is taken, since the error need not fall in each.
WINDOW = 3


class ContactDescent(FrictionMethod):
    """Sweeps of projected Gauss-Seidel over the contacts."""

    name = "bcd"
    maxiter = 10_000

    def __init__(self, iterations: float = math.inf) -> None:
        """It halts once its rate promises no end within so many further `iterations`."""
        self.iterations = iterations

    def steps(self, run: FrictionRun, x: Vector) -> Iterator[Step]:
        problem, goal = run.reduced, run.goal
        if obstruction := run.obstruction():
            raise obstruction
        errors = [problem.error(x)]
        while True:
            x = problem.relax(x, costs.SWEEPS_PER_ITERATION, run.keep_time)
            errors = [*errors[-WINDOW:], problem.error(x)]
            if not errors[-1] < math.inf:
                raise Halt(Status.DIVERGED, "The forces grow without bound.", doubt=True)
            yield x, errors[-1]
            if len(errors) > WINDOW and self.iterations < math.inf:
                rate = errors[-1] / errors[0] if errors[-1] < errors[0] else 1.0
                if rate == 1 or errors[-1] * rate ** (self.iterations / WINDOW) > goal:
                    raise Halt(Status.DIVERGED, "Method 'bcd' makes too little progress.")
