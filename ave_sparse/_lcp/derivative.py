"""The derivative of a solution with respect to its constant term, as a linear operator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._checks.arrays import Vector, finite_vector, largest
from .._system.blas import serial_blas
from .._system.parallel import ThreadPool
from .prepared import Prepared
from .problem import AVEProblem, LCPProblem, Problem, System
from .setup import LinearSetup
from .tangent import Tangent


def solution_field(result: Any, name: str, n: int) -> Vector:
    if not isinstance(result, Mapping):
        raise TypeError(f"result must be what solve returned, not {type(result).__name__}")
    if name not in result:
        raise ValueError(f"result must be what this solver's solve returned, but has no {name}")
    if not result.get("success"):
        raise ValueError("result is not a solution, so it has no derivative: its success is false")
    return finite_vector(result[name], n, f"result.{name}")


def _unloaded(system: System) -> Problem:
    zeros = np.zeros(system.A.n)
    if system.boxed:
        return LCPProblem(system, zeros, zeros, zeros, ThreadPool())
    return AVEProblem(system, zeros, ThreadPool())


class Derivative(LinearOperator):
    """It belongs to the matrix that the solver had when it was made."""

    def __init__(self, prepared: Prepared, result: Any) -> None:
        system = prepared.system
        self._prepared = prepared
        super().__init__(np.float64, (system.A.n, system.A.n))
        state: np.ndarray
        if system.boxed:
            state = solution_field(result, "active_mask", system.A.n) == 0
        else:
            state = np.sign(solution_field(result, "x", system.A.n))
        with prepared.lock, np.errstate(all="ignore"):
            setup = prepared.setup or prepared.pose(_unloaded(system))[0]
            scaling = prepared.scaling
            if scaling is not None and len(scaling.penalised):
                setup = LinearSetup(scaling.whole, setup.options)
            self._tangent = Tangent(state, setup, setup.last)
        zeros = np.zeros(1, np.intc)
        self._rows, self._columns = (zeros, zeros) if scaling is None else scaling.units[:2]
        self._row_signs = prepared.signs

    @serial_blas
    def _product(self, v: Any, adjoint: bool) -> Vector:
        prepared = self._prepared
        v = finite_vector(v, self.shape[0], "the vector")
        size = largest(v)
        if not size:
            return np.zeros(len(v))
        before, after = (self._columns, self._rows) if adjoint else (self._rows, self._columns)
        signs_before, signs_after = (1.0, self._row_signs) if adjoint else (self._row_signs, 1.0)
        solve = self._tangent.solve_transposed if adjoint else self._tangent.solve
        with prepared.lock, np.errstate(all="ignore"), ThreadPool(prepared.options.workers) as pool:
            v = np.ldexp(signs_before * v / size, before)
            d = signs_after * largest(v) * solve(v / largest(v), pool)
            sign = -1.0 if prepared.system.boxed else 1.0  # An LCP's q is the negative of its load.
            return sign * size * np.ldexp(d, after + prepared.system.exponent) + 0.0

    def _matvec(self, v: Any) -> Vector:
        return self._product(v, adjoint=False)

    def _rmatvec(self, v: Any) -> Vector:
        return self._product(v, adjoint=True)
