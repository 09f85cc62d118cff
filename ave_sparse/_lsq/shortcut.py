"""A small dense problem in one compiled call, for codes that solve them in loops.

Setting up the driver takes many times as long as such a solve. Whatever is bad, ill-conditioned or
in doubt is left to the driver, which alone reports failures.
"""

from time import perf_counter

import numpy as np

from .._checks.arrays import Vector
from .._engine.success import is_success
from .._kernels.least_squares import solve_plainly
from .._result import Status, converged, stage_record
from . import costs
from .methods.active_set import LawsonHanson
from .problem import MOST_SHARED, ROUNDINGS
from .result import LeastSquaresResult


def is_small(A: object) -> bool:
    """Tell whether A is an array that the compiled call should try."""
    if not (isinstance(A, np.ndarray) and A.ndim == 2):
        return False
    return 0 < A.size <= costs.READABLE and A.shape[1] <= costs.SHORTCUT_COLUMNS


def shortcut(A: Vector, b: Vector, lb: Vector, ub: Vector, tol: float) -> LeastSquaresResult | None:
    """Solve, or return None if in doubt. A and b have matching shapes, and need not be finite."""
    began = perf_counter()
    m, n = A.shape
    x, fun, jac, mask = np.empty(n), np.empty(m), np.empty(n), np.empty(n, np.intp)
    found = solve_plainly(A, b, lb, ub, x, fun, jac, mask, tol, ROUNDINGS, MOST_SHARED)
    if found is None:
        return None
    residual, cost, optimality, products = found
    if not is_success(residual, residual, tol):
        return None
    return LeastSquaresResult(
        message=converged(residual, residual),
        success=True,
        status=Status.CONVERGED,
        method=LawsonHanson.name,
        residual=residual,
        error=residual,
        cost=cost,
        optimality=optimality,
        fun=fun,
        x=x,
        jac=jac,
        active_mask=mask,
        nit=1,
        nfev=products,
        nblock=0,
        history=np.array((1.0, residual)),
        stages=[stage_record(LawsonHanson.name, 1, perf_counter() - began, None)],
    )
