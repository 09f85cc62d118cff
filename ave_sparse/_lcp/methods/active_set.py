"""The primal-dual active-set method, compiled for a tiny LCP.

It ends only where every variable is on the right side of its bound. An iteration that stops at the
tolerance cannot promise that, and on an ill-conditioned matrix its x can be far from the solution.

Sources: Hintermueller, Ito and Kunisch, SIAM J. Optim. 13 (2002), 865-888. Judice and Pires,
Comput. Oper. Res. 21 (1994), 587-596, for the rule against cycling.
"""

from ..._checks.arrays import Vector
from ..._kernels.active_set import settle
from ..._operators import StoredOperator
from ..._result import Halt, Status
from .. import costs
from ..problem import Problem
from ..run import Run
from ..structure.diagonal import has_definite_diagonal
from .base import Iterates, LinearMethod, Need, needs_at_most, needs_bounds, needs_entries


def settled(problem: Problem, start: Vector) -> Vector | None:
    """Return the point at which active-set steps from `start` end, or None if they do not."""
    assert isinstance(problem.A, StoredOperator)
    x = start.copy()
    return x if settle(problem.A.as_array(), problem.b, problem.lo, problem.hi, x) else None


class ActiveSet(LinearMethod):
    """Primal-dual active-set steps for a tiny LCP with a positive diagonal, compiled whole."""

    name = "active-set"
    needs = (
        needs_bounds,
        needs_entries,
        needs_at_most(costs.TINY),
        Need(has_definite_diagonal, "needs a positive diagonal; use 'newton' or 'auto'"),
    )

    def iterate(self, run: Run, x: Vector) -> Iterates:
        solution = settled(run.problem, x)
        if solution is not None:
            yield solution, None
        raise Halt(Status.DIVERGED, "Active-set steps do not settle.")
