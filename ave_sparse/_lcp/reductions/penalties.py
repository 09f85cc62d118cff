"""Diagonal entries so large that they hold their variables still, as supports are often imposed."""

from dataclasses import replace

import numpy as np

from ..._checks.arrays import Mask
from ..._operators import StoredOperator, as_operator
from ..problem import System, finding
from ..structure.dependence import couplings

# A diagonal entry this many times the others of its row leaves them next to no digit of x.
PENALTY = 2.0**50


@finding
def penalties(system: System) -> Mask:
    A = system.A
    if not (system.boxed and isinstance(A, StoredOperator)):
        return np.zeros(A.n, bool)
    others = couplings(system)
    return (others > 0) & (A.diagonal > PENALTY * others)


def without_penalties(system: System) -> System:
    """The same system, but for an ordinary diagonal entry in each penalty's place."""
    A = system.A
    at = np.flatnonzero(penalties(system))
    assert isinstance(A, StoredOperator)
    matrix = A.matrix.copy()
    matrix[at, at] = couplings(system)[at]
    return replace(system, A=as_operator(matrix, A.name))
