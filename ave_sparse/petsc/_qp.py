"""The entry point for quadratic programs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.optimize import OptimizeResult

from .._checks.arrays import Vector
from .._engine.driver import wants_result
from .._qp.constraints import GivenRows, checked_limits, stacked
from .._qp.multipliers import start_of
from .._system.blas import serial_blas
from ._arguments import (
    as_vec,
    local_bounds,
    number_or_local,
    opened,
    read_call,
    require_agreement,
    with_modes_of,
)
from ._matrices import local_rows, require_matrix
from ._operator import DistributedOperator
from ._program import DistributedProgram, symmetric


@dataclass(eq=False)
class LinearConstraint:
    """The constraints ``lb <= A x <= ub``.

    Parameters
    ----------
    A : petsc4py.PETSc.Mat
        An assembled AIJ matrix with a column for each unknown. Its rows may be dealt to the ranks
        in any way, and a rank may have none.
    lb, ub : petsc4py.PETSc.Vec or float, optional
        Laid out like the rows of `A`. ``None`` is no limit, and equal limits make an equality.
    """

    A: Any
    lb: Any = None
    ub: Any = None


def _checked(item: Any, K: Any, name: str) -> tuple[sparse.csr_array, Vector, Vector]:
    if not isinstance(item, LinearConstraint):
        kind = f"{type(item).__module__}.{type(item).__name__}".removeprefix("builtins.")
        raise TypeError(f"{name} must be an ave_sparse.petsc.LinearConstraint, not {kind}")
    require_matrix(A := item.A, like := f"{name}.A")
    rows, n = local_rows(A, like), K.getSize()[0]
    if A.getComm().size != K.getComm().size:
        raise ValueError(f"{like} must be on the communicator of K")
    if rows.shape[1] != n:
        raise ValueError(f"{like} must have {n} columns, as K has, but its shape is {A.getSize()}")
    rows.eliminate_zeros()
    lb, ub = (number_or_local(getattr(item, k), A, f"{name}.{k}", like) for k in ("lb", "ub"))
    sides = checked_limits(lb, ub, rows.shape[0], name, A.getOwnershipRange()[0])
    low, high = (np.broadcast_to(side, rows.shape[0]) for side in sides)
    return rows, low, high


def _read_constraints(constraints: Any, K: Any) -> tuple[GivenRows, list[Any]]:
    """This rank's rows, and the caller's matrices."""
    if isinstance(constraints, list | tuple):
        named = {f"constraints[{k}]": item for k, item in enumerate(constraints)}
    else:
        named = {} if constraints is None else {"constraints": constraints}
    parts = [_checked(item, K, name) for name, item in named.items()]
    return stacked(parts, K.getSize()[0]), [item.A for item in named.values()]


def _multipliers_of(x0: Any, given: GivenRows) -> Vector | None:
    """Those of an earlier result, unless it had other numbers of rows."""
    if not isinstance(x0, Mapping):
        return None
    parts = x0["multipliers"]
    if not (isinstance(parts, list | tuple) and all(isinstance(v, PETSc.Vec) for v in parts)):
        raise TypeError("x0.multipliers must have a Vec for each constraint")
    return given.joined([vec.array_r for vec in parts], "x0.multipliers")


def _with_vecs(result: OptimizeResult, K: DistributedOperator, mats: list[Any]) -> OptimizeResult:
    for name in "x", "jac", "active_mask":
        if name in result:
            result[name] = as_vec(result[name], K.mat, K.session)
    for name in "multipliers", "active_limits":
        if name in result:
            result[name] = [
                as_vec(*part, K.session) for part in zip(result[name], mats, strict=True)
            ]
    return result


@serial_blas
def minimize_qp(
    K: Any,
    q: Any,
    x0: Any = None,
    *,
    bounds: Any = None,
    constraints: Any = (),
    method: str = "auto",
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise ``x'K x / 2 + q'x`` under bounds and linear constraints, for distributed matrices.

    Parameters
    ----------
    K : petsc4py.PETSc.Mat
        An assembled AIJ matrix that is symmetric and positive semidefinite. For a solid, set its
        block size and its near-null space.
    q : petsc4py.PETSc.Vec
        Laid out like the rows of `K`.
    x0 : petsc4py.PETSc.Vec or OptimizeResult, optional
        The start, to which multipliers are fitted; or an earlier result, which has its own.
    bounds : tuple, optional
        ``(lb, ub)``, each a ``Vec``, a number, or ``None``. By default there are none.
    constraints : LinearConstraint or list of them, optional
        Rows may be one-sided, two-sided, equalities or redundant.
    method, tol, callback, options
        As for `ave_sparse.petsc.solve_lcp`.

    Returns
    -------
    OptimizeResult
        As from `ave_sparse.minimize_qp`, and the same on every rank. Its vectors are ``Vec``
        objects, and ``multipliers`` has one for each constraint, laid out like its rows.
    """
    with opened(K, q, "K") as given_K:
        session, operator = given_K.session, symmetric(given_K)
        with session.together():
            start = start_of(x0)
            box = local_bounds((None, None) if bounds is None else bounds, given_K)
            given, mats = _read_constraints(constraints, K)
            net = _multipliers_of(x0, given)
        choice, settings, request = read_call(
            given_K, "q", q, start, method, tol, callback, options
        )
        require_agreement(session, "the number of constraints", len(mats))
        if (own := request.callback) is not None:

            def relay(intermediate_result: OptimizeResult) -> None:
                state = _with_vecs(intermediate_result, given_K, mats)
                own(intermediate_result=state) if wants_result(own) else own(state.x)

            request.callback = relay
        program = DistributedProgram(operator, given, choice, with_modes_of(given_K, settings))
        net = None if session.any(net is None) else net
        return _with_vecs(program.solve(request, box, program.rows, net), given_K, mats)
