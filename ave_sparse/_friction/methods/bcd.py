"""Block descent with a contact for a block, which is also called nonsmooth Gauss-Seidel.

Each contact in turn gets the force that obeys the law while all other forces stay as they are.

Source: Jourdan, Alart and Jean, Comput. Methods Appl. Mech. Engrg. 155 (1998), 31-47.
"""

from collections.abc import Iterator

from ..._checks.arrays import Vector
from .. import costs
from ..run import FrictionMethod, FrictionRun, Step


class ContactDescent(FrictionMethod):
    """Sweeps of projected Gauss-Seidel over the contacts."""

    name = "bcd"
    maxiter = 10_000

    def steps(self, run: FrictionRun, x: Vector) -> Iterator[Step]:
        problem = run.reduced
        run.problem.look_for_a_runaway()
        while True:
            x = problem.relax(x, costs.SWEEPS_PER_ITERATION)
            yield x, problem.error(x)
