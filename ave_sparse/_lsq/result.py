"""A result with SciPy's field `unbounded_sol`, which is computed when it is first read."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lsmr

from .._checks.arrays import Vector
from .._operators import is_matrix_free
from .._result import Result
from .._system.blas import serial_blas
from .scipy_arguments import SciPyArguments

FIELD = "unbounded_sol"
# A result keeps its own copy of a matrix with up to this many entries. Copies of larger ones would
# fill the memory of a program that keeps its results.
MOST_COPIED = 10_000


def _fingerprint(A: Any) -> Vector:
    """Return a product that any change of a stored matrix's entries would change."""
    with np.errstate(all="ignore"):
        return A @ np.cos(np.arange(A.shape[1]))


class Unbounded:
    """The problem without its bounds."""

    def __init__(self, A: Any, b: Vector, tol: float, arguments: SciPyArguments) -> None:
        """A is an array of doubles, a sparse matrix or an operator."""
        self.A, self.b, self.tol, self.arguments = A, b.copy(), tol, arguments
        self.dense = isinstance(A, np.ndarray)
        #: It shows a later change to a matrix that was too large to copy.
        self.fingerprint = None
        if self.dense or sparse.issparse(A):
            if A.size <= MOST_COPIED:
                self.A = A.copy()
            else:
                self.fingerprint = _fingerprint(A)

    @serial_blas
    def solve(self) -> tuple[Any, ...]:
        """Return what `numpy.linalg.lstsq` or `lsmr` returns, whichever SciPy would have called."""
        A, before, given = self.A, self.fingerprint, self.arguments
        if before is not None and not np.array_equal(before, _fingerprint(A), equal_nan=True):
            raise ValueError(f"A has changed since the solve; read {FIELD} before changing it")
        if self.dense and given.lsq_solver != "lsmr":
            return np.linalg.lstsq(A, self.b, rcond=-1)
        if is_matrix_free(A):
            A = LinearOperator(A.shape, A.matvec, A.rmatvec, dtype=float)
        tol = given.lsmr_tol if isinstance(given.lsmr_tol, float) else self.tol / 100
        return lsmr(A, self.b, atol=tol, btol=tol, maxiter=given.lsmr_maxiter)


class LeastSquaresResult(Result):
    """A result that holds the unbounded problem until its field is read."""

    def defer(self, unbounded: Unbounded) -> None:
        # Setting an attribute in the usual way would make a field of it.
        self.__dict__["_unbounded"] = unbounded

    def __missing__(self, key: str) -> Any:
        unbounded = self.__dict__.get("_unbounded")
        if key != FIELD or unbounded is None:
            raise KeyError(key)
        self[key] = unbounded.solve()
        self.__dict__.clear()
        return self[key]

    def __reduce__(self) -> tuple[Any, ...]:
        """Make a copy or a pickle a plain result, with no matrix and no operator's functions."""
        unbounded = self.__dict__.get("_unbounded")
        if unbounded is not None and unbounded.dense and unbounded.fingerprint is None:
            self.__missing__(FIELD)
        return Result, (dict(self),)
