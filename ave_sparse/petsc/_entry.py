"""The entry points for an AVE and an LCP."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._lcp.prepared import Prepared
from .._lcp.problem.ave import AVEProblem, ave_system
from .._lcp.problem.lcp import LCPProblem, lcp_system
from .._lcp.reductions.units import in_like_units
from .._system.blas import serial_blas
from ._arguments import as_vec, local_bounds, number_or_local, opened, read_call, with_modes_of


@serial_blas
def _solve(mat: Any, vector: Any, term: Any, boxed: bool, *common: Any) -> OptimizeResult:
    """`term` is the bounds if `boxed`, and otherwise B."""
    matrix_name, vector_name = "Mq" if boxed else "Ab"
    with opened(mat, vector, matrix_name) as A:
        choice, settings, request = read_call(A, vector_name, vector, *common)
        with A.session.together():
            if boxed:
                system, box = lcp_system(A), local_bounds((0.0, None) if term is None else term, A)
            else:
                system = ave_system(A, number_or_local(term, mat, "B", A.name))
        with np.errstate(all="ignore"):
            settings = settings if in_like_units(system) else with_modes_of(A, settings)
        data = (system, request.vector, A.session.max(request.size))
        problem = (
            partial(LCPProblem.in_range, *data, box)
            if boxed
            else partial(AVEProblem.in_range, *data)
        )
        wrap = partial(as_vec, mat=mat, session=A.session)
        return Prepared(choice, system, settings).solve(request, problem, wrap)


def minimize_ave(
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    B: Any = None,
    method: str = "auto",
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Solve ``A x + B|x| = b`` for a distributed matrix.

    Parameters
    ----------
    A : petsc4py.PETSc.Mat
        An assembled, square AIJ matrix. Its near-null space is used, if it has one.
    b, x0 : petsc4py.PETSc.Vec
        Laid out like the rows of `A`.
    B : float or petsc4py.PETSc.Vec, optional
        The diagonal of B. The default is -1.
    method : str, optional
        ``'auto'`` starts with ``'multigrid'``, and goes on to ``'newton'`` and
        ``'interior-point'``, which need a parallel direct solver. There is also ``'bcd'``.
    tol, callback, options
        As for `ave_sparse.minimize_ave`. The callback gets ``x`` as a ``Vec``.

    Returns
    -------
    OptimizeResult
        The same on every rank, with ``x`` and ``jac`` as ``Vec`` objects.
    """
    return _solve(A, b, B, False, x0, method, tol, callback, options)


def solve_lcp(
    M: Any,
    q: Any,
    x0: Any = None,
    *,
    bounds: Any = None,
    method: str = "auto",
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Solve a linear complementarity problem with bounds, for a distributed matrix.

    Parameters
    ----------
    M, q, x0, method, tol, callback, options
        As `A`, `b` and the rest are for `minimize_ave`.
    bounds : tuple, optional
        ``(lb, ub)``, each a ``Vec``, a number, or ``None`` for no bound. The default is
        ``(0, None)``.

    Returns
    -------
    OptimizeResult
        The same on every rank, with ``x`` and ``jac`` as ``Vec`` objects.
    """
    return _solve(M, q, bounds, True, x0, method, tol, callback, options)
