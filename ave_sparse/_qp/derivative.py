"""The derivative of a program's solution and multipliers, by its linear term and its limits."""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Vector, finite_vector
from .._lcp.derivative import Derivative, solution_field
from .problem import Program


def _holding(program: Program, active: Vector) -> tuple[Program, np.ndarray]:
    """A program with a row for each active limit, and which of its rows those are."""
    rows, given = program.rows, program.rows.given
    sides = active[rows.source]
    held = np.where(rows.equal, sides != 0, sides * rows.factor < 0)
    if np.count_nonzero(held) == np.count_nonzero(active[np.diff(given.C.indptr) > 0]):
        return program, held
    # A later solve had other limits finite. With the active ones held, their values do not matter.
    room = np.where(active, 0.0, math.inf)
    other = program.updated(program.K, given._replace(low=-room, high=room))
    return other, other.rows.equal


class ProgramDerivative(LinearOperator):
    """That of the optimality conditions, in the caller's rows."""

    def __init__(self, program: Program, result: Any) -> None:
        n, given = program.K.n, program.rows.given
        on_a_bound = solution_field(result, "active_mask", n)
        active = given.joined(result.get("active_limits", [()]), "result")
        if active is None:
            raise ValueError("result must be what this solver's solve returned for its constraints")
        super().__init__(np.float64, (n + len(active),) * 2)
        program, held = _holding(program, active)
        state = {"success": True, "active_mask": np.append(on_a_bound, ~held)}
        self._conditions = Derivative(program.prepared, state)
        self._rows = program.rows

    def _product(self, u: Any, adjoint: bool) -> Vector:
        """The constant term of the conditions has the limits negated."""
        u = finite_vector(u, self.shape[0], "the vector")
        rows = self._rows
        n = rows.G.shape[1]
        sign, conditions = (1.0, self._conditions.H) if adjoint else (-1.0, self._conditions)
        d = conditions @ np.append(u[:n], sign * rows.factor * u[n:][rows.source])
        return np.append(d[:n], rows.net(-sign * d[n:]))

    def _matvec(self, u: Any) -> Vector:
        return self._product(u, adjoint=False)

    def _rmatvec(self, u: Any) -> Vector:
        return self._product(u, adjoint=True)
