"""For a convex problem whose variables mostly rest on their bounds: solve for the others alone.

A few sweeps show roughly which those are. An iteration then solves the problem in a working set:
the variables that are off their bounds or pull away from them, and the most lightly held of the
rest. The energy falls each time, so no set comes back. The factorisations of a set cost a small
part of the whole matrix's.

Source: Osuna, Freund and Girosi, An improved training algorithm for support vector machines, IEEE
Workshop on Neural Networks for Signal Processing (1997), 276-285.
"""

from itertools import islice

import numpy as np

from ..._checks.arrays import Vector
from ..._engine.budget import Budget
from ..._engine.loop import Job, solve_within
from ..._operators import as_operator
from ..._result import Halt, Status
from ..._thresholds import FAIR
from .. import costs
from ..problem import LCPProblem, System
from ..run import InnerRun, Run
from ..setup import LinearSetup
from .base import Iterates, LinearMethod, needs_bounds, needs_entries, needs_positive_diagonal
from .interior_point import InteriorPoint
from .newton.iteration import Newton
from .sweeps.bcd import BCD


def _working_set(problem: LCPProblem, x: Vector, F: Vector) -> np.ndarray:
    """List the variables that no bound holds, with the most lightly held of the rest."""
    lo, hi = problem.full_bounds()
    force = np.where(x <= lo, F, np.where(x >= hi, -F, -np.inf)) / np.sqrt(problem.A.weight)
    moving = np.flatnonzero(lo < hi)
    size = int((1 + costs.LIGHTLY_HELD) * np.count_nonzero(force[moving] < 0))
    lightest_first = moving[np.argsort(force[moving], kind="stable")]
    return np.sort(lightest_first[: max(size, costs.SMALL)])


def _solved_in(run: Run, whole: LCPProblem, at: np.ndarray, x: Vector) -> Vector:
    """Return x with these variables solved for, and the others held where they are."""
    A = whole.system.local_entries[0]
    setup = LinearSetup(System(as_operator(A.matrix[np.ix_(at, at)], A.name)))
    y = x.copy()
    y[at] = 0
    lo, hi = whole.full_bounds()
    part = whole.like(setup.system, (whole.b - A.matvec(y))[at], lo[at], hi[at])
    inner = InnerRun(part, FAIR * run.tol, x[at], run.deadline)
    newton = Job(setup.method(Newton), Budget(settling=True))
    ending = solve_within(inner, [newton, Job(setup.method(InteriorPoint))])
    if ending is not None and ending.status != Status.STALLED:
        raise Halt(Status.DIVERGED, "A working set's problem is not solved.", doubt=ending.doubt)
    y[at] = inner.best.x
    return y


class WorkingSet(LinearMethod):
    """Sweeps, and then whole solves in the few variables that may be off their bounds."""

    name = "working-set"
    needs = (needs_bounds, needs_entries, needs_positive_diagonal)
    maxiter = 30
    memoryless = True

    def __init__(self, setup: LinearSetup) -> None:
        super().__init__(setup)
        self.bcd = setup.method(BCD)

    def iterate(self, run: Run, x: Vector) -> Iterates:
        problem = run.problem
        assert isinstance(problem, LCPProblem)
        for swept, _ in islice(self.bcd.sweeps(run, x), costs.SORTING_SWEEPS):
            x = swept
        while True:
            F, size = problem.evaluate(x)
            yield x, size
            if not size < np.inf:
                raise Halt(Status.DIVERGED, "The iterates grow without bound.", doubt=True)
            at = _working_set(problem, x, F)
            if run.budget.settling and len(at) > costs.MOST_WORKING * problem.n:
                raise Halt(Status.DIVERGED, "Too few variables rest on their bounds.")
            x = _solved_in(run, problem, at, x)
