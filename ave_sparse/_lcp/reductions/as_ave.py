"""An LCP written as a generalised AVE, with nothing inverted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._checks.arrays import Vector, finite_vector
from ..._operators import StoredOperator, as_sparse
from ..._system.parallel import ThreadPool
from ..problem import LCPProblem, System


class Conversion(NamedTuple):
    A: sparse.csr_array
    B: sparse.csr_array
    b: Vector
    recover: Callable[[ArrayLike], Vector]


def as_ave(operator: StoredOperator, constant: Vector, lb: Vector, ub: Vector) -> Conversion:
    n = operator.n
    matrix = as_sparse(operator).matrix
    lo, hi = LCPProblem(System(operator), -constant, lb, ub, ThreadPool()).near_bounds()
    has_lo, has_hi = np.isfinite(lo), np.isfinite(hi)
    both = np.flatnonzero(has_lo & has_hi)
    # The equation is (M - D) x + D z + q = 0, where x = clip(z, lb, ub) and z = anchor + y. For two
    # bounds, clip(z) = lb + (width + |y| - |y - width|) / 2, and y - width is the extra unknown.
    anchor = np.where(has_lo, lo, np.where(has_hi, hi, 0.0))
    width = hi[both] - lo[both]
    extra = sparse.eye_array(len(both))
    pick = sparse.eye_array(n, format="csr")[both]
    D = sparse.diags_array(operator.weight, shape=(n, n))
    rest = (matrix - D) / 2
    linear = rest @ sparse.diags_array(2.0 - has_lo - has_hi, shape=(n, n)) + D
    kinked = rest @ sparse.diags_array(np.where(has_lo, 1.0, -1.0 * has_hi), shape=(n, n))
    A = sparse.block_array(
        [[linear, None], [pick @ D, -extra * operator.weight[both]]], format="csr"
    )
    B = sparse.block_array([[kinked, -rest @ pick.T], [None, 0 * extra]], format="csr")
    B.eliminate_zeros()
    b = -constant - matrix @ anchor - rest @ (pick.T @ width)

    def recover(y: ArrayLike) -> Vector:
        return np.clip(anchor + finite_vector(y, n + len(both), "y")[:n], lb, ub)

    return Conversion(A, B, np.concatenate([b, operator.weight[both] * width]), recover)
