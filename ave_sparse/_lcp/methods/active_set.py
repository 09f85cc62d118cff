"""The primal-dual active-set method, compiled for a tiny LCP.

It ends only where every variable is on the right side of its bound. An iteration that stops at the
tolerance cannot promise that, and on an ill-conditioned matrix its x can be far from the solution.

Sources: Hintermueller, Ito and Kunisch, SIAM J. Optim. 13 (2002), 865-888. Judice and Pires,
Comput. Oper. Res. 21 (1994), 587-596, for the rule against cycling.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..._checks.arrays import Vector
from ..._engine.method import Step
from ..._kernels.active_set import settle
from ..._operators import StoredOperator
from ..._result import Halt, Status
from .. import costs
from ..problem import System
from ..run import Run
from ..structure.diagonal import has_definite_diagonal
from .base import LinearMethod, needs_at_most, needs_bounds, needs_entries


class ActiveSet(LinearMethod):
    """Primal-dual active-set steps for a tiny LCP with a positive diagonal, compiled whole."""

    name = "active-set"

    @classmethod
    def refusal(cls, system: System) -> Exception | None:
        name = cls.name
        if error := needs_bounds(name, system) or needs_entries(name, system):
            return error
        if (error := needs_at_most(costs.TINY, name, system)) or has_definite_diagonal(system):
            return error
        return ValueError(f"method '{name}' needs a positive diagonal; use 'newton' or 'auto'")

    def iterate(self, run: Run, x: Vector) -> Iterator[Step]:
        problem, x = run.problem, x.copy()
        assert isinstance(problem.A, StoredOperator)
        if settle(problem.A.as_array(), problem.b, problem.lo, problem.hi, x):
            yield x, None
        raise Halt(Status.DIVERGED, "Active-set steps do not settle.")
