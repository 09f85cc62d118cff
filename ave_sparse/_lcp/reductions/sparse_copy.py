"""A sparse copy of an operator whose columns are short, or of an array of mostly zeros."""

from dataclasses import replace

from ..._linalg.resources import Check
from ..._operators import DenseOperator, MatrixFreeOperator, as_sparse
from ..._operators.assembly import assembled, thinned
from .. import costs
from ..problem import System


def sparse_copy(system: System, check: Check, needed: bool) -> System | None:
    """None if there is none that pays. If it is `needed`, any array has one."""
    A = system.A
    copy = None
    if system.B is not None:
        return None
    if isinstance(A, MatrixFreeOperator):
        copy = assembled(A, check)
    elif isinstance(A, DenseOperator):
        copy = thinned(A, costs.MOST_FILLED) if A.n >= costs.MESH_FROM else None
        copy = as_sparse(A) if copy is None and needed else copy
    return None if copy is None else replace(system, A=copy)
