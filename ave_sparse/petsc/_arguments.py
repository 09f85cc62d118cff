"""Reading each rank's part of the arguments, and making sure that the ranks agree."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc

from .._checks.arrays import Vector
from .._checks.bounds import checked_sides
from .._engine.options import Options, read_options
from .._engine.request import Request
from .._engine.route import Choice
from ._matrices import require_matrix
from ._operator import DistributedOperator
from ._routes import ROUTE
from ._session import Session


@contextmanager
def opened(mat: Any, vector: Any, name: str) -> Iterator[DistributedOperator]:
    """The caller's matrix, in a session that ends with the block."""
    # A rank with no Mat has no communicator, and can reach the others only through its Vec's.
    holder = next((v for v in (mat, vector) if isinstance(v, PETSc.Object) and v.handle), None)
    if holder is None:
        require_matrix(mat, name)
    assert holder is not None
    with closing(Session(holder.getComm())) as session:
        with session.together():
            require_matrix(mat, name)
        yield DistributedOperator(mat, name, session)


def local_part(vec: Any, mat: Any, name: str, like: str) -> Vector:
    if not isinstance(vec, PETSc.Vec) or not vec.handle:
        raise TypeError(f"{name} must be a petsc4py Vec, not {type(vec).__name__}")
    if vec.getSizes() != mat.getSizes()[0]:
        raise ValueError(
            f"{name} must be laid out like the rows of {like}, with (local, global) sizes "
            f"{mat.getSizes()[0]}, not {vec.getSizes()}"
        )
    return vec.array_r.copy()


def number_or_local(value: Any, mat: Any, name: str, like: str) -> Any:
    return value if value is None or np.isscalar(value) else local_part(value, mat, name, like)


def local_bounds(bounds: Any, A: DistributedOperator) -> tuple[Vector, Vector]:
    if not (isinstance(bounds, tuple | list) and len(bounds) == 2):
        raise TypeError("bounds must be a pair (lb, ub), each a Vec, a number or None")
    lb, ub = (number_or_local(side, A.mat, "bounds", A.name) for side in bounds)
    return checked_sides(lb, ub, A.n, A.start)


def _local_options(options: Any, A: DistributedOperator) -> Any:
    modes = options.get("near_nullspace") if isinstance(options, Mapping) else None
    columns = []
    if isinstance(modes, PETSc.NullSpace):
        # A matrix that has no near-null space gives one with no handle.
        if modes.handle and modes.hasConstant():
            columns.append(np.ones(A.n))
        modes = modes.getVecs() if modes.handle else []
    elif not isinstance(modes, list | tuple) or not modes:
        return options
    columns += [local_part(mode, A.mat, "options['near_nullspace']", A.name) for mode in modes]
    return {**options, "near_nullspace": np.column_stack(columns) if columns else None}


def with_modes_of(A: DistributedOperator, settings: Options) -> Options:
    """Those that the Mat has or implies. A copy of it in other units needs them in those."""
    if settings.near_nullspace is not None:
        return settings
    modes = _local_options({"near_nullspace": A.mat.getNearNullSpace()}, A)["near_nullspace"]
    if modes is None and (size := A.mat.getBlockSize()) > 1:
        modes = np.tile(np.eye(size), (A.n // size, 1))
    return replace(settings, near_nullspace=modes)


def require_agreement(session: Session, what: str, *values: Any) -> None:
    code = zlib.crc32(repr(values).encode())
    if session.max(code) != session.min(code):
        raise ValueError(f"{what} must be the same on every rank")


def _ignore(x: Any) -> None:
    """The callback of a rank that was given none, when another rank was."""


def read_call(
    A: DistributedOperator,
    name: str,
    vector: Any,
    x0: Any,
    method: Any,
    tol: Any,
    callback: Any,
    options: Any,
) -> tuple[Choice, Options, Request]:
    """The arguments that every public function has. `name` is that of the vector."""
    session = A.session
    with session.together():
        choice = ROUTE.choose(method)
        settings = read_options(_local_options(options, A), choice.accepts, A.n)
        start = None if x0 is None else local_part(x0, A.mat, "x0", A.name)
        load = local_part(vector, A.mat, name, A.name)
        request = Request(A.n, name, load, start, tol, callback, A.start)
    modes = settings.near_nullspace
    require_agreement(
        session,
        "method, tol, maxiter, and whether x0 and near_nullspace are given,",
        *(choice.name, request.tol, settings.maxiter, x0 is None, modes is None or modes.shape[1]),
    )
    if session.any(callback is not None) and callback is None:
        request.callback = _ignore
    return choice, replace(settings, max_time=session.min(settings.max_time)), request


def as_vec(values: Any, mat: Any, session: Session) -> Any:
    """A new Vec for the caller, laid out like the rows of `mat`."""
    # The caller may keep any Vec that it was given, so only the dropped ones can go.
    session.free_dropped()
    vec = mat.createVecLeft()
    vec.array_w[:] = values
    return vec
